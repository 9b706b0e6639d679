//! The tiles of a picture that is too large to draw whole.

mod ruler;

use ruler::{Ruler, Stretch};

pub(crate) const SMALLEST_TILE: u32 = 64;
/// A very wide picture gets lower tiles, so that a strip has about so many pixels at most.
const STRIP_PIXELS: u32 = 1 << 26;

/// The tiles of one eye's picture.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub picture: [u32; 2],
    reach: u32,
    rulers: [Ruler; 2],
}

/// Across and down.
pub(crate) type Tile = [Stretch; 2];

/// The side of the smallest tiles that hold effects of this reach.
pub(crate) fn least_tile_side(picture: [u32; 2], reach: u32) -> u32 {
    let whole = picture[0].max(picture[1]);
    (SMALLEST_TILE..whole).find(|&side| Grid::new(picture, side, reach).is_some()).unwrap_or(whole)
}

impl Grid {
    /// `None` if tiles of at most this side cannot hold effects of this reach.
    pub fn new(picture: [u32; 2], side: u32, reach: u32) -> Option<Self> {
        let rows = side.min((STRIP_PIXELS / picture[0]).max(reach.saturating_mul(5)));
        let rulers = [Ruler::new(picture[0], side, reach)?, Ruler::new(picture[1], rows, reach)?];
        Some(Self { picture, reach, rulers })
    }

    /// The next smaller tiles, unless these are the smallest.
    pub fn smaller(&self) -> Option<Self> {
        let [width, height] = self.side();
        let longest = width.max(height);
        let side = (longest * 3 / 4).max(least_tile_side(self.picture, self.reach));
        Self::new(self.picture, side, self.reach).filter(|_| side < longest)
    }

    pub fn side(&self) -> [u32; 2] {
        self.rulers.map(|ruler| ruler.side)
    }

    /// The tile that gives the pixels from this corner on.
    pub fn tile(&self, [x, y]: [u32; 2]) -> Option<Tile> {
        Some([self.rulers[0].from(x)?, self.rulers[1].from(y)?])
    }

    pub fn after(&self, [across, down]: &Tile) -> Option<Tile> {
        self.tile([across.taken.end, down.taken.start]).or_else(|| self.tile([0, down.taken.end]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_shrink_until_they_are_the_smallest_that_hold_the_reach() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..300 {
            let picture = [random.u32(1..3000), random.u32(1..3000)];
            let reach = random.u32(0..300) * random.u32(0..2);
            let sizes = std::iter::successors(Grid::new(picture, 3000, reach), Grid::smaller);
            let [width, height] = sizes.last().unwrap().side();
            assert!(width.max(height) <= least_tile_side(picture, reach), "{picture:?} {reach}");
        }
    }
}
