// Vertices with a position and a normal.

struct Varyings {
    @builtin(position) @invariant position: vec4f,
    @location(0) normal: vec3f,
}

@vertex
fn place_plain(vertex: VertexInput) -> Varyings {
    let at = transformed(vertex);
    return Varyings(at.position, at.normal);
}

fn material_surface(in: Varyings, is_front: bool) -> Surface {
    return untextured(in.position, in.normal, vec4f(1.0));
}

fn first_uv(in: Varyings) -> vec2f {
    return vec2f(0.0);
}
