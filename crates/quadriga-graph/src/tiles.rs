//! A coarse mask of the pixels that something covers.

use quadriga_gpu::Rect;

use crate::Region;

/// A tile mask: a picture cut into square tiles, some of them marked. It builds a [`Region`] out of
/// rectangles that may overlap.
#[doc(alias("tile mask", "coverage mask"))]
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
        // The rectangles that reach the bottom of the previous row, and so can grow downwards.
        let mut above: Vec<usize> = Vec::new();
        for (row, y) in self.marked.chunks(self.columns.max(1)).zip(0u32..) {
            let mut x = 0;
            let mut here = Vec::new();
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
        Region::from_disjoint(rects)
    }

    /// The indices of the tiles that `rect` touches, row by row.
    fn runs(&self, rect: Rect) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let rect = rect.intersection(self.picture);
        let side = self.side;
        let columns = self.columns;
        let [left, right] = [rect.x / side, rect.right().div_ceil(side)].map(|x| x as usize);
        let rows = if rect.is_empty() { 0..0 } else { rect.y / side..rect.bottom().div_ceil(side) };
        rows.map(move |row| row as usize * columns + left..row as usize * columns + right)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
