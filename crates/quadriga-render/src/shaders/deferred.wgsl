// The G-buffer, which holds a surface in 16 bytes, and the pass that lights it.

@group(0) @binding(16) var gbuffer: texture_2d<u32>;
@group(0) @binding(17) var gbuffer_depth: texture_2d<f32>;

const TEN_BIT_FIELDS = vec3u(0u, 10u, 20u);
const NINE_BIT_FIELDS = vec3u(0u, 9u, 18u);

fn pack_fields(values: vec3f, shifts: vec3u) -> u32 {
    let fields = vec3u(values + 0.5) << shifts;
    return fields.x | fields.y | fields.z;
}

fn pack_gbuffer(surface: Surface, is_lit: bool) -> vec4u {
    // The channels of the emission share an exponent.
    let emissive = min(surface.emissive, vec3f(16384.0));
    let brightest = max(max(emissive.r, emissive.g), max(emissive.b, 1e-4));
    let exponent = (bitcast<u32>(brightest) >> 23u) + 1u;
    return vec4u(
        pack_fields(sqrt(saturate(surface.color.rgb)) * 1023.0, TEN_BIT_FIELDS) | (u32(is_lit) << 30u),
        pack2x16snorm(encode_octahedral(surface.normal)),
        pack_fields(saturate(vec3f(surface.metallic, surface.occlusion, surface.roughness)) * vec3f(1023.0, 1023.0, 4095.0), TEN_BIT_FIELDS),
        pack_fields(emissive * (511.0 / bitcast<f32>(exponent << 23u)), NINE_BIT_FIELDS) | ((exponent - 112u) << 27u),
    );
}

fn unpack_gbuffer(words: vec4u) -> Surface {
    let root = vec3f((words.xxx >> TEN_BIT_FIELDS) & vec3u(1023u)) / 1023.0;
    let factors = vec3f((words.zzz >> TEN_BIT_FIELDS) & vec3u(1023u, 1023u, 4095u)) / vec3f(1023.0, 1023.0, 4095.0);
    let scale = bitcast<f32>(((words.w >> 27u) + 112u) << 23u) / 511.0;
    let emissive = vec3f((words.www >> NINE_BIT_FIELDS) & vec3u(511u)) * scale;
    let normal = normalize(decode_octahedral(unpack2x16snorm(words.y)));
    return Surface(vec4f(root * root, 1.0), normal, factors.z, factors.x, emissive, factors.y);
}

@fragment
fn shade_deferred(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let depth = textureLoad(gbuffer_depth, vec2i(position.xy), 0).r;
    if depth == 0.0 {
        discard;
    }
    let words = textureLoad(gbuffer, vec2i(position.xy), 0);
    let found = unpack_gbuffer(words);
    let lit = shaded(found, ray_at(position), NEAR / depth, light_visibility_at(position));
    return vec4f(select(found.color.rgb, lit, (words.x >> 30u) != 0u), 1.0);
}
