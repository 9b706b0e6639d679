struct Block { centre: vec4f, half_size: vec4f, color: vec4f }
@group(0) @binding(0) var<storage> blocks: array<Block>;
var<immediate> to_clip: mat4x4f;

struct Corner { @builtin(position) at: vec4f, @location(0) @interpolate(flat) color: vec3f }

@vertex fn place(@builtin(vertex_index) vertex: u32, @builtin(instance_index) nth: u32) -> Corner {
    let normal = vec3f(vec3u(vertex / 6 % 3) == vec3u(0, 1, 2)) * select(1.0, -1.0, vertex >= 18);
    let corner = array(0u, 1, 2, 2, 1, 3)[vertex % 6];
    let across = vec2f(vec2u(corner & 1, corner >> 1)) * 2 - 1;
    let block = blocks[nth];
    let offset = vec4f(normal + normal.yzx * across.x + normal.zxy * across.y, 0) * block.half_size;
    let light = 0.55 + dot(normal, vec3f(-0.15, 0.45, 0.25));
    return Corner(to_clip * (block.centre + offset), block.color.rgb * light);
}

@fragment fn paint(corner: Corner) -> @location(0) vec4f {
    return vec4f(corner.color, 1);
}
