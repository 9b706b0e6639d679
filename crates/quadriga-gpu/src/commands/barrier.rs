use std::ops::Range;
use std::sync::Arc;

use ash::vk::{self, AccessFlags2 as Mask, PipelineStageFlags2 as Stage};

use super::{Commands, Key};
use crate::error::require;
use crate::{Access, Barrier, Buffer, Handover, Image, Result, image};

const NO_FAMILIES: [u32; 2] = [vk::QUEUE_FAMILY_IGNORED; 2];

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
        let mut checked = Vec::new();
        for (index, &(image, barrier)) in images.iter().enumerate() {
            let is_new = images[..index].iter().all(|(other, _)| !Arc::ptr_eq(&other.0, &image.0));
            require!(is_new, "{image:?} has two barriers at once");
            checked
                .extend(self.check_barrier(image, barrier)?.map(|found| (image, barrier, found)));
        }
        let keys = buffers.iter().map(|&(buffer, barrier)| {
            require!(barrier.handover.is_none(), "{buffer:?} belongs to all queues");
            require!(!barrier.to.is_empty(), "the barrier for {buffer:?} names no next use");
            self.hold_buffer(buffer, barrier.from | barrier.to)
        });
        let keys = keys.collect::<Result<Vec<_>>>()?;

        let mut described = Vec::new();
        for (image, barrier, (key, families)) in checked {
            let is_acquired = matches!(barrier.handover, Some(Handover::AcquireFrom(_)));
            // Between two families, the releasing half has changed the layout already.
            let is_changed = is_acquired && families != NO_FAMILIES;
            let found = if is_changed { barrier.to.layout() } else { barrier.old_layout() };
            let scopes = (self.follow(key, barrier, found, families))
                .inspect_err(|_| self.recording.is_spoilt |= !described.is_empty())?;
            described.push(describe(image, 0..image.desc().mip_levels, barrier, scopes, families));
        }
        let buffers = buffers.iter().zip(keys).map(|(&(buffer, barrier), key)| {
            let [source, destination] =
                self.follow(key, barrier, vk::ImageLayout::UNDEFINED, NO_FAMILIES)?;
            Ok(vk::BufferMemoryBarrier2::default()
                .buffer(buffer.0.raw)
                .size(vk::WHOLE_SIZE)
                .src_stage_mask(source.0)
                .src_access_mask(source.1)
                .dst_stage_mask(destination.0)
                .dst_access_mask(destination.1)
                .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED))
        });
        let buffers = buffers.collect::<Result<Vec<_>>>()?;
        self.record_barriers(&described, &buffers);
        Ok(())
    }

    /// Orders all that follows on this queue after all that came before. Images keep their
    /// layouts. It is simpler than a barrier for each resource, and costs a GPU more.
    pub fn barrier_for_all(&mut self) -> Result<()> {
        self.outside_drawing("place a barrier")?;
        self.recording.tracks().for_each(|track| track.barrier_for_all());
        self.record_barrier_for_all();
        Ok(())
    }

    /// The image's key and its old and new queue family, or `None` if there is nothing to record.
    fn check_barrier(
        &mut self,
        image: &Image,
        barrier: Barrier,
    ) -> Result<Option<(Key, [u32; 2])>> {
        require!(!barrier.to.is_empty(), "the barrier for {image:?} names no next use");
        require!(
            image.0.access.contains(barrier.from | barrier.to),
            "{image:?} was not created for the uses in {barrier:?}"
        );
        let family = |queue| self.device().family(queue);
        let (uses_here, families) = match barrier.handover {
            None => (barrier.from | barrier.to, NO_FAMILIES),
            Some(Handover::ReleaseTo(next)) => (barrier.from, [self.queue, next].map(family)),
            Some(Handover::AcquireFrom(last)) => (barrier.to, [last, self.queue].map(family)),
        };
        let key = self.hold_image(image, uses_here)?;
        // With no owner to change, the acquiring half alone changes the layout.
        Ok(match barrier.handover {
            _ if families[0] != families[1] && !image.0.concurrent => Some((key, families)),
            Some(Handover::ReleaseTo(_)) => None,
            _ => Some((key, NO_FAMILIES)),
        })
    }

    /// Tracks a barrier and returns its scopes, which also cover any last use that it leaves out.
    fn follow(
        &mut self,
        key: Key,
        barrier: Barrier,
        found: vk::ImageLayout,
        families: [u32; 2],
    ) -> Result<[(Stage, Mask); 2]> {
        let is_acquired = matches!(barrier.handover, Some(Handover::AcquireFrom(_)));
        let mut from = if is_acquired { Access::empty() } else { barrier.from };
        self.recording.change(key, |track| {
            from |= track.pending();
            track.handover(from, barrier.to, found, (families != NO_FAMILIES).then_some(families))
        })?;
        let [source, destination] = barrier.scopes(self.queue);
        let (stages, accesses) = (from & Access::possible_on(self.queue)).scope(self.queue);
        Ok([(source.0 | stages, source.1 | accesses), destination])
    }

    /// A barrier for some levels of an image, which the caller tracks.
    pub(super) fn level_barrier(&mut self, image: &Image, levels: Range<u32>, barrier: Barrier) {
        let scopes = barrier.scopes(self.queue);
        self.record_barriers(&[describe(image, levels, barrier, scopes, NO_FAMILIES)], &[]);
    }

    pub(super) fn record_barrier_for_all(&mut self) {
        self.record_barrier_to(Stage::ALL_COMMANDS, Mask::MEMORY_READ | Mask::MEMORY_WRITE);
    }

    /// A semaphore alone does not show the CPU what a GPU wrote.
    pub(super) fn record_barrier_for_host(&mut self) {
        self.record_barrier_to(Stage::HOST, Mask::HOST_READ | Mask::HOST_WRITE);
    }

    fn record_barrier_to(&mut self, stages: Stage, accesses: Mask) {
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(Stage::ALL_COMMANDS)
            .src_access_mask(Mask::MEMORY_WRITE)
            .dst_stage_mask(stages)
            .dst_access_mask(accesses)];
        let info = vk::DependencyInfo::default().memory_barriers(&barriers);
        // SAFETY: the buffer is recording outside any drawing.
        unsafe { self.device().raw.cmd_pipeline_barrier2(self.raw(), &info) };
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

impl Barrier {
    fn old_layout(self) -> vk::ImageLayout {
        if self.discard { vk::ImageLayout::UNDEFINED } else { self.from.layout() }
    }
}

fn describe(
    image: &Image,
    levels: Range<u32>,
    barrier: Barrier,
    [source, destination]: [(Stage, Mask); 2],
    [from_family, to_family]: [u32; 2],
) -> vk::ImageMemoryBarrier2<'static> {
    vk::ImageMemoryBarrier2::default()
        .image(image.0.raw)
        .subresource_range(image::levels(image.desc(), levels))
        .old_layout(barrier.old_layout())
        .new_layout(barrier.to.layout())
        .src_stage_mask(source.0)
        .src_access_mask(source.1)
        .dst_stage_mask(destination.0)
        .dst_access_mask(destination.1)
        .src_queue_family_index(from_family)
        .dst_queue_family_index(to_family)
}
