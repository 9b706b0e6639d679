//! Images that come from the host in the middle of a sequence.

use std::sync::Arc;

use quadriga::gpu::{Access, Buffer, Direction, Format, Gpu, ImageCopy};
use quadriga::graph::{Graph, ImageId};
use quadriga::{Part, Result};

/// Host buffers by GPU. A frame's graph holds those that it reads until it is over.
#[derive(Default)]
pub(super) struct Uploads(Vec<(usize, Arc<Buffer>)>);

impl Uploads {
    /// An image that holds the region of `part`. `fill` is given each row of it, with the index in
    /// the picture of its first pixel.
    pub fn add(
        &mut self,
        graph: &mut Graph,
        (gpu, part): (&Gpu, &Part),
        format: Format,
        fill: impl Fn(usize, &mut [u8]),
    ) -> Result<ImageId> {
        let ([width, height], pixel) = (part.size().map(u64::from), format.bytes_per_pixel());
        let (buffer, rects) = (self.free(gpu, width * height * pixel)?, part.region().rects());
        let index = |x: u32, y: u32| u64::from(y) * width + u64::from(x);
        buffer.write(|bytes| {
            for (rect, y) in rects.iter().flat_map(|it| (it.y..it.bottom()).map(move |y| (it, y))) {
                let [start, end] = [rect.x, rect.right()].map(|x| (index(x, y) * pixel) as usize);
                fill(index(rect.x, y) as usize, &mut bytes[start..end]);
            }
        })?;
        let copies = rects.iter().map(|&rect| ImageCopy {
            rect,
            offset: index(rect.x, rect.y) * pixel,
            row_pixels: width as u32,
        });
        let (copies, image): (Vec<_>, _) = (copies.collect(), part.image(graph, "merged", format));
        let pass = graph.pass("upload").on(gpu.index()).write_as(image, Access::COPY_DESTINATION);
        pass.record(move |pass| {
            let image = pass.image(image)?;
            Ok(pass.copy_buffer_to_image(&buffer, image, &copies)?)
        });
        Ok(image)
    }

    /// The same from a whole picture.
    pub fn copy(
        &mut self,
        graph: &mut Graph,
        place: (&Gpu, &Part),
        format: Format,
        picture: &[u8],
    ) -> Result<ImageId> {
        let pixel = format.bytes_per_pixel() as usize;
        self.add(graph, place, format, |first, row| {
            row.copy_from_slice(&picture[first * pixel..][..row.len()]);
        })
    }

    fn free(&mut self, gpu: &Gpu, bytes: u64) -> Result<Arc<Buffer>> {
        let is_free = |(owner, buffer): &&(usize, Arc<Buffer>)| {
            let fits = *owner == gpu.index() && buffer.size() == bytes;
            fits && Arc::strong_count(buffer) == 1 && buffer.write(|_| ()).is_ok()
        };
        if let Some((_, buffer)) = self.0.iter().find(is_free) {
            return Ok(buffer.clone());
        }
        let buffer = Arc::new(gpu.host_buffer("merged", bytes, Direction::Upload)?);
        self.0.push((gpu.index(), buffer.clone()));
        Ok(buffer)
    }
}
