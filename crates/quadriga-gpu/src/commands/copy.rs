use std::sync::Arc;

use ash::vk;

use super::Commands;
use crate::error::require;
use crate::recording::ResourceKey;
use crate::tracking::WrittenExtent;
use crate::{Access, Barrier, Buffer, Image, QueueKind, Rect, Result, image};

/// One run of bytes in a copy between buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BufferCopy {
    /// The offset in the source.
    pub from: u64,
    /// The offset in the destination.
    pub to: u64,
    /// The number of bytes.
    pub bytes: u64,
}

/// One rectangle in a copy between an image's first level and a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageCopy {
    /// The pixels in the image.
    pub rect: Rect,
    /// Where the first of them lies in the buffer, in bytes.
    pub offset: u64,
    /// How many pixels apart its rows start in the buffer.
    pub row_pixels: u32,
}

impl ImageCopy {
    /// A rectangle whose rows follow each other in the buffer from `offset`.
    pub const fn packed(rect: Rect, offset: u64) -> Self {
        Self { rect, offset, row_pixels: rect.width }
    }
}

impl Commands {
    /// Copies runs of bytes from one buffer to another.
    pub fn copy_buffer(&mut self, from: &Buffer, to: &Buffer, runs: &[BufferCopy]) -> Result<()> {
        self.outside_drawing("copy")?;
        require!(!Arc::ptr_eq(&from.0, &to.0), "{from:?} is copied onto itself");
        let keys = [
            self.hold_buffer(from, Access::COPY_SOURCE)?,
            self.hold_buffer(to, Access::COPY_DESTINATION)?,
        ];
        let source = from.0.raw;
        let destination = to.0.raw;
        let runs = (runs.iter().filter(|run| run.bytes > 0))
            .map(|run| {
                from.check_range(run.from, run.bytes)?;
                to.check_range(run.to, run.bytes)?;
                Ok(vk::BufferCopy { src_offset: run.from, dst_offset: run.to, size: run.bytes })
            })
            .collect::<Result<Vec<_>>>()?;
        if !runs.is_empty() {
            self.note_copy(
                keys,
                runs.iter().map(|run| WrittenExtent::bytes(run.dst_offset, run.size)),
            )?;
            // SAFETY: the buffers are held and distinct, and every run lies in both.
            unsafe { self.device().raw.cmd_copy_buffer(self.raw(), source, destination, &runs) };
        }
        Ok(())
    }

    /// Writes a few `bytes` into a buffer made for [`Access::COPY_DESTINATION`], such as a camera.
    /// It needs no barrier: what comes before on this queue sees the old bytes, and what follows
    /// sees the new ones.
    pub fn update_buffer(&mut self, buffer: &Buffer, offset: u64, bytes: &[u8]) -> Result<()> {
        buffer.check_range(offset, bytes.len() as u64)?;
        if bytes.is_empty() {
            return Ok(());
        }
        let any = buffer.0.access & Access::possible_on(self.queue);
        let from = self.recording.pools.scratch(bytes)?;
        self.buffer_barrier(buffer, Barrier::new(any, Access::COPY_DESTINATION))?;
        let to = self.use_buffer(buffer, Access::COPY_DESTINATION)?;
        let run = vk::BufferCopy { src_offset: from.offset, dst_offset: offset, size: from.range };
        // SAFETY: the recording and its pools hold the buffers, and the run lies in both.
        unsafe { self.device().raw.cmd_copy_buffer(self.raw(), from.buffer, to, &[run]) };
        self.buffer_barrier(buffer, Barrier::new(Access::COPY_DESTINATION, any))
    }

    /// Sets every 32-bit word of a buffer to `word`.
    pub fn fill_buffer(&mut self, buffer: &Buffer, word: u32) -> Result<()> {
        self.outside_drawing("fill a buffer")?;
        let key = self.hold_buffer(buffer, Access::COPY_DESTINATION)?;
        let raw = buffer.0.raw;
        self.note_written(key, WrittenExtent::ALL)?;
        // SAFETY: the buffer is held and made for this use.
        unsafe { self.device().raw.cmd_fill_buffer(self.raw(), raw, 0, vk::WHOLE_SIZE, word) };
        Ok(())
    }

    /// Copies rectangles of an image to a buffer. Not for a transfer queue.
    pub fn copy_image_to_buffer(
        &mut self,
        from: &Image,
        to: &Buffer,
        rects: &[ImageCopy],
    ) -> Result<()> {
        let keys = [
            self.hold_image(from, Access::COPY_SOURCE)?,
            self.hold_buffer(to, Access::COPY_DESTINATION)?,
        ];
        let source = from.0.raw;
        let destination = to.0.raw;
        let rects = self.describe_copy(from, to, rects)?;
        let layout = Access::COPY_SOURCE.layout();
        if !rects.is_empty() {
            let pixel = from.desc().format.bytes_per_pixel();
            let written = rects.iter().map(|copy| {
                let vk::Extent3D { width, height, .. } = copy.image_extent;
                let rows = u64::from(height - 1) * u64::from(copy.buffer_row_length);
                WrittenExtent::bytes(copy.buffer_offset, (rows + u64::from(width)) * pixel)
            });
            self.note_copy(keys, written)?;
            // SAFETY: both are held, and every rectangle lies in both.
            unsafe {
                self.device().raw.cmd_copy_image_to_buffer(
                    self.raw(),
                    source,
                    layout,
                    destination,
                    &rects,
                )
            };
        }
        Ok(())
    }

    /// Copies rectangles of an image from a buffer. Not for a transfer queue.
    pub fn copy_buffer_to_image(
        &mut self,
        from: &Buffer,
        to: &Image,
        rects: &[ImageCopy],
    ) -> Result<()> {
        let keys = [
            self.hold_buffer(from, Access::COPY_SOURCE)?,
            self.hold_image(to, Access::COPY_DESTINATION)?,
        ];
        let source = from.0.raw;
        let destination = to.0.raw;
        let rects = self.describe_copy(to, from, rects)?;
        let layout = Access::COPY_DESTINATION.layout();
        if !rects.is_empty() {
            self.note_copy(
                keys,
                rects.iter().map(|copy| pixels(copy.image_offset, copy.image_extent)),
            )?;
            // SAFETY: both are held, and every rectangle lies in both.
            unsafe {
                self.device().raw.cmd_copy_buffer_to_image(
                    self.raw(),
                    source,
                    destination,
                    layout,
                    &rects,
                )
            };
        }
        Ok(())
    }

    /// Copies rectangles to the same places in another image of the same format.
    pub fn copy_image(&mut self, from: &Image, to: &Image, rects: &[Rect]) -> Result<()> {
        self.copy_image_shifted(from, to, rects, [0, 0])
    }

    /// Copies rectangles to places so many pixels further right and down in another image of the
    /// same format.
    pub fn copy_image_shifted(
        &mut self,
        from: &Image,
        to: &Image,
        rects: &[Rect],
        [right, down]: [u32; 2],
    ) -> Result<()> {
        self.outside_drawing("copy")?;
        let keys = [
            self.hold_image(from, Access::COPY_SOURCE)?,
            self.hold_image(to, Access::COPY_DESTINATION)?,
        ];
        let source = from.0.raw;
        let destination = to.0.raw;
        let format = from.desc().format;
        require!(
            source != destination && format == to.desc().format,
            "{from:?} and {to:?} are not two images of one format"
        );
        self.check_image_copy(from)?;
        let Rect { width, height, .. } = to.desc().rect();
        let room = Rect::sized(width.saturating_sub(right), height.saturating_sub(down));
        let both = from.desc().rect().intersection(room);
        let level = image::level(from.desc(), 0);
        let describe = |&rect: &Rect| {
            require!(both.contains(rect), "{rect:?} is no part of {from:?} or {to:?}");
            let vk::Rect2D { offset: vk::Offset2D { x, y }, extent } = rect.to_vk();
            let copy = vk::ImageCopy::default().src_subresource(level).dst_subresource(level);
            Ok(copy
                .src_offset(vk::Offset3D { x, y, z: 0 })
                .dst_offset(vk::Offset3D { x: x + right as i32, y: y + down as i32, z: 0 })
                .extent(extent.into()))
        };
        let rects = rects
            .iter()
            .filter(|rect| !rect.is_empty())
            .map(describe)
            .collect::<Result<Vec<_>>>()?;
        let [reading, writing] =
            [Access::COPY_SOURCE, Access::COPY_DESTINATION].map(Access::layout);
        if !rects.is_empty() {
            self.note_copy(keys, rects.iter().map(|copy| pixels(copy.dst_offset, copy.extent)))?;
            // SAFETY: the images are held and distinct, and every rectangle lies in both.
            unsafe {
                self.device().raw.cmd_copy_image(
                    self.raw(),
                    source,
                    reading,
                    destination,
                    writing,
                    &rects,
                )
            };
        }
        Ok(())
    }

    fn note_copy(
        &mut self,
        [from, to]: [ResourceKey; 2],
        written: impl Iterator<Item = WrittenExtent>,
    ) -> Result<()> {
        self.note(from, Access::COPY_SOURCE)?;
        if let Some(written) = written.reduce(WrittenExtent::hull) {
            self.note_written(to, written)?;
        }
        Ok(())
    }

    fn note_written(&mut self, key: ResourceKey, written: WrittenExtent) -> Result<()> {
        if self.recording.change(key, |tracker| tracker.note_copy(written))? {
            self.record_barrier_for_all();
        }
        Ok(())
    }

    /// A transfer queue may copy only coarse blocks, and only a graphics queue can copy depth.
    fn check_image_copy(&self, image: &Image) -> Result<()> {
        require!(
            !image.desc().format.is_compressed(),
            "{image:?} is compressed, so it cannot be copied"
        );
        let is_depth = image.desc().format.is_depth();
        let weakest = if is_depth { QueueKind::Graphics } else { QueueKind::Compute };
        require!(self.queue <= weakest, "a {} queue cannot copy {image:?}", self.queue.name());
        Ok(())
    }

    fn describe_copy(
        &self,
        image: &Image,
        buffer: &Buffer,
        rects: &[ImageCopy],
    ) -> Result<Vec<vk::BufferImageCopy>> {
        self.outside_drawing("copy")?;
        let desc = image.desc();
        self.check_image_copy(image)?;
        let pixel = desc.format.bytes_per_pixel();
        let describe = |&ImageCopy { rect, offset, row_pixels }: &ImageCopy| {
            require!(desc.rect().contains(rect), "{rect:?} is no part of {image:?}");
            require!(
                offset % pixel == 0
                    && row_pixels >= rect.width
                    && u64::from(row_pixels) * pixel <= i32::MAX as u64,
                "the copy of {rect:?} has a bad offset or row length"
            );
            let pixels = u64::from(rect.height - 1) * u64::from(row_pixels) + u64::from(rect.width);
            buffer.check_range(offset, pixels * pixel)?;
            let vk::Rect2D { offset: corner, extent } = rect.to_vk();
            Ok(vk::BufferImageCopy::default()
                .buffer_offset(offset)
                .buffer_row_length(row_pixels)
                .image_subresource(image::level(desc, 0))
                .image_offset(vk::Offset3D { x: corner.x, y: corner.y, z: 0 })
                .image_extent(extent.into()))
        };
        rects.iter().filter(|copy| !copy.rect.is_empty()).map(describe).collect()
    }
}

fn pixels(corner: vk::Offset3D, size: vk::Extent3D) -> WrittenExtent {
    let sides = [(corner.x, size.width), (corner.y, size.height)];
    WrittenExtent(sides.map(|(start, length)| start as u64..start as u64 + u64::from(length)))
}
