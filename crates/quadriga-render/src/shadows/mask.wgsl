// How much of one light is kept from each pixel's surface: four bits a pixel, eight to a word.

override IS_CUBE: bool;

struct MaskConstants {
    // A point in the camera's view space times this is in the light's view space.
    to_light: mat3x4f,
    ray_scale: vec2f,
    ray_offset: vec2f,
    // These take a direction's slopes to texels of a face.
    texel_scale: vec2f,
    texel_offset: vec2f,
    side: f32,
    // How far a point moves towards the light, for its distances from the light and from the eye.
    light_bias: f32,
    eye_bias: f32,
    last_column: u32,
}

var<immediate> constants: MaskConstants;
@group(0) @binding(0) var screen_depth: texture_2d<f32>;
@group(0) @binding(1) var map: texture_2d<f32>;
@group(0) @binding(2) var nearest: sampler;

// Percentage-closer filtering: the shadowed part of a square of three texels a side, each texel
// weighted by how much of it is inside.
fn filtered_shadow(texel: vec2f, depth: f32) -> f32 {
    let corner = floor(texel + 0.5);
    let last = texel + 0.5 - corner;
    let texel_size = 1.0 / select(vec2f(constants.side), constants.side * vec2f(3.0, 2.0), IS_CUBE);
    let across = vec4f(1.0 - last.x, 1.0, 1.0, last.x);
    let down = vec4f(1.0 - last.y, 1.0, 1.0, last.y);
    // A gather gives its lower left texel first, and goes round counter-clockwise.
    let depths = vec4f(depth);
    return (dot(step(depths, textureGather(0, map, nearest, (corner + vec2f(-1.0, -1.0)) * texel_size)), across.xyyx * down.yyxx)
        + dot(step(depths, textureGather(0, map, nearest, (corner + vec2f(1.0, -1.0)) * texel_size)), across.zwwz * down.yyxx)
        + dot(step(depths, textureGather(0, map, nearest, (corner + vec2f(-1.0, 1.0)) * texel_size)), across.xyyx * down.wwzz)
        + dot(step(depths, textureGather(0, map, nearest, (corner + vec2f(1.0, 1.0)) * texel_size)), across.zwwz * down.wwzz)) / 9.0;
}

fn shadow(pixel: vec2u) -> f32 {
    let distance = NEAR / max(textureLoad(screen_depth, pixel, 0).r, 1e-20);
    let ray = vec3f((vec2f(pixel) + 0.5) * constants.ray_scale + constants.ray_offset, -1.0);
    var seen = vec4f(ray * distance, 1.0) * constants.to_light;
    var cell = vec2f(0.0);
    if IS_CUBE {
        let size = abs(seen);
        let is_x = size.x >= max(size.y, size.z);
        let is_y = !is_x && size.y >= size.z;
        let turned = select(select(seen, seen.zxy, is_y), seen.yzx, is_x);
        cell = vec2f(select(select(2.0, 1.0, is_y), 0.0, is_x), f32(turned.z < 0.0));
        seen = vec3f(select(-turned.x, turned.x, turned.z < 0.0), turned.y, -abs(turned.z));
    }
    let texel = seen.xy / -seen.z * constants.texel_scale + constants.texel_offset;
    let inside = clamp(texel, vec2f(2.0), vec2f(constants.side - 2.0));
    let moved = -seen.z * (1.0 - constants.light_bias) - distance * constants.eye_bias;
    return filtered_shadow(inside + cell * constants.side, NEAR / max(moved, NEAR / 2.0));
}

@fragment
fn mask(@builtin(position) position: vec4f) -> @location(0) u32 {
    let first = vec2u(position.xy) * vec2u(8u, 1u);
    var word = 0u;
    for (var nth = 0u; nth < 8u; nth++) {
        // Ordered dithering hides the steps between sixteen levels.
        let rounding = 0.125 + 0.25 * f32((((nth ^ first.y) & 1u) << 1u) | (first.y & 1u));
        let pixel = vec2u(min(first.x + nth, constants.last_column), first.y);
        word |= min(u32(shadow(pixel) * 15.0 + rounding), 15u) << (nth * 4u);
    }
    return word;
}
