//! Fast approximate anti-aliasing, after Timothy Lottes's description of it.

use quadriga::Layer;
use quadriga::gpu::Format;

use super::chain::{Chain, Source};
use super::program::Effect;

const FXAA: Effect = Effect { name: "fxaa", source: include_str!("fxaa.wgsl") };

/// How far an edge is followed each way. Stairs are made of pixels, so this ignores the height.
const SEARCH: u32 = 16;

pub(super) fn add(chain: &mut Chain, color: Source) -> Source {
    // The search takes many taps, and those of one byte are far cheaper than those of sRGB.
    let luma = chain.add(FXAA.program("luma", Format::R8Unorm), 0, &[(color, 0)], &[]);
    let (program, inputs) =
        (FXAA.program("fxaa", Layer::COLOR_FORMAT), [(color, 1), (luma, SEARCH)]);
    chain.add(program, 0, &inputs, &[SEARCH as f32])
}
