//! Bloom: what is brighter than white is halved in size again and again, and the levels are summed
//! on the way back up.

use quadriga::gpu::Format::Rgba16Float;

use super::Settings;
use super::chain::{Chain, Source};
use super::depth_of_field::Blur;
use super::program::Effect;

const BLOOM: Effect = Effect { name: "bloom", source: include_str!("bloom.wgsl") };

/// The fraction of the excess light that is scattered.
const STRENGTH: f32 = 0.6;
/// The side of a texel, in picture heights, at which a level has faded out.
const COARSEST: f32 = 1.0 / 13.0;
/// How many levels share the glow.
const OCTAVES: f32 = 4.0;

/// The glow, which is to be filtered and multiplied by `gain`.
#[derive(Clone, Copy)]
pub(super) struct Glow {
    pub image: Source,
    pub gain: f32,
}

pub(super) fn add(chain: &mut Chain, settings: &Settings, blur: Option<Blur>) -> Glow {
    let (entry, inputs) = match blur {
        Some(blur) => ("excess_of_blurred", vec![(blur.shrunk, 0), (blur.image, 0)]),
        None => ("excess_of_scene", vec![(Source::COLOR, 0)]),
    };
    let mut image = chain.add(BLOOM.program(entry, Rgba16Float), 1, &inputs, &[]);

    // Each level takes its part of a range of octaves that moves with the height, so the glow
    // grows smoothly with the picture. The first also takes all that is finer than itself.
    let top = (settings.height as f32 * COARSEST).log2().max(2.0);
    let share_from = |level: u32| (top - level as f32).clamp(0.0, OCTAVES) * STRENGTH / OCTAVES;
    let mut levels = vec![Glow { image, gain: STRENGTH - share_from(2) }];
    for level in (2..).take_while(|&level| share_from(level) > 0.0) {
        let inputs = [(image, image.texel())];
        image = chain.add(BLOOM.program("halve", Rgba16Float), level, &inputs, &[]);
        levels.push(Glow { image, gain: share_from(level) - share_from(level + 1) });
    }

    let mut glow = levels[levels.len() - 1];
    for finer in levels.iter().rev().skip(1).filter(|finer| finer.gain > 0.0) {
        let inputs = [(finer.image, 0), (glow.image, finer.image.texel())];
        let (program, gains) = (BLOOM.program("sum", Rgba16Float), [finer.gain, glow.gain]);
        glow = Glow { image: chain.add(program, finer.image.level, &inputs, &gains), gain: 1.0 };
    }
    glow
}
