//! Fast approximate anti-aliasing, after Timothy Lottes's description of it.

use quadriga::Layer;
use quadriga::gpu::Format;

use crate::post::chain::{Chain, ChainImage};
use crate::post::pipeline::PostShader;
use crate::post::settings::PostSettings;

const FXAA: PostShader = PostShader { name: "fxaa", source: WGSL };

/// How far an edge is followed each way. Stairs are made of pixels, so this ignores the height.
const SEARCH: u32 = 16;

pub(super) fn add(chain: &mut Chain, _: &PostSettings, color: ChainImage) -> ChainImage {
    // The search takes many taps, and those of one byte are far cheaper than those of sRGB.
    let luma = chain.add(FXAA.pipeline("luma", Format::R8Unorm), 0, &[color.same_texel()], &[]);
    let pipeline = FXAA.pipeline("fxaa", Layer::COLOR_FORMAT);
    let inputs = [color.within(1), luma.within(SEARCH)];
    chain.add(pipeline, 0, &inputs, &[SEARCH as f32])
}

const WGSL: &str = r"
// A pixel on an edge follows it both ways to the ends of its stair. Its place on the stair says how
// much of it the true edge cuts off, and that much is taken from the neighbour across the edge.

@group(0) @binding(1) var picture: texture_2d<f32>;
@group(0) @binding(2) var lumas: texture_2d<f32>;

var<immediate> search: f32;

// Luma counts in whole numbers, so that every GPU breaks a tie in the same way.
const TRANSPARENT_TO_BLACK = 48.0;
// An edge has at least this contrast, and at least this fraction of its bright side's luma.
const LEAST_CONTRAST = 10.0;
const LEAST_FRACTION = 0.125;
// How strongly a detail of one pixel is softened.
const SOFTENING = 0.5;

@fragment
fn luma(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let color = fetch(picture, vec2i(position.xy));
    let seen = sqrt(dot(color.rgb, vec3f(0.3, 0.59, 0.11)));
    return vec4f(round(color.a * mix(TRANSPARENT_TO_BLACK, 255.0, seen)) / 255.0);
}

fn luma_at(at: vec2i) -> f32 {
    return round(fetch(lumas, at).r * 255.0);
}

fn bend(lumas: vec3f) -> f32 {
    return abs(lumas.x + lumas.z - 2.0 * lumas.y);
}

// The fraction of the pixel that lies beyond the edge between it and `at + across`.
fn edge_coverage(at: vec2i, across: vec2i, own: f32, other: f32) -> f32 {
    let along = abs(across.yx);
    let enough = abs(own - other) / 2.0;
    // Each way: how far the stair goes, and how the two sides' luma has changed there.
    var ends = vec2f(0.0);
    var changes = vec2f(0.0);
    var going = vec2(true);
    var last = 0;
    for (var away = 1; away <= i32(search) && any(going); away += clamp(away / 4 * 2, 1, 4)) {
        let before = at - along * away;
        let after = at + along * away;
        let sums = vec2f(luma_at(before) + luma_at(before + across), luma_at(after) + luma_at(after + across));
        changes = select(changes, sums - (own + other), going);
        ends = select(ends, vec2f(f32(last + away) / 2.0), going);
        going &= abs(changes) < vec2f(enough);
        last = away;
    }
    // Only where the other side steps into this pixel's row does the edge cut through the row.
    let steps_in = !going & (changes * (other - own) > vec2f(0.0));
    let cuts = select(vec2f(0.0), 0.5 - ends / (ends.x + ends.y), steps_in);
    return max(max(cuts.x, cuts.y), 0.0);
}

@fragment
fn fxaa(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = vec2i(position.xy);
    let color = fetch(picture, at);
    let own = luma_at(at);
    let row = vec3f(luma_at(at - vec2i(1, 0)), own, luma_at(at + vec2i(1, 0)));
    let column = vec3f(luma_at(at - vec2i(0, 1)), own, luma_at(at + vec2i(0, 1)));
    let brightest = peak(max(row, column));
    let contrast = brightest + peak(-min(row, column));
    if contrast < max(LEAST_CONTRAST, brightest * LEAST_FRACTION) {
        return color;
    }

    let top = vec3f(luma_at(at - 1), column.x, luma_at(at + vec2i(1, -1)));
    let bottom = vec3f(luma_at(at + vec2i(-1, 1)), column.z, luma_at(at + 1));
    let left = vec3f(top.x, row.x, bottom.x);
    let right = vec3f(top.z, row.z, bottom.z);
    let is_level = bend(left) + 2.0 * bend(column) + bend(right) >= bend(top) + 2.0 * bend(row) + bend(bottom);
    let sides = select(row.xz, column.xz, is_level);
    let is_first = abs(sides.x - own) >= abs(sides.y - own);
    let across = select(vec2i(1, 0), vec2i(0, 1), is_level) * select(1, -1, is_first);

    let around = (dot(top + bottom, vec3f(1.0, 2.0, 1.0)) + 2.0 * (row.x + row.z)) / 12.0;
    let lone = smoothstep(0.0, 1.0, abs(around - own) / contrast);
    let taken = max(edge_coverage(at, across, own, select(sides.y, sides.x, is_first)), lone * lone * SOFTENING);
    return unpremultiplied(mix(premultiplied(color), premultiplied(fetch(picture, at + across)), taken), color.rgb);
}
";
