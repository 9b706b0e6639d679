// Draws egui's triangles, whose colours are sRGB with premultiplied alpha.

struct Vertex {
    x: f32,
    y: f32,
    u: f32,
    v: f32,
    color: u32,
}

struct VertexOutput {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    @location(1) color: vec4f,
}

var<immediate> size_in_points: vec2f;
@group(0) @binding(0) var<storage> vertices: array<Vertex>;
@group(0) @binding(1) var atlas: texture_2d<f32>;
@group(0) @binding(2) var atlas_sampler: sampler;

@vertex
fn vertex_main(@builtin(vertex_index) index: u32) -> VertexOutput {
    let vertex = vertices[index];
    let clip = vec2f(vertex.x, vertex.y) / size_in_points * vec2f(2.0, -2.0) + vec2f(-1.0, 1.0);
    let color = unpack4x8unorm(vertex.color);
    let srgb = color.rgb / max(color.a, 0.001);
    let linear = select(pow((srgb + 0.055) / 1.055, vec3f(2.4)), srgb / 12.92, srgb <= vec3f(0.04045)) * color.a;
    return VertexOutput(vec4f(clip, 0.0, 1.0), vec2f(vertex.u, vertex.v), vec4f(linear, color.a));
}

@fragment
fn fragment_main(in: VertexOutput) -> @location(0) vec4f {
    // The atlas expects to be blended in sRGB. In linear light, bright text would look bold.
    let coverage = textureSampleLevel(atlas, atlas_sampler, in.uv, 0.0).a;
    return in.color * coverage * coverage;
}
