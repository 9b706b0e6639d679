// From a surface to its colour, for the forward and the deferred pipeline alike.

override IS_TOON: bool = false;
override IS_TONE_MAPPED: bool = false;
override SHADOW_MASKS: u32 = 0u;

// Four bits for each of eight lights say how much of it arrives.
const NO_SHADOWS = 0xffffffffu;

@group(0) @binding(8) var shadow_mask_0: texture_2d<u32>;
@group(0) @binding(9) var shadow_mask_1: texture_2d<u32>;
@group(0) @binding(10) var shadow_mask_2: texture_2d<u32>;
@group(0) @binding(11) var shadow_mask_3: texture_2d<u32>;
@group(0) @binding(12) var shadow_mask_4: texture_2d<u32>;
@group(0) @binding(13) var shadow_mask_5: texture_2d<u32>;
@group(0) @binding(14) var shadow_mask_6: texture_2d<u32>;
@group(0) @binding(15) var shadow_mask_7: texture_2d<u32>;

fn shadow_of(nth: u32, mask: texture_2d<u32>, pixel: vec2u) -> u32 {
    if nth >= SHADOW_MASKS {
        return 0u;
    }
    let word = textureLoad(mask, vec2u(pixel.x / 8u, pixel.y), 0).r;
    return ((word >> (pixel.x % 8u * 4u)) & 15u) << (nth * 4u);
}

fn light_visibility_at(position: vec4f) -> u32 {
    let pixel = vec2u(position.xy);
    return ~(shadow_of(0u, shadow_mask_0, pixel) | shadow_of(1u, shadow_mask_1, pixel)
        | shadow_of(2u, shadow_mask_2, pixel) | shadow_of(3u, shadow_mask_3, pixel)
        | shadow_of(4u, shadow_mask_4, pixel) | shadow_of(5u, shadow_mask_5, pixel)
        | shadow_of(6u, shadow_mask_6, pixel) | shadow_of(7u, shadow_mask_7, pixel));
}

// The light on white matte paint, in a few flat tones.
fn toon_light(surface: Surface, point: vec3f, to_eye: vec3f, light_visibility: u32) -> vec3f {
    let matte = Surface(vec4f(1.0), surface.normal, 1.0, 0.0, vec3f(0.0), surface.occlusion);
    let light = reflected_light(matte, point, to_eye, light_visibility);
    let level = max(dot(light, vec3f(0.3, 0.6, 0.1)), 1e-6);
    let tone = (min(floor(sqrt(level) * 3.6), 3.0) + 0.6) / 3.6;
    return surface.color.rgb * light * (tone * tone / level);
}

fn exposed(radiance: vec3f) -> vec3f {
    // The limit leaves room below the largest half float.
    let color = min(radiance * this_frame.exposure, vec3f(16384.0));
    if IS_TONE_MAPPED {
        return tone_map(color);
    }
    return color;
}

fn shaded(surface: Surface, ray: vec3f, distance: f32, light_visibility: u32) -> vec3f {
    if IS_TOON {
        return exposed(toon_light(surface, ray * distance, -normalize(ray), light_visibility) + surface.emissive);
    }
    return exposed(reflected_light(surface, ray * distance, -normalize(ray), light_visibility) + surface.emissive);
}
