// The vertex stage. `apply_pose` comes from `rigid.wgsl` or `swarm_body.wgsl`, and a file for each
// kind of vertex adds the entry point that passes on its attributes.

struct DrawConstants {
    clip_x: vec4f,
    clip_y: vec4f,
    clip_w: vec4f,
    normal_x: vec3f,
    roughness: f32,
    normal_y: vec3f,
    metallic: f32,
    normal_z: vec3f,
    // The lowest bit says that it is unlit, and the others which body of a swarm it is.
    flags: u32,
    base_color: vec4f,
    emissive: vec3f,
    alpha_cutoff: f32,
}

var<immediate> this_draw: DrawConstants;

struct VertexInput {
    @location(0) position: vec3f,
    @location(1) normal: vec2f,
}

struct PositionAndNormal {
    position: vec4f,
    normal: vec3f,
}

fn transformed(vertex: VertexInput) -> PositionAndNormal {
    let at = apply_pose(PositionAndNormal(vec4f(vertex.position, 1.0), decode_octahedral(vertex.normal)));
    let draw = this_draw;
    let clip = vec4f(dot(draw.clip_x, at.position), dot(draw.clip_y, at.position), NEAR, dot(draw.clip_w, at.position));
    return PositionAndNormal(clip, normalize(mat3x3f(draw.normal_x, draw.normal_y, draw.normal_z) * at.normal));
}

fn decoded_srgb(color: vec4f) -> vec4f {
    let curve = pow((color.rgb + 0.055) / 1.055, vec3f(2.4));
    return vec4f(select(curve, color.rgb / 12.92, color.rgb <= vec3f(0.04045)), color.a);
}

// Positions are invariant, since a second pass must find the depths of the first.
@vertex
fn place_position(vertex: VertexInput) -> @builtin(position) @invariant vec4f {
    return transformed(vertex).position;
}
