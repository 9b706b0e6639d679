//! Lays overlapping tiles over a picture, row by row.

use super::axis::{TileAxis, TileSpan};

pub(crate) const SMALLEST_TILE: u32 = 64;
/// A very wide picture gets lower tiles, so that a strip has about so many pixels at most.
const STRIP_PIXELS: u32 = 1 << 26;

/// The tiles of one eye's picture.
#[derive(Clone, Copy)]
pub(crate) struct TileGrid {
    pub picture: [u32; 2],
    reach: u32,
    axes: [TileAxis; 2],
}

/// Where one tile lies.
pub(crate) struct Tile {
    pub across: TileSpan,
    pub down: TileSpan,
}

/// The side of tiles that spend a bearable part of their area on the borders for this reach.
pub(crate) fn side_for_reach(reach: u32) -> u32 {
    reach.saturating_mul(5)
}

/// The side of the smallest tiles that hold effects of this reach.
pub(crate) fn least_tile_side(picture: [u32; 2], reach: u32) -> u32 {
    let whole = picture[0].max(picture[1]);
    (SMALLEST_TILE..whole)
        .find(|&side| TileGrid::new(picture, side, reach).is_some())
        .unwrap_or(whole)
}

impl TileGrid {
    /// There is none if tiles of at most this side cannot hold effects of this reach.
    pub fn new(picture: [u32; 2], side: u32, reach: u32) -> Option<Self> {
        let rows = side.min((STRIP_PIXELS / picture[0]).max(side_for_reach(reach)));
        let axes =
            [TileAxis::new(picture[0], side, reach)?, TileAxis::new(picture[1], rows, reach)?];
        Some(Self { picture, reach, axes })
    }

    /// The next smaller tiles, unless these are the smallest.
    pub fn smaller(&self) -> Option<Self> {
        let [width, height] = self.side();
        let longest = width.max(height);
        let side = (longest * 3 / 4).max(least_tile_side(self.picture, self.reach));
        Self::new(self.picture, side, self.reach).filter(|_| side < longest)
    }

    /// The width and height of every tile.
    pub fn side(&self) -> [u32; 2] {
        self.axes.map(|axis| axis.side)
    }

    /// The tile that gives the pixels from this corner on.
    pub fn tile(&self, [x, y]: [u32; 2]) -> Option<Tile> {
        Some(Tile { across: self.axes[0].span_from(x)?, down: self.axes[1].span_from(y)? })
    }

    /// The next tile of the row, or else the first of the next row.
    pub fn after(&self, Tile { across, down }: &Tile) -> Option<Tile> {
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
            let sizes =
                std::iter::successors(TileGrid::new(picture, 3000, reach), TileGrid::smaller);
            let [width, height] = sizes.last().unwrap().side();
            assert!(width.max(height) <= least_tile_side(picture, reach), "{picture:?} {reach}");
        }
    }
}
