// What a material's `surface` function is given and returns. Colours are linear.

struct Surface {
    color: vec4f,
    normal: vec3f,
    roughness: f32,
    metallic: f32,
    emissive: vec3f,
    // How much of the image-based light arrives, from 0 to 1.
    occlusion: f32,
}

struct Point {
    position: vec3f,
    to_eye: vec3f,
    uv: vec2f,
    time: f32,
}
