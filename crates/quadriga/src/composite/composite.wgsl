// Full-screen passes that each read two images, pixel for pixel.

@group(0) @binding(0) var first: texture_2d<f32>;
@group(0) @binding(1) var second: texture_2d<f32>;

@vertex
fn full_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(corner & 1u, corner >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

struct Surface {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

// The images are a layer's colour and depth. The depth test keeps what is nearer.
@fragment
fn merge(@builtin(position) position: vec4f) -> Surface {
    let pixel = vec2i(position.xy);
    return Surface(textureLoad(first, pixel, 0), textureLoad(second, pixel, 0).r);
}

// How many samples each image holds.
var<immediate> counts: vec2u;

// 64 samples of this size still add up exactly.
const WHITE = 65535.0;

fn as_sum(texel: vec4f, count: u32) -> vec4f {
    return select(texel, round(vec4f(texel.rgb * texel.a, texel.a) * WHITE), count == 1u);
}

fn sum_at(position: vec4f) -> vec4f {
    let pixel = vec2i(position.xy);
    return as_sum(textureLoad(first, pixel, 0), counts.x)
        + as_sum(textureLoad(second, pixel, 0), counts.y);
}

@fragment
fn add(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return sum_at(position);
}

@fragment
fn resolve(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let sum = sum_at(position);
    return vec4f(sum.rgb / max(sum.a, 1.0), sum.a / (WHITE * f32(counts.x + counts.y)));
}
