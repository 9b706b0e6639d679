// Vertices with a position, a normal and a colour.

struct Varyings {
    @builtin(position) @invariant position: vec4f,
    @location(0) normal: vec3f,
    @location(1) color: vec4f,
}

@vertex
fn place_colored(vertex: VertexInput, @location(2) color: vec4f) -> Varyings {
    let at = transformed(vertex);
    return Varyings(at.position, at.normal, decoded_srgb(color));
}

fn material_surface(in: Varyings, is_front: bool) -> Surface {
    return untextured(in.position, in.normal, in.color);
}

fn first_uv(in: Varyings) -> vec2f {
    return vec2f(0.0);
}
