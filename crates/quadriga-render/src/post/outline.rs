//! Dark lines where the depth jumps or bends sharply.

use quadriga::Layer;

use super::Settings;
use super::chain::{Chain, Source};
use super::program::Effect;

const OUTLINE: Effect = Effect { name: "outline", source: include_str!("outline.wgsl") };

/// Half a line's width, in picture heights.
const HALF_WIDTH: f32 = 1.0 / 900.0;

pub(super) fn add(chain: &mut Chain, settings: &Settings, color: Source) -> Source {
    let height = settings.height as f32;
    let step = (height * HALF_WIDTH).round().max(1.0);
    // A usual lens is about as long as the picture is high.
    let constants = [step, height * settings.depth_scale / step];
    let inputs = [(color, 0), (Source::DEPTH, step as u32)];
    chain.add(OUTLINE.program("outline", Layer::COLOR_FORMAT), 0, &inputs, &constants)
}
