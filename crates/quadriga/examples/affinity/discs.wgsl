struct Disc { centre: vec3f, hue: f32 }
var<immediate> disc: Disc;
@group(0) @binding(0) var<uniform> to_clip: mat4x4f;

struct Corner { @builtin(position) at: vec4f, @location(0) offset: vec2f }

@vertex fn place(@builtin(vertex_index) vertex: u32) -> Corner {
    let corner = array(0u, 1, 2, 2, 1, 3)[vertex];
    let offset = vec2f(vec2u(corner & 1, corner >> 1)) * 2 - 1;
    return Corner(to_clip * vec4f(disc.centre + vec3f(offset.x, 0, offset.y) * 0.07, 1), offset);
}

@fragment fn paint(corner: Corner) -> @location(0) vec4f {
    let radius = length(corner.offset);
    let color = 0.5 + 0.48 * cos(disc.hue * 1.257 + vec3f(0, 2.1, 4.2));
    let alpha = 0.7 * (1 - smoothstep(0.85, 1, radius));
    return vec4f(color * color * (1 - 0.8 * radius * radius) * alpha, alpha);
}
