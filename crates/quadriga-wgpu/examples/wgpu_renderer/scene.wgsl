struct Camera { to_clip: mat4x4f, eye: vec3f, haze: vec4f }
@group(0) @binding(0) var<uniform> camera: Camera;

struct Surface {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) @interpolate(flat) color: vec3f,
}

@vertex fn place(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) centre_and_turn: vec4f,
    @location(3) color: vec3f,
) -> Surface {
    let c = cos(centre_and_turn.w);
    let s = sin(centre_and_turn.w);
    let turn = mat3x3f(c, 0, -s, s * s, c, c * s, s * c, -s, c * c);
    let world = centre_and_turn.xyz + turn * position;
    return Surface(camera.to_clip * vec4f(world, 1), world, turn * normal, color);
}

// Lambert's diffuse term with a GGX highlight.
fn reflected(color: vec3f, normal: vec3f, to_eye: vec3f, to_light: vec3f) -> vec3f {
    const ROUGHNESS_4 = 0.006;
    let halfway = normalize(to_eye + to_light);
    let facing = max(dot(normal, halfway), 0);
    let spread = facing * facing * (ROUGHNESS_4 - 1) + 1;
    let fresnel = 0.04 + 0.96 * pow(1 - saturate(dot(to_eye, halfway)), 5);
    let highlight = fresnel * ROUGHNESS_4 / (4 * spread * spread);
    return (color + highlight) * max(dot(normal, to_light), 0);
}

@fragment fn shade(surface: Surface) -> @location(0) vec4f {
    let normal = normalize(surface.normal);
    let to_eye = normalize(camera.eye - surface.position);
    let light = surface.color * vec3f(0.10, 0.12, 0.18) * (0.6 + 0.4 * normal.y)
        + reflected(surface.color, normal, to_eye, normalize(vec3f(-2, 4, 2))) * vec3f(1.7, 1.5, 1.2)
        + reflected(surface.color, normal, to_eye, normalize(vec3f(3, 1, -2))) * vec3f(0.3, 0.5, 0.9);
    let haze = smoothstep(14, 36, distance(camera.eye, surface.position));
    return vec4f(mix(1 - exp(-light), camera.haze.rgb, haze), 1);
}
