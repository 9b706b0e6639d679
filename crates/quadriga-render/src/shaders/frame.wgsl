// The camera, in view space: x right, y up and z towards the eye.

struct Frame {
    ray_scale: vec2f,
    ray_offset: vec2f,
    tint: vec4f,
    // Turns a direction to the scene's own coordinates.
    to_scene: mat3x3f,
    eye_in_scene: vec3f,
    // The length in the scene of 1 in view space.
    unit: f32,
    exposure: f32,
    time: f32,
}

@group(0) @binding(0) var<uniform> this_frame: Frame;

// The direction from the eye through a pixel, with a z of -1.
fn ray_at(position: vec4f) -> vec3f {
    return vec3f(position.xy * this_frame.ray_scale + this_frame.ray_offset, -1.0);
}

// A unit vector is stored as a point on an octahedron whose lower half is folded outwards.
fn decode_octahedral(point: vec2f) -> vec3f {
    let z = 1.0 - abs(point.x) - abs(point.y);
    let fold = vec2f(min(z, 0.0));
    return vec3f(point + select(-fold, fold, point >= vec2f(0.0)), z);
}

fn encode_octahedral(direction: vec3f) -> vec2f {
    let point = direction / dot(abs(direction), vec3f(1.0));
    let fold = vec2f(min(point.z, 0.0));
    return point.xy - select(-fold, fold, point.xy >= vec2f(0.0));
}
