struct Draw {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    vertex_offset: i32,
    first_instance: u32,
}

// The first draw to check, and how many.
var<immediate> span: vec2u;
@group(0) @binding(0) var<storage, read_write> draws: array<Draw>;
// For each of those, how many indices its index buffer holds.
@group(0) @binding(1) var<storage> limits: array<u32>;

@compute @workgroup_size(64)
fn check_draws(@builtin(global_invocation_id) id: vec3u) {
    if id.x < span.y {
        let draw = draws[span.x + id.x];
        let limit = limits[id.x];
        if draw.first_index > limit || draw.index_count > limit - draw.first_index {
            draws[span.x + id.x] = Draw();
        }
    }
}
