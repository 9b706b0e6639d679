//! Cuts one side of a picture into windows that overlap.
//!
//! All windows are equally long, so that every tile reuses the same images, and the first and the
//! last end with the picture, so that effects meet its edges where they would without tiles.

use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub(super) struct TileAxis {
    /// The length of the picture's side.
    length: u32,
    /// The length of each window.
    pub side: u32,
    reach: u32,
    /// Every window starts at a multiple of it.
    alignment: u32,
}

/// One window along an axis.
#[derive(Clone, Debug)]
pub(crate) struct TileSpan {
    /// The first pixel that it draws.
    pub origin: u32,
    /// The pixels that are taken from it, which lie beyond the reach of its inner ends.
    pub taken: Range<u32>,
}

impl TileAxis {
    /// There is none if windows no longer than `most` would be all border.
    pub fn new(length: u32, most: u32, reach: u32) -> Option<Self> {
        let alignment = 1 << reach.max(8).ilog2();
        if length <= most {
            return Some(Self { length, side: length, reach, alignment });
        }
        let longest = length.checked_sub((length - most).next_multiple_of(alignment))?;
        let step = longest.checked_sub(reach.checked_mul(2)?)? / alignment * alignment;
        let steps = (step > 0).then(|| (length - longest).div_ceil(step))?;
        // What the last window would draw twice is shared out among them all.
        let spare = steps * step + longest - length;
        Some(Self {
            length,
            side: longest - spare / alignment / (steps + 1) * alignment,
            reach,
            alignment,
        })
    }

    /// The window that gives the pixels from `start` on, if there are any.
    pub fn span_from(self, start: u32) -> Option<TileSpan> {
        let Self { length, side, reach, alignment } = self;
        let origin = (start.saturating_sub(reach) / alignment * alignment).min(length - side);
        let end = if origin + side == length { length } else { origin + side - reach };
        (start < length).then_some(TileSpan { origin, taken: start..end })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_cover_the_rest_of_the_picture_and_hold_all_that_is_within_reach() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..3000 {
            let length = random.u32(1..5000);
            let most = random.u32(1..900);
            let reach = random.u32(0..300) * random.u32(0..2);
            let Some(axis) = TileAxis::new(length, most, reach) else {
                assert!(most < 4 * reach.max(8), "{length} {most} {reach}");
                continue;
            };
            let mut start = random.u32(0..length) * random.u32(0..2);
            while let Some(TileSpan { origin, taken }) = axis.span_from(start) {
                let end = origin + axis.side;
                assert!(axis.side <= most && end <= length && origin % axis.alignment == 0);
                assert!(taken.start == start && taken.end > start, "{axis:?}");
                assert!(origin <= start.saturating_sub(reach), "{axis:?}");
                assert!(end >= (taken.end + reach).min(length), "{axis:?}");
                start = taken.end;
            }
            assert_eq!(start, length);
        }
    }

    #[test]
    fn a_picture_just_too_large_is_cut_in_halves() {
        assert_eq!(TileAxis::new(2080, 2048, 0).unwrap().side, 1040);
    }
}
