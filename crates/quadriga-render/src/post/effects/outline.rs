//! Dark lines where the depth jumps or bends sharply.

use quadriga::Layer;

use crate::post::chain::{Chain, ChainImage};
use crate::post::pipeline::PostShader;
use crate::post::settings::PostSettings;

const OUTLINE: PostShader = PostShader { name: "outline", source: WGSL };

/// Half a line's width, in picture heights.
const HALF_WIDTH: f32 = 1.0 / 900.0;

pub(super) fn add(chain: &mut Chain, settings: &PostSettings, color: ChainImage) -> ChainImage {
    let height = settings.height as f32;
    let step = (height * HALF_WIDTH).round().max(1.0);
    // A usual lens is about as long as the picture is high.
    let constants = [step, height * settings.depth_scale / step];
    let inputs = [color.same_texel(), ChainImage::DEPTH.within(step as u32)];
    chain.add(OUTLINE.pipeline("outline", Layer::COLOR_FORMAT), 0, &inputs, &constants)
}

const WGSL: &str = r"
// Over a plane, depth is affine in the picture, so its slopes to either side of a pixel differ only
// where the surface bends or ends. Slopes relative to the depth do not depend on the scene's scale.

@group(0) @binding(1) var picture: texture_2d<f32>;
@group(0) @binding(2) var depths: texture_2d<f32>;

struct OutlineConstants {
    step: f32,
    // Turns a relative change of depth over one step into the tangent of the surface's tilt.
    to_slope: f32,
}

var<immediate> constants: OutlineConstants;

// The cosines of the bends at which a crease starts to show and is fully drawn: 20° and 35°.
const CREASE = vec2f(0.94, 0.82);
// How many times steeper one side must be for a silhouette to start to show, and to be fully drawn.
const JUMP = vec2f(3.0, 6.0);

// The slopes before and after a pixel. At the picture's border one stands for both.
fn slopes(at: vec2i, step: vec2i, depth: f32) -> vec2f {
    let around = vec2f(fetch(depths, at - step).r, fetch(depths, at + step).r);
    let nearest = max(max(around.x, around.y), max(depth, 1e-30));
    let both = vec2f(depth - around.x, around.y - depth) / nearest * constants.to_slope;
    let outside = vec2(any(at < step), any(at + step >= vec2i(textureDimensions(depths))));
    return select(both, both.yx, outside);
}

fn gentler(slopes: vec2f) -> f32 {
    return min(abs(slopes.x), abs(slopes.y));
}

fn ramp(ends: vec2f, value: f32) -> f32 {
    return saturate((value - ends.x) / (ends.y - ends.x));
}

fn edge_strength(along: vec2f, across: f32) -> f32 {
    let flat = 1.0 + across * across;
    let lengths = along * along + flat;
    let cosine = (along.x * along.y + flat) * inverseSqrt(lengths.x * lengths.y);
    // At a grazing angle even a jump hardly bends the surface.
    let jump = abs(along.x - along.y) / (1.0 + gentler(along) + across);
    return max(ramp(CREASE, cosine), ramp(JUMP, jump));
}

@fragment
fn outline(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = vec2i(position.xy);
    let step = i32(constants.step);
    let depth = fetch(depths, at).r;
    let across = slopes(at, vec2i(step, 0), depth);
    let down = slopes(at, vec2i(0, step), depth);
    let drawn = max(edge_strength(across, gentler(down)), edge_strength(down, gentler(across)));
    // The ramp is meant as the eye sees it, and the colour is linear.
    let kept = (1.0 - drawn) * (1.0 - drawn);
    let color = fetch(picture, at);
    return unpremultiplied(mix(vec4f(0.0, 0.0, 0.0, 1.0), premultiplied(color), kept), color.rgb);
}
";
