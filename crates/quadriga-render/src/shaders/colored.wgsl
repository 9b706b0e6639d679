// Vertices with a colour too.

struct Varyings {
    @builtin(position) @invariant position: vec4f,
    @location(0) normal: vec3f,
    @location(1) color: vec4f,
}

@vertex
fn place_colored(vertex: StoredVertex, @location(2) color: vec4f) -> Varyings {
    let at = placed(vertex);
    return Varyings(at.position, at.normal, decoded_srgb(color));
}

fn stored_surface(in: Varyings, is_front: bool) -> Surface {
    return untextured(in.position, in.normal, in.color);
}

fn stored_uv(in: Varyings) -> vec2f {
    return vec2f(0.0);
}
