//! Depth of field: at half the size, each texel gathers those whose circles of confusion cover it.

use std::f32::consts::PI;

use quadriga::gpu::Format::{R32Float, Rgba32Uint};

use super::Settings;
use super::chain::{Chain, Source};
use super::program::Effect;

const DEPTH_OF_FIELD: Effect = Effect {
    name: "depth of field",
    source: concat!(include_str!("lens.wgsl"), include_str!("depth_of_field.wgsl")),
};

/// The radius of blur at infinity with an aperture of 1, and the largest, in picture heights.
const USUAL_RADIUS: f32 = 0.01;
const LARGEST_RADIUS: f32 = 0.02;
/// The most rings in the gather, of four taps each.
const MOST_RINGS: f32 = 20.0;

/// Both are at half the size.
#[derive(Clone, Copy)]
pub(super) struct Blur {
    /// The sharp picture.
    pub shrunk: Source,
    /// The layer that is laid over it.
    pub image: Source,
}

/// The shaders' `Lens`.
pub(super) fn lens(settings: &Settings) -> [f32; 4] {
    let half_height = settings.height as f32 / 2.0;
    [
        settings.focus_depth.max(1e-30),
        settings.depth_scale,
        settings.aperture.clamp(0.0, 1e6) * USUAL_RADIUS * half_height,
        LARGEST_RADIUS * half_height,
    ]
}

pub(super) fn add(chain: &mut Chain, settings: &Settings) -> Blur {
    let [focus, scale, at_infinity, largest] = lens(settings);
    let mut add = |entry, format, level, inputs: &[(Source, u32)], count: f32| {
        let constants = [focus, scale, at_infinity, largest, count];
        chain.add(DEPTH_OF_FIELD.program(entry, format), level, inputs, &constants)
    };
    let shrunk = add("shrink", Rgba32Uint, 1, &[(Source::COLOR, 0), (Source::DEPTH, 0)], 0.0);

    // Tiles tell the gather how far to look for blurred things in front, so it can stop early.
    let spread = 2 * (largest + 1.0).ceil() as u32;
    let level = (spread / 4).next_power_of_two().ilog2().max(2);
    let tiles = add("nearest_in_tile", R32Float, level, &[(shrunk, 0)], (1 << (level - 1)) as f32);
    let steps = spread.div_ceil(tiles.texel());
    let inputs = [(tiles, steps * tiles.texel())];
    let tiles = add("nearest_around", R32Float, level, &inputs, steps as f32);

    // This many rings would have a tap for every texel.
    let dense = (PI / 4.0 * (largest + 0.5).powi(2)).ceil();
    let inputs = [(shrunk, spread), (tiles, 0)];
    let constants = [focus, scale, at_infinity, largest, dense.min(MOST_RINGS), (level - 1) as f32];
    let mut image = chain.add(DEPTH_OF_FIELD.program("gather", Rgba32Uint), 1, &inputs, &constants);
    if dense > MOST_RINGS {
        let stride = ((dense / MOST_RINGS).sqrt() / 2.0).round();
        let (inputs, constants) = ([(image, 2 * stride as u32)], [0.0, 0.0, 0.0, 0.0, stride]);
        image = chain.add(DEPTH_OF_FIELD.program("fill_gaps", Rgba32Uint), 1, &inputs, &constants);
    }
    Blur { shrunk, image }
}
