//! Filling a texture's levels, for the uploader.

use ash::vk;

use super::Commands;
use crate::error::require;
use crate::tracking::WrittenExtent;
use crate::{Access, Barrier, Buffer, Image, QueueKind, Rect, Result, image};

/// Whole rows of one face of one mip level.
pub(crate) struct LevelRows {
    pub level: u32,
    pub face: u32,
    pub rows: Rect,
}

impl Commands {
    /// Copies whole rows of one face of one level from a buffer, where they are tightly packed.
    pub(crate) fn copy_buffer_to_level(
        &mut self,
        from: &Buffer,
        offset: u64,
        to: &Image,
        LevelRows { level, face, rows }: LevelRows,
    ) -> Result<()> {
        let source = self.use_buffer(from, Access::COPY_SOURCE)?;
        let key = self.hold_image(to, Access::COPY_DESTINATION)?;
        let destination = to.0.raw;
        // The uploader writes each row once.
        self.recording.change(key, |tracker| tracker.note_copy(WrittenExtent::ALL))?;
        let vk::Rect2D { offset: vk::Offset2D { x, y }, extent } = rows.to_vk();
        let copy = vk::BufferImageCopy::default()
            .buffer_offset(offset)
            .image_subresource(image::level(to.desc(), level).base_array_layer(face))
            .image_offset(vk::Offset3D { x, y, z: 0 })
            .image_extent(extent.into());
        let device = &self.device().raw;
        let layout = Access::COPY_DESTINATION.layout();
        // SAFETY: both are held, and the uploader, its one caller, keeps the rows inside both.
        unsafe {
            device.cmd_copy_buffer_to_image(self.raw(), source, destination, layout, &[copy])
        };
        Ok(())
    }

    /// Fills an image's smaller levels from its first. It goes in as [`Access::COPY_DESTINATION`]
    /// and comes out as [`Access::COPY_SOURCE`].
    pub(crate) fn generate_mipmaps(&mut self, image: &Image) -> Result<()> {
        use vk::FormatFeatureFlags as Feature;
        self.outside_drawing("generate mipmaps")?;
        require!(self.queue == QueueKind::Graphics, "only a graphics queue can generate mipmaps");
        let key = self.hold_image(image, Access::COPY_SOURCE | Access::COPY_DESTINATION)?;
        let raw = image.0.raw;
        let desc = image.desc();
        let device = self.device();
        require!(!desc.is_cube, "the levels of a cube map must be given");
        let features = device.format_features(desc.format);
        if desc.format.is_depth() || !features.contains(Feature::BLIT_SRC | Feature::BLIT_DST) {
            return Err(device.unsupported(format!("mipmaps of {:?}", desc.format)));
        }
        let filter = match features.contains(Feature::SAMPLED_IMAGE_FILTER_LINEAR) {
            true => vk::Filter::LINEAR,
            false => vk::Filter::NEAREST,
        };
        let corners = |level: u32| {
            let [x, y] = [desc.width, desc.height].map(|side| (side >> level).max(1) as i32);
            [vk::Offset3D::default(), vk::Offset3D { x, y, z: 1 }]
        };
        let written = Barrier::new(Access::COPY_DESTINATION, Access::COPY_SOURCE);
        self.recording.change(key, |tracker| tracker.note_copy(WrittenExtent::ALL))?;
        self.recording.change(key, |tracker| {
            tracker.barrier(written.from, written.to, written.from.layout())
        })?;
        self.level_barrier(image, 0..1, written);
        for level in 1..desc.mip_levels {
            let blit = vk::ImageBlit {
                src_subresource: image::level(desc, level - 1),
                src_offsets: corners(level - 1),
                dst_subresource: image::level(desc, level),
                dst_offsets: corners(level),
            };
            let from = written.to.layout();
            let to = written.from.layout();
            // SAFETY: the format can be blitted with this filter, and the levels are distinct.
            unsafe {
                self.device().raw.cmd_blit_image(self.raw(), raw, from, raw, to, &[blit], filter)
            };
            self.level_barrier(image, level..level + 1, written);
        }
        Ok(())
    }
}
