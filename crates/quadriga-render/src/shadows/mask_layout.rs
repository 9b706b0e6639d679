//! How a shadow mask packs its pixels: eight of a row in each 32-bit texel, which is called a word.

use quadriga::gpu::Rect;
use quadriga::graph::Region;

pub(super) const PIXELS_IN_A_WORD: u32 = 8;

/// The words of a mask that hold these pixels.
pub(crate) fn words_of(pixels: &Region) -> Region {
    let words = |rect: &Rect| {
        let left = rect.x / PIXELS_IN_A_WORD;
        let right = rect.right().div_ceil(PIXELS_IN_A_WORD);
        Rect::new(left, rect.y, right - left, rect.height)
    };
    pixels.rects().iter().map(words).collect()
}
