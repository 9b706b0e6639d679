//! Puts the screen's rows or tiles in one order, so that a share is a range of it.

use std::ops::Range;

use quadriga_gpu::Rect;
use quadriga_graph::{Region, Tiles};

use crate::Tiling;

const GRID_SIDE: u32 = 32;
/// Larger, because every border between GPUs makes both draw the geometry on it.
const CHECKER_SIDE: u32 = 64;

pub(super) struct Cutter {
    tiling: Tiling,
    /// The size that `order` was made for.
    size: [u32; 2],
    order: Vec<Rect>,
}

impl Cutter {
    pub fn new(tiling: Tiling) -> Self {
        Self { tiling, size: [0; 2], order: Vec::new() }
    }

    /// The pixels of a share, and the share as it is after rounding to whole rows or tiles.
    pub fn cut(&mut self, size: [u32; 2], share: &Range<f64>) -> (Region, Range<f64>) {
        let [width, height] = size;
        let (side, rank): (u32, fn(u32, u32, u32) -> u64) = match self.tiling {
            Tiling::Grid => (GRID_SIDE, hilbert_rank),
            Tiling::Checker => (CHECKER_SIDE, dither_rank),
            Tiling::Columns => {
                let (columns, extent) = rounded(share, width as usize);
                return (
                    Rect::new(columns.start as u32, 0, columns.len() as u32, height).into(),
                    extent,
                );
            }
            Tiling::Bands => {
                let (rows, extent) = rounded(share, height as usize);
                return (Rect::new(0, rows.start as u32, width, rows.len() as u32).into(), extent);
            }
        };
        if std::mem::replace(&mut self.size, size) != size {
            let [columns, rows] = size.map(|pixels| pixels.div_ceil(side));
            let levels = columns.max(rows).next_power_of_two().ilog2();
            let tile =
                |index| Rect::new(index % columns * side, index / columns * side, side, side);
            self.order = (0..columns * rows).map(tile).collect();
            self.order.sort_by_cached_key(|tile| rank(tile.x / side, tile.y / side, levels));
        }
        let (chosen, extent) = rounded(share, self.order.len());
        let mut tiles = Tiles::new(width, height, side);
        self.order[chosen].iter().for_each(|&tile| tiles.mark(tile));
        (tiles.region(), extent)
    }
}

fn rounded(share: &Range<f64>, count: usize) -> (Range<usize>, Range<f64>) {
    let [start, end] = [share.start, share.end].map(|at| (at * count as f64).round());
    (start as usize..end as usize, start / count as f64..end / count as f64)
}

/// The position along Hilbert's curve, any stretch of which is compact.
fn hilbert_rank(mut x: u32, mut y: u32, levels: u32) -> u64 {
    (0..levels).rev().fold(0, |rank, level| {
        let (right, low) = (x >> level & 1, y >> level & 1);
        if low == 0 {
            (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
        }
        rank << 2 | u64::from((3 * right) ^ low)
    })
}

/// The threshold in Bayer's dither matrix, any stretch of which is spread evenly.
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
            let mut cutter = Cutter::new(tiling);
            for _ in 0..40 {
                let size = [random.u32(1..400), random.u32(1..300)];
                let mut cuts = [0.0, random.f64(), random.f64(), random.f64(), 1.0];
                cuts.sort_by(f64::total_cmp);
                let mut drawn = vec![0; (size[0] * size[1]) as usize];
                for pair in cuts.windows(2) {
                    for rect in cutter.cut(size, &(pair[0]..pair[1])).0.rects() {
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
        let (quarter, _) = Cutter::new(Tiling::Grid).cut([512, 512], &(0.25..0.5));
        assert_eq!(quarter.rects(), [Rect::new(0, 256, 256, 256)]);
        let (half, _) = Cutter::new(Tiling::Checker).cut([512, 384], &(0.0..0.5));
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
