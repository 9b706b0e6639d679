//! Images that come from the host in the middle of a sequence.

use std::sync::Arc;

use quadriga::gpu::{Access, Buffer, Direction, Format, Gpu, ImageCopy};
use quadriga::graph::{Graph, ImageId};
use quadriga::{Error, Part, Result};

/// A pool of staging buffers. A frame's graph holds those that it reads until it is over.
#[derive(Default)]
pub(super) struct Uploads {
    pool: Vec<StagingBuffer>,
}

struct StagingBuffer {
    gpu: usize,
    buffer: Arc<Buffer>,
}

impl Uploads {
    /// An image that holds the region of `part`. `fill` is given each row of it, with the index in
    /// the picture of its first pixel.
    pub fn add(
        &mut self,
        graph: &mut Graph,
        gpu: &Gpu,
        part: &Part,
        format: Format,
        fill: impl Fn(usize, &mut [u8]),
    ) -> Result<ImageId> {
        let [width, height] = part.size().map(u64::from);
        let pixel_bytes = format.bytes_per_pixel();
        let buffer = self.unused_buffer(gpu, width * height * pixel_bytes)?;
        let rects = part.region().rects();
        let index = |x: u32, y: u32| u64::from(y) * width + u64::from(x);
        buffer.write(|bytes| {
            for (rect, y) in
                rects.iter().flat_map(|rect| (rect.y..rect.bottom()).map(move |y| (rect, y)))
            {
                let [start, end] =
                    [rect.x, rect.right()].map(|x| (index(x, y) * pixel_bytes) as usize);
                fill(index(rect.x, y) as usize, &mut bytes[start..end]);
            }
        })?;
        let copies = rects.iter().map(|&rect| ImageCopy {
            rect,
            offset: index(rect.x, rect.y) * pixel_bytes,
            row_pixels: width as u32,
        });
        let copies: Vec<_> = copies.collect();
        let image = part.image(graph, "merged", format);
        let pass = graph.pass("upload").on(gpu.index()).write_as(image, Access::COPY_DESTINATION);
        pass.record(move |pass| {
            let image = pass.image(image)?;
            Ok(pass.copy_buffer_to_image(&buffer, image, &copies)?)
        });
        Ok(image)
    }

    /// An image that holds the region of `part`, copied from a whole picture.
    pub fn copy(
        &mut self,
        graph: &mut Graph,
        gpu: &Gpu,
        part: &Part,
        format: Format,
        picture: &[u8],
    ) -> Result<ImageId> {
        let pixel_bytes = format.bytes_per_pixel() as usize;
        self.add(graph, gpu, part, format, |first, row| {
            row.copy_from_slice(&picture[first * pixel_bytes..][..row.len()]);
        })
    }

    /// A buffer of this size that no frame is using.
    fn unused_buffer(&mut self, gpu: &Gpu, bytes: u64) -> Result<Arc<Buffer>> {
        let is_free = |StagingBuffer { gpu: owner, buffer }: &&StagingBuffer| {
            let fits = *owner == gpu.index() && buffer.size() == bytes;
            fits && Arc::strong_count(buffer) == 1 && buffer.write(|_| ()).is_ok()
        };
        if let Some(StagingBuffer { buffer, .. }) = self.pool.iter().find(is_free) {
            return Ok(buffer.clone());
        }
        let buffer = Arc::new(gpu.host_buffer("merged", bytes, Direction::Upload)?);
        self.pool.push(StagingBuffer { gpu: gpu.index(), buffer: buffer.clone() });
        Ok(buffer)
    }
}

/// Fails unless a picture from the host has as many pixels as `part` draws.
pub(super) fn check_length(part: &Part, pixels: usize) -> Result<()> {
    let [width, height] = part.size();
    match width as usize * height as usize == pixels {
        true => Ok(()),
        false => Err(Error::renderer(format!("{pixels} pixels are not {width}×{height}"))),
    }
}
