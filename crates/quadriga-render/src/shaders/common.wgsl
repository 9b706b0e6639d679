// What several shaders need. The renderer adds NEAR, HI_Z_CELL, CLUSTER_PRIMITIVES and WORKGROUP_SIZE.

// Depth 0 means that nothing was drawn, so this is as far as anything can be.
const FURTHEST = 1e-30;

@vertex
fn full_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(f32(corner & 1u), f32(corner >> 1u)) * 4.0 - 1.0, FURTHEST, 1.0);
}

// The alpha of `tint` is 1 when pixels are coloured by their GPU, and otherwise 0.
fn tinted(color: vec3f, tint: vec4f) -> vec3f {
    return select(color, tint.rgb * (0.1 + dot(color, vec3f(0.3, 0.6, 0.1))), tint.a > 0.0);
}
