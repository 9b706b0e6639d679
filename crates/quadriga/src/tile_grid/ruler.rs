//! Cuts one side of a picture into windows that overlap.
//!
//! All windows are equally long, so that every tile reuses the same images, and the first and the
//! last end with the picture, so that effects meet its edges where they would without tiles.

use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ruler {
    length: u32,
    /// Of each window.
    pub side: u32,
    reach: u32,
    /// Every window starts at a multiple of it.
    grain: u32,
}

/// One window.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub origin: u32,
    /// The pixels that are taken from it, which lie beyond the reach of its inner ends.
    pub taken: Range<u32>,
}

impl Ruler {
    /// `None` if windows of at `most` that length would be all border.
    pub fn new(length: u32, most: u32, reach: u32) -> Option<Self> {
        let grain = 1 << reach.max(8).ilog2();
        if length <= most {
            return Some(Self { length, side: length, reach, grain });
        }
        let longest = length.checked_sub((length - most).next_multiple_of(grain))?;
        let step = longest.checked_sub(reach.checked_mul(2)?)? / grain * grain;
        let steps = (step > 0).then(|| (length - longest).div_ceil(step))?;
        // What the last window would draw twice is shared out among them all.
        let spare = steps * step + longest - length;
        Some(Self { length, side: longest - spare / grain / (steps + 1) * grain, reach, grain })
    }

    /// The window that gives the pixels from `start` on, if there are any.
    pub fn from(self, start: u32) -> Option<Stretch> {
        let Self { length, side, reach, grain } = self;
        let origin = (start.saturating_sub(reach) / grain * grain).min(length - side);
        let end = if origin + side == length { length } else { origin + side - reach };
        (start < length).then_some(Stretch { origin, taken: start..end })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_cover_the_rest_of_the_picture_and_hold_all_that_is_within_reach() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..3000 {
            let (length, most) = (random.u32(1..5000), random.u32(1..900));
            let reach = random.u32(0..300) * random.u32(0..2);
            let Some(ruler) = Ruler::new(length, most, reach) else {
                assert!(most < 4 * reach.max(8), "{length} {most} {reach}");
                continue;
            };
            let mut start = random.u32(0..length) * random.u32(0..2);
            while let Some(Stretch { origin, taken }) = ruler.from(start) {
                let end = origin + ruler.side;
                assert!(ruler.side <= most && end <= length && origin % ruler.grain == 0);
                assert!(taken.start == start && taken.end > start, "{ruler:?}");
                assert!(origin <= start.saturating_sub(reach), "{ruler:?}");
                assert!(end >= (taken.end + reach).min(length), "{ruler:?}");
                start = taken.end;
            }
            assert_eq!(start, length);
        }
    }

    #[test]
    fn a_picture_just_too_large_is_cut_in_halves() {
        assert_eq!(Ruler::new(2080, 2048, 0).unwrap().side, 1040);
    }
}
