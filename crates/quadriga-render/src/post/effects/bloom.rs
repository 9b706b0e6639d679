//! Bloom: what is brighter than white is halved in size again and again, and the levels are summed
//! on the way back up.

use quadriga::gpu::Format::Rgba16Float;

use crate::post::chain::Chain;
use crate::post::pipeline::PostShader;
use crate::post::settings::PostSettings;
use crate::post::tone_map::{Glow, HdrImages};

const BLOOM: PostShader = PostShader { name: "bloom", source: WGSL };

/// The fraction of the excess light that is scattered.
const STRENGTH: f32 = 0.6;
/// The side of a texel, in picture heights, at which a level has faded out.
const COARSEST: f32 = 1.0 / 13.0;
/// How many levels share the glow.
const OCTAVES: f32 = 4.0;

pub(super) fn add(chain: &mut Chain, settings: &PostSettings, hdr: &mut HdrImages) {
    let (entry, inputs) = match hdr.blur {
        Some(blur) => {
            ("excess_of_blurred", vec![blur.downsampled.same_texel(), blur.image.same_texel()])
        }
        None => ("excess_of_scene", vec![hdr.color.same_texel()]),
    };
    let mut image = chain.add(BLOOM.pipeline(entry, Rgba16Float), 1, &inputs, &[]);

    // Each level takes its part of a range of octaves that moves with the height, so the glow
    // grows smoothly with the picture. The first also takes all that is finer than itself.
    let top = (settings.height as f32 * COARSEST).log2().max(2.0);
    let share_from = |level: u32| (top - level as f32).clamp(0.0, OCTAVES) * STRENGTH / OCTAVES;
    let mut levels = vec![Glow { image, gain: STRENGTH - share_from(2) }];
    for level in (2..).take_while(|&level| share_from(level) > 0.0) {
        let inputs = [image.within(image.texel_side())];
        image = chain.add(BLOOM.pipeline("halve", Rgba16Float), level, &inputs, &[]);
        levels.push(Glow { image, gain: share_from(level) - share_from(level + 1) });
    }

    let mut glow = levels[levels.len() - 1];
    for finer in levels.iter().rev().skip(1).filter(|finer| finer.gain > 0.0) {
        let inputs = [finer.image.same_texel(), glow.image.within(finer.image.texel_side())];
        let pipeline = BLOOM.pipeline("sum", Rgba16Float);
        let gains = [finer.gain, glow.gain];
        glow = Glow { image: chain.add(pipeline, finer.image.level, &inputs, &gains), gain: 1.0 };
    }
    hdr.glow = Some(glow);
}

const WGSL: &str = r"
// Halving and doubling both weigh texels 1, 3, 3, 1. Repeated, that tends to a quadratic B-spline,
// so the glow is smooth with very few taps.

@group(0) @binding(1) var source: texture_2d<f32>;
@group(0) @binding(2) var coarser: texture_2d<f32>;
@group(0) @binding(1) var downsampled: texture_2d<u32>;
@group(0) @binding(2) var blurred: texture_2d<u32>;

// The factors of `source` and of `coarser`.
var<immediate> gains: vec2f;

// The threshold of 1 sets in gradually, from this far below it.
const KNEE = 0.3;
// The excess levels off towards this.
const CEILING = 16.0;

fn excess(color: vec3f) -> vec4f {
    let brightness = peak(color);
    let soft = clamp(brightness - 1.0 + KNEE, 0.0, 2.0 * KNEE);
    let over = max(soft * soft / (4.0 * KNEE), brightness - 1.0);
    return vec4f(color * (over / ((1.0 + over / CEILING) * max(brightness, KNEE))), 0.0);
}

@fragment
fn excess_of_scene(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return excess(downsampled_light(source, vec2i(position.xy)).rgb);
}

@fragment
fn excess_of_blurred(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = vec2i(position.xy);
    let blur = fetch_packed(blurred, at);
    return excess(blur.color.rgb + (1.0 - blur.extra.x) * fetch_packed(downsampled, at).color.rgb);
}

@fragment
fn halve(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = position.xy * 2.0;
    let across = vec2f(0.75, -0.75);
    return 0.25 * (filtered(source, at - 0.75) + filtered(source, at + 0.75)
        + filtered(source, at - across) + filtered(source, at + across));
}

@fragment
fn sum(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return gains.x * fetch(source, vec2i(position.xy)) + gains.y * filtered(coarser, position.xy / 2.0);
}
";
