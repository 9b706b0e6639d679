//! Where a transfer's bytes lie: packed on a link, and in place in host memory.

use quadriga_gpu::{BufferCopy, ImageCopy};

use crate::resource::Shape;
use crate::schedule::{Destination, Transfer};

impl Transfer {
    /// Its rectangles, one after another.
    pub(super) fn packed(&self) -> Vec<ImageCopy> {
        let Shape::Image(desc) = self.shape else { return Vec::new() };
        let mut end = 0;
        let place = |&rect: &quadriga_gpu::Rect| {
            let offset = end;
            end += rect.area() * desc.format.bytes_per_pixel();
            ImageCopy::packed(rect, offset)
        };
        self.region.rects().iter().map(place).collect()
    }

    /// Its rectangles as they lie in the link's memory.
    pub(super) fn on_link(&self) -> Vec<ImageCopy> {
        let (Shape::Image(desc), Destination::Host(_)) = (self.shape, self.to) else {
            return self.packed();
        };
        let place = |&rect: &quadriga_gpu::Rect| {
            let pixel = u64::from(rect.y) * u64::from(desc.width) + u64::from(rect.x);
            ImageCopy {
                rect,
                offset: pixel * desc.format.bytes_per_pixel(),
                row_pixels: desc.width,
            }
        };
        self.region.rects().iter().map(place).collect()
    }

    /// The runs that take its packed bytes to their places on the link.
    pub(super) fn runs(&self) -> Vec<BufferCopy> {
        let (Shape::Image(desc), Destination::Host(_)) = (self.shape, self.to) else {
            return vec![BufferCopy { from: 0, to: 0, bytes: self.bytes() }];
        };
        let mut runs: Vec<BufferCopy> = Vec::new();
        let mut from = 0;
        for ImageCopy { rect, offset, row_pixels } in self.on_link() {
            let [bytes, pitch] =
                [rect.width, row_pixels].map(|n| u64::from(n) * desc.format.bytes_per_pixel());
            for to in (0..u64::from(rect.height)).map(|row| offset + row * pitch) {
                match runs.last_mut() {
                    Some(last) if last.to + last.bytes == to => last.bytes += bytes,
                    _ => runs.push(BufferCopy { from, to, bytes }),
                }
                from += bytes;
            }
        }
        runs
    }
}

#[cfg(test)]
mod tests {
    use quadriga_gpu::{Format, ImageDesc, Rect};

    use super::*;

    fn runs(rect: Rect, to: Destination) -> Vec<[u64; 3]> {
        let shape = Shape::Image(ImageDesc::new(Format::Rgba8Unorm, 10, 10));
        let transfer = Transfer { from: 1, to, shape, region: rect.into() };
        transfer.runs().iter().map(|run| [run.from, run.to, run.bytes]).collect()
    }

    #[test]
    fn a_band_is_one_run_and_a_tile_one_per_row() {
        assert_eq!(runs(Rect::new(0, 2, 10, 3), Destination::Host(0)), [[0, 80, 120]]);
        assert_eq!(runs(Rect::new(1, 2, 3, 2), Destination::Host(0)), [[0, 84, 12], [12, 124, 12]]);
        assert_eq!(runs(Rect::new(1, 2, 3, 2), Destination::Gpu(0)), [[0, 0, 24]]);
    }
}
