// Full-screen passes that each read two images, pixel for pixel.

@group(0) @binding(0) var first: texture_2d<f32>;
@group(0) @binding(1) var second: texture_2d<f32>;
@group(0) @binding(2) var first_as_words: texture_2d<u32>;

@vertex
fn full_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(corner & 1u, corner >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

// In merging, the second is a layer's depth, and the depth test keeps what is nearer.
fn drawn_depth(position: vec4f) -> f32 {
    let depth = textureLoad(second, vec2i(position.xy), 0).r;
    if depth == 0.0 {
        discard;
    }
    return depth;
}

struct Colored {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

struct Packed {
    @location(0) words: vec4u,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn merge_colors(@builtin(position) position: vec4f) -> Colored {
    return Colored(textureLoad(first, vec2i(position.xy), 0), drawn_depth(position));
}

@fragment
fn merge_words(@builtin(position) position: vec4f) -> Packed {
    return Packed(textureLoad(first_as_words, vec2i(position.xy), 0), drawn_depth(position));
}

@fragment
fn merge_depth(@builtin(position) position: vec4f) -> @builtin(frag_depth) f32 {
    return drawn_depth(position);
}

// How many samples each image holds.
var<immediate> counts: vec2u;

// 64 samples no brighter than white still add up exactly.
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
