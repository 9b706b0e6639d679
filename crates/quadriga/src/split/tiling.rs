//! Puts the screen's rows or tiles in one order, so that a share is a range of it.

use std::fmt;
use std::ops::Range;

use quadriga_gpu::Rect;
use quadriga_graph::{Region, Tiles};

const GRID_SIDE: u32 = 32;
/// These tiles are larger, because every border between GPUs makes both draw the geometry on it.
const CHECKER_SIDE: u32 = 64;

/// How the screen is cut by the splits that [use a tiling](super::Properties::uses_tiling), such as
/// sort-first and hybrid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "screen partition")]
pub enum Tiling {
    /// A band of whole rows each.
    #[default]
    Bands,
    /// A band of whole columns each, which suits a wide picture.
    Columns,
    /// A compact patch of small tiles each, which has the shortest borders on many GPUs.
    Grid,
    /// Interleaved tiles, which spread any load evenly but repeat the most geometry.
    Checker,
}

impl fmt::Display for Tiling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bands => "bands",
            Self::Columns => "columns",
            Self::Grid => "grid",
            Self::Checker => "checker",
        })
    }
}

/// Turns the ranges of a [`ShareBalancer`](super::ShareBalancer) into pixels, as a [`Tiling`] says.
#[derive(Clone, Debug)]
pub struct Tiler {
    tiling: Tiling,
    /// The size of the picture that `order` was made for.
    size: [u32; 2],
    order: Vec<Rect>,
}

/// One share of the screen.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// Its pixels.
    pub region: Region,
    /// The share as it is after rounding to whole rows or tiles, which is what a balancer must be told.
    pub extent: Range<f64>,
}

/// A tile's place in an order, from its column, its row and the bits that those need.
type Rank = fn(column: u32, row: u32, levels: u32) -> u64;

impl Tiler {
    /// A tiler for pictures of any size.
    pub fn new(tiling: Tiling) -> Self {
        Self { tiling, size: [0; 2], order: Vec::new() }
    }

    /// Cuts a range within `0.0..1.0` from a picture. Ranges that meet give regions that meet.
    pub fn cut(&mut self, size: [u32; 2], share: &Range<f64>) -> Cut {
        let [width, height] = size;
        match self.tiling {
            Tiling::Bands => cut_items(share, height as usize, |rows| {
                Rect::new(0, rows.start as u32, width, rows.len() as u32).into()
            }),
            Tiling::Columns => cut_items(share, width as usize, |columns| {
                Rect::new(columns.start as u32, 0, columns.len() as u32, height).into()
            }),
            Tiling::Grid => self.cut_tiles(size, share, GRID_SIDE, hilbert_rank),
            Tiling::Checker => self.cut_tiles(size, share, CHECKER_SIDE, dither_rank),
        }
    }

    fn cut_tiles(&mut self, size: [u32; 2], share: &Range<f64>, side: u32, rank: Rank) -> Cut {
        if self.size != size {
            self.size = size;
            let [columns, rows] = size.map(|pixels| pixels.div_ceil(side));
            let levels = columns.max(rows).next_power_of_two().ilog2();
            let tile =
                |index| Rect::new(index % columns * side, index / columns * side, side, side);
            self.order = (0..columns * rows).map(tile).collect();
            self.order.sort_by_cached_key(|tile| rank(tile.x / side, tile.y / side, levels));
        }
        cut_items(share, self.order.len(), |chosen| {
            let mut tiles = Tiles::new(size[0], size[1], side);
            self.order[chosen].iter().for_each(|&tile| tiles.mark(tile));
            tiles.region()
        })
    }
}

/// Rounds a share to whole items of `count`, whose pixels `region` gives.
fn cut_items(share: &Range<f64>, count: usize, region: impl FnOnce(Range<usize>) -> Region) -> Cut {
    let item = |at: f64| ((at * count as f64).round() as usize).min(count);
    let start = item(share.start);
    let end = item(share.end).max(start);
    Cut {
        region: region(start..end),
        extent: start as f64 / count as f64..end as f64 / count as f64,
    }
}

/// The position along Hilbert's curve, any run of which is compact.
fn hilbert_rank(mut x: u32, mut y: u32, levels: u32) -> u64 {
    (0..levels).rev().fold(0, |rank, level| {
        let right = x >> level & 1;
        let low = y >> level & 1;
        if low == 0 {
            (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
        }
        rank << 2 | u64::from((3 * right) ^ low)
    })
}

/// The threshold in Bayer's dither matrix, any run of which is spread evenly.
fn dither_rank(x: u32, y: u32, levels: u32) -> u64 {
    (0..levels)
        .fold(0, |rank, level| rank << 2 | u64::from(((x ^ y) >> level & 1) << 1 | y >> level & 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_shares_cover_every_pixel_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for tiling in [Tiling::Bands, Tiling::Columns, Tiling::Grid, Tiling::Checker] {
            let mut tiler = Tiler::new(tiling);
            for _ in 0..40 {
                let size = [random.u32(1..400), random.u32(1..300)];
                let mut cuts = [0.0, random.f64(), random.f64(), random.f64(), 1.0];
                cuts.sort_by(f64::total_cmp);
                let mut drawn = vec![0; (size[0] * size[1]) as usize];
                for pair in cuts.windows(2) {
                    for rect in tiler.cut(size, &(pair[0]..pair[1])).region.rects() {
                        for y in rect.y..rect.bottom() {
                            (rect.x..rect.right())
                                .for_each(|x| drawn[(y * size[0] + x) as usize] += 1);
                        }
                    }
                }
                assert!(drawn.iter().all(|&times| times == 1), "{tiling} {size:?} {cuts:?}");
            }
        }
    }

    #[test]
    fn a_quarter_of_the_grid_is_a_square_and_half_the_checker_a_chessboard() {
        let Cut { region: quarter, .. } = Tiler::new(Tiling::Grid).cut([512, 512], &(0.25..0.5));
        assert_eq!(quarter.rects(), [Rect::new(0, 256, 256, 256)]);
        let Cut { region: half, .. } = Tiler::new(Tiling::Checker).cut([512, 384], &(0.0..0.5));
        assert_eq!(half.rects().len(), 24);
        assert!(half.rects().iter().all(|tile| (tile.x + tile.y) % 128 == 0));
    }

    #[test]
    fn the_hilbert_curve_steps_between_neighbours() {
        let mut cells: Vec<(u32, u32)> = (0..256).map(|index| (index % 16, index / 16)).collect();
        cells.sort_by_key(|&(x, y)| hilbert_rank(x, y, 4));
        assert!(cells.windows(2).all(|c| c[0].0.abs_diff(c[1].0) + c[0].1.abs_diff(c[1].1) == 1));
    }
}
