use std::sync::Arc;

use quadriga_gpu::Rect;

/// A screen region: a set of pixels, as rectangles that do not overlap. Clones are cheap.
#[doc(alias("scissor rectangles", "dirty rectangles", "damage"))]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region(Arc<[Rect]>);

impl Region {
    /// The pixels of rectangles that are not empty and do not overlap.
    pub(crate) fn from_disjoint(rects: Vec<Rect>) -> Self {
        Self(rects.into())
    }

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
    /// The pixels of rectangles that may overlap. [`Tiles`](crate::Tiles) is faster for thousands.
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
}
