//! When a picture is drawn in tiles, and how large those are at first.

use quadriga::Strip;
use quadriga::gpu::Gpus;

use crate::{Error, Result};

/// A picture with more pixels takes much less memory in tiles, and no more time.
const MOST_PIXELS: u64 = 1 << 26;
/// The side of the tiles that are tried first when whole frames do not fit. Remedies for a lack of
/// memory allow for these, since smaller ones are slow.
pub(crate) const FALLBACK_SIDE: u32 = 256;

/// When a picture is drawn in tiles, one after another. It is the same picture either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TileMode {
    /// When it is very large, or the GPUs lack the memory to draw it whole.
    #[default]
    WhenNeeded,
    /// Always, with at most so many pixels a side, from [`TileMode::SMALLEST_SIDE`].
    AtMost(u32),
    /// Never. A picture that cannot be drawn whole is an error.
    Never,
}

impl TileMode {
    /// The fewest pixels that a tile may have a side.
    pub const SMALLEST_SIDE: u32 = Strip::SMALLEST_TILE;

    /// Whether it is known, before anything is drawn, that a picture of this size is drawn in tiles.
    pub fn are_needed(self, gpus: &Gpus, [width, height]: [u32; 2]) -> bool {
        match self {
            Self::WhenNeeded => {
                width.max(height) > gpus.image_side()
                    || u64::from(width) * u64::from(height) > MOST_PIXELS
            }
            Self::AtMost(_) => true,
            Self::Never => false,
        }
    }

    pub(crate) fn largest_side(self) -> Option<u32> {
        match self {
            Self::AtMost(side) => Some(side),
            Self::WhenNeeded | Self::Never => None,
        }
    }

    pub(crate) fn check(self) -> Result<()> {
        if self.largest_side().is_some_and(|side| side < Self::SMALLEST_SIDE) {
            return Err(Error::usage(format!(
                "a tile needs {} pixels a side",
                Self::SMALLEST_SIDE
            )));
        }
        Ok(())
    }

    pub(crate) fn fallback_tile(picture: [u32; 2]) -> [u32; 2] {
        picture.map(|side| side.min(FALLBACK_SIDE))
    }

    /// The frame sizes for which a team may be built, the largest first: the picture's own, and then
    /// those of tiles. Tiles grow or shrink from there to fit the memory that is left.
    pub(crate) fn frame_sizes(self, gpus: &Gpus, picture: [u32; 2]) -> Vec<[u32; 2]> {
        let mut sizes = Vec::new();
        if !self.are_needed(gpus, picture) {
            sizes.push(picture);
        }
        if self != Self::Never {
            sizes.push(Self::fallback_tile(picture));
            sizes.push(picture.map(|side| side.min(Self::SMALLEST_SIDE)));
        }
        sizes.dedup();
        sizes
    }
}
