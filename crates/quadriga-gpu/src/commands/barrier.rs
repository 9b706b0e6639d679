use std::ops::Range;

use ash::vk;

use super::Commands;
use crate::error::require;
use crate::{Barrier, Buffer, Handover, Image, Result, image};

impl Commands {
    /// Orders the next use of an image after its last.
    pub fn image_barrier(&mut self, image: &Image, barrier: Barrier) -> Result<()> {
        self.barriers(&[(image, barrier)], &[])
    }

    /// Orders the next use of a buffer after its last.
    pub fn buffer_barrier(&mut self, buffer: &Buffer, barrier: Barrier) -> Result<()> {
        self.barriers(&[], &[(buffer, barrier)])
    }

    /// Places several barriers at once, which costs a GPU less than one by one.
    pub fn barriers(
        &mut self,
        images: &[(&Image, Barrier)],
        buffers: &[(&Buffer, Barrier)],
    ) -> Result<()> {
        self.outside_drawing("place a barrier")?;
        let images = (images.iter())
            .map(|&(image, barrier)| {
                self.describe_barrier(image, 0..image.desc().mip_levels, barrier)
            })
            .filter_map(Result::transpose)
            .collect::<Result<Vec<_>>>()?;
        let buffers = (buffers.iter())
            .map(|&(buffer, barrier)| {
                require!(barrier.handover.is_none(), "{buffer:?} belongs to all queues");
                let [source, destination] = barrier.scopes(self.queue);
                Ok(vk::BufferMemoryBarrier2::default()
                    .buffer(self.use_buffer(buffer, barrier.from | barrier.to)?)
                    .size(vk::WHOLE_SIZE)
                    .src_stage_mask(source.0)
                    .src_access_mask(source.1)
                    .dst_stage_mask(destination.0)
                    .dst_access_mask(destination.1)
                    .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                    .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED))
            })
            .collect::<Result<Vec<_>>>()?;
        self.record_barriers(&images, &buffers);
        Ok(())
    }

    pub(super) fn level_barrier(
        &mut self,
        image: &Image,
        levels: Range<u32>,
        barrier: Barrier,
    ) -> Result<()> {
        let barrier = self.describe_barrier(image, levels, barrier)?;
        self.record_barriers(barrier.as_slice(), &[]);
        Ok(())
    }

    /// `None` if there is nothing to record.
    fn describe_barrier(
        &mut self,
        image: &Image,
        levels: Range<u32>,
        barrier: Barrier,
    ) -> Result<Option<vk::ImageMemoryBarrier2<'static>>> {
        require!(!barrier.to.is_empty(), "the barrier for {image:?} names no next use");
        require!(
            image.0.access.contains(barrier.from | barrier.to),
            "{image:?} was not created for the uses in {barrier:?}"
        );
        let family = |queue| self.device().family(queue);
        let (uses_here, [from_family, to_family]) = match barrier.handover {
            None => (barrier.from | barrier.to, [vk::QUEUE_FAMILY_IGNORED; 2]),
            Some(Handover::ReleaseTo(next)) => (barrier.from, [self.queue, next].map(family)),
            Some(Handover::AcquireFrom(last)) => (barrier.to, [last, self.queue].map(family)),
        };
        let raw = self.use_image(image, uses_here)?;
        let changes_family = from_family != to_family && !image.0.concurrent;
        // With no owner to change, the acquiring half alone changes the layout.
        let [from_family, to_family] = match barrier.handover {
            _ if changes_family => [from_family, to_family],
            Some(Handover::ReleaseTo(_)) => return Ok(None),
            _ => [vk::QUEUE_FAMILY_IGNORED; 2],
        };
        let [source, destination] = barrier.scopes(self.queue);
        let described = vk::ImageMemoryBarrier2::default()
            .image(raw)
            .subresource_range(image::levels(image.desc(), levels))
            .old_layout(if barrier.discard {
                vk::ImageLayout::UNDEFINED
            } else {
                barrier.from.layout()
            })
            .new_layout(barrier.to.layout())
            .src_stage_mask(source.0)
            .src_access_mask(source.1)
            .dst_stage_mask(destination.0)
            .dst_access_mask(destination.1)
            .src_queue_family_index(from_family)
            .dst_queue_family_index(to_family);
        Ok(Some(described))
    }

    pub(super) fn record_barriers(
        &mut self,
        images: &[vk::ImageMemoryBarrier2<'_>],
        buffers: &[vk::BufferMemoryBarrier2<'_>],
    ) {
        if !images.is_empty() || !buffers.is_empty() {
            let info = vk::DependencyInfo::default()
                .image_memory_barriers(images)
                .buffer_memory_barriers(buffers);
            // SAFETY: the buffer is recording outside any drawing, and holds these resources.
            unsafe { self.device().raw.cmd_pipeline_barrier2(self.raw(), &info) };
        }
    }
}
