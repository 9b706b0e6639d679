use std::sync::Arc;

use quadriga_gpu::Rect;

/// A set of pixels, as rectangles that do not overlap. Clones are cheap.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region(Arc<[Rect]>);

impl Region {
    /// Its rectangles. None is empty.
    pub fn rects(&self) -> &[Rect] {
        &self.0
    }

    /// Whether it has no pixel.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of pixels.
    pub fn area(&self) -> u64 {
        self.0.iter().map(|rect| rect.area()).sum()
    }

    /// The smallest rectangle around it.
    pub fn bounds(&self) -> Rect {
        self.0.iter().copied().fold(Rect::default(), Rect::hull)
    }

    /// The pixels in both.
    pub fn intersection(&self, other: &Self) -> Self {
        let pairs = self.0.iter().flat_map(|a| other.0.iter().map(|&b| a.intersection(b)));
        Self(pairs.filter(|rect| !rect.is_empty()).collect())
    }
}

impl FromIterator<Rect> for Region {
    /// The pixels of rectangles that may overlap. [`Tiles`] is faster for thousands.
    fn from_iter<I: IntoIterator<Item = Rect>>(rects: I) -> Self {
        let rects: Vec<Rect> = rects.into_iter().filter(|rect| !rect.is_empty()).collect();
        let mut edges: Vec<u32> = rects.iter().flat_map(|rect| [rect.y, rect.bottom()]).collect();
        edges.sort_unstable();
        edges.dedup();
        let mut merged: Vec<Rect> = Vec::new();
        for band in edges.windows(2).map(|pair| Rect::new(0, pair[0], u32::MAX, pair[1] - pair[0]))
        {
            let pieces = rects.iter().map(|rect| rect.intersection(band));
            let mut runs: Vec<Rect> = pieces.filter(|piece| !piece.is_empty()).collect();
            runs.sort_unstable_by_key(|run| run.x);
            runs.dedup_by(|next, run| {
                let touches = next.x <= run.right();
                if touches {
                    *run = run.hull(*next);
                }
                touches
            });
            for run in runs {
                let continues = |above: &&mut Rect| {
                    (above.x, above.width, above.bottom()) == (run.x, run.width, run.y)
                };
                match merged.iter_mut().rfind(continues) {
                    Some(above) => above.height += run.height,
                    None => merged.push(run),
                }
            }
        }
        Self(merged.into())
    }
}

impl From<Rect> for Region {
    fn from(rect: Rect) -> Self {
        Self([rect].into_iter().filter(|rect| !rect.is_empty()).collect())
    }
}

/// A picture cut into square tiles, some of them marked. It builds a [`Region`] out of pieces
/// that may overlap.
#[derive(Clone, Debug)]
pub struct Tiles {
    picture: Rect,
    side: u32,
    columns: usize,
    marked: Vec<bool>,
}

impl Tiles {
    /// A picture of this size in tiles of `side` pixels, with none marked.
    pub fn new(width: u32, height: u32, side: u32) -> Self {
        let side = side.max(1);
        let [columns, rows] = [width, height].map(|pixels| pixels.div_ceil(side) as usize);
        Self {
            picture: Rect::sized(width, height),
            side,
            columns,
            marked: vec![false; columns * rows],
        }
    }

    /// Marks every tile that `rect` touches.
    pub fn mark(&mut self, rect: Rect) {
        for run in self.runs(rect) {
            self.marked[run].fill(true);
        }
    }

    /// Whether every tile that `rect` touches is marked.
    pub fn covers(&self, rect: Rect) -> bool {
        self.runs(rect).all(|run| !self.marked[run].contains(&false))
    }

    /// Whether `rect` touches a marked tile.
    pub fn touches(&self, rect: Rect) -> bool {
        self.runs(rect).any(|run| self.marked[run].contains(&true))
    }

    /// The marked pixels, in few rectangles.
    pub fn region(&self) -> Region {
        let mut rects: Vec<Rect> = Vec::new();
        let mut above: Vec<usize> = Vec::new();
        for (row, y) in self.marked.chunks(self.columns.max(1)).zip(0u32..) {
            let (mut x, mut here) = (0, Vec::new());
            for run in row.chunk_by(|a, b| a == b) {
                let [left, width] = [x, run.len() as u32].map(|tiles| tiles * self.side);
                x += run.len() as u32;
                if !run[0] {
                    continue;
                }
                let rect =
                    Rect::new(left, y * self.side, width, self.side).intersection(self.picture);
                match above.iter().find(|&&i| (rects[i].x, rects[i].width) == (rect.x, rect.width))
                {
                    Some(&index) => {
                        rects[index].height += rect.height;
                        here.push(index);
                    }
                    None => {
                        here.push(rects.len());
                        rects.push(rect);
                    }
                }
            }
            above = here;
        }
        Region(rects.into())
    }

    /// The indices of the tiles that `rect` touches, row by row.
    fn runs(&self, rect: Rect) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let (rect, side, columns) = (rect.intersection(self.picture), self.side, self.columns);
        let [left, right] = [rect.x / side, rect.right().div_ceil(side)].map(|x| x as usize);
        let rows = if rect.is_empty() { 0..0 } else { rect.y / side..rect.bottom().div_ceil(side) };
        rows.map(move |row| row as usize * columns + left..row as usize * columns + right)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_rectangles_give_each_pixel_once() {
        let rects = [Rect::new(0, 0, 4, 4), Rect::new(2, 2, 4, 4), Rect::new(9, 1, 1, 9)];
        let region: Region = rects.into_iter().chain(rects).collect();
        assert_eq!((region.area(), region.rects().len()), (16 + 16 - 4 + 9, 4));
        assert_eq!(region.bounds(), Rect::new(0, 0, 10, 10));
    }

    #[test]
    fn marked_tiles_merge_into_rectangles_inside_the_picture() {
        let mut tiles = Tiles::new(50, 35, 16);
        tiles.mark(Rect::new(15, 0, 2, 20));
        tiles.mark(Rect::new(49, 34, 100, 100));
        tiles.mark(Rect::new(40, 5, 0, 9));
        assert_eq!(tiles.region().rects(), [Rect::new(0, 0, 32, 32), Rect::new(48, 32, 2, 3)]);
        assert!(tiles.covers(Rect::new(1, 1, 31, 31)) && !tiles.covers(Rect::new(1, 1, 32, 31)));
        assert!(tiles.touches(Rect::new(31, 31, 5, 5)) && !tiles.touches(Rect::new(32, 0, 9, 9)));
        assert_eq!(tiles.region().intersection(&Rect::new(30, 30, 19, 3).into()).area(), 5);
    }
}
