// A surface in 16 bytes, and the pass that lights what was stored so.

@group(0) @binding(16) var stored_surfaces: texture_2d<u32>;
@group(0) @binding(17) var stored_depth: texture_2d<f32>;

const TEN_BIT_FIELDS = vec3u(0u, 10u, 20u);
const NINE_BIT_FIELDS = vec3u(0u, 9u, 18u);

fn joined_fields(values: vec3f, shifts: vec3u) -> u32 {
    let fields = vec3u(values + 0.5) << shifts;
    return fields.x | fields.y | fields.z;
}

fn packed_surface(surface: Surface, is_lit: bool) -> vec4u {
    // The channels of the emission share an exponent.
    let emissive = min(surface.emissive, vec3f(16384.0));
    let brightest = max(max(emissive.r, emissive.g), max(emissive.b, 1e-4));
    let exponent = (bitcast<u32>(brightest) >> 23u) + 1u;
    return vec4u(
        joined_fields(sqrt(saturate(surface.color.rgb)) * 1023.0, TEN_BIT_FIELDS) | (u32(is_lit) << 30u),
        pack2x16snorm(folded(surface.normal)),
        joined_fields(saturate(vec3f(surface.metallic, surface.occlusion, surface.roughness)) * vec3f(1023.0, 1023.0, 4095.0), TEN_BIT_FIELDS),
        joined_fields(emissive * (511.0 / bitcast<f32>(exponent << 23u)), NINE_BIT_FIELDS) | ((exponent - 112u) << 27u),
    );
}

fn unpacked_surface(words: vec4u) -> Surface {
    let root = vec3f((words.xxx >> TEN_BIT_FIELDS) & vec3u(1023u)) / 1023.0;
    let finish = vec3f((words.zzz >> TEN_BIT_FIELDS) & vec3u(1023u, 1023u, 4095u)) / vec3f(1023.0, 1023.0, 4095.0);
    let scale = bitcast<f32>(((words.w >> 27u) + 112u) << 23u) / 511.0;
    let emissive = vec3f((words.www >> NINE_BIT_FIELDS) & vec3u(511u)) * scale;
    let normal = normalize(unfolded(unpack2x16snorm(words.y)));
    return Surface(vec4f(root * root, 1.0), normal, finish.z, finish.x, emissive, finish.y);
}

@fragment
fn shade_deferred(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let depth = textureLoad(stored_depth, vec2i(position.xy), 0).r;
    if depth == 0.0 {
        discard;
    }
    let words = textureLoad(stored_surfaces, vec2i(position.xy), 0);
    let found = unpacked_surface(words);
    let lit = shaded(found, ray_at(position), NEAR / depth, unshadowed_at(position));
    return vec4f(select(found.color.rgb, lit, (words.x >> 30u) != 0u), 1.0);
}
