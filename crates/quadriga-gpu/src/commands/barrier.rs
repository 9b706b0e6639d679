//! Pipeline barriers.

use std::ops::Range;
use std::sync::Arc;

use ash::vk::{self, AccessFlags2, PipelineStageFlags2};

use super::Commands;
use crate::access::Scope;
use crate::error::require;
use crate::recording::ResourceKey;
use crate::tracking::FamilyTransfer;
use crate::{Access, Barrier, Buffer, Handover, Image, Result, image};

/// What checking an image's barrier has found.
struct CheckedBarrier {
    key: ResourceKey,
    /// Set if the barrier moves the image between two queue families.
    families: Option<FamilyTransfer>,
}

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
        for (image, barrier, CheckedBarrier { key, families }) in checked {
            let is_acquired = matches!(barrier.handover, Some(Handover::AcquireFrom(_)));
            // Between two families, the releasing half has changed the layout already.
            let is_changed = is_acquired && families.is_some();
            let found = if is_changed { barrier.to.layout() } else { barrier.old_layout() };
            let scopes = (self.track_barrier(key, barrier, found, families))
                .inspect_err(|_| self.recording.is_poisoned |= !described.is_empty())?;
            described.push(describe(image, 0..image.desc().mip_levels, barrier, scopes, families));
        }
        let buffers = buffers.iter().zip(keys).map(|(&(buffer, barrier), key)| {
            let [source, destination] =
                self.track_barrier(key, barrier, vk::ImageLayout::UNDEFINED, None)?;
            Ok(vk::BufferMemoryBarrier2::default()
                .buffer(buffer.0.raw)
                .size(vk::WHOLE_SIZE)
                .src_stage_mask(source.stages)
                .src_access_mask(source.accesses)
                .dst_stage_mask(destination.stages)
                .dst_access_mask(destination.accesses)
                .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED))
        });
        let buffers = buffers.collect::<Result<Vec<_>>>()?;
        self.record_barriers(&described, &buffers);
        Ok(())
    }

    /// Places a global memory barrier, which orders all that follows on this queue after all that
    /// came before. Images keep their layouts. It is simpler than a barrier for each resource, and
    /// costs a GPU more.
    #[doc(alias("global barrier", "memory barrier"))]
    pub fn barrier_for_all(&mut self) -> Result<()> {
        self.outside_drawing("place a barrier")?;
        self.recording.trackers().for_each(|tracker| tracker.barrier_for_all());
        self.record_barrier_for_all();
        Ok(())
    }

    /// Checks an image's barrier. Returns `None` if there is nothing to record for it.
    fn check_barrier(&mut self, image: &Image, barrier: Barrier) -> Result<Option<CheckedBarrier>> {
        require!(!barrier.to.is_empty(), "the barrier for {image:?} names no next use");
        require!(
            image.0.access.contains(barrier.from | barrier.to),
            "{image:?} was not created for the uses in {barrier:?}"
        );
        let between = |from, to| {
            Some(FamilyTransfer { from: self.device().family(from), to: self.device().family(to) })
        };
        let (uses_here, families) = match barrier.handover {
            None => (barrier.from | barrier.to, None),
            Some(Handover::ReleaseTo(next)) => (barrier.from, between(self.queue, next)),
            Some(Handover::AcquireFrom(last)) => (barrier.to, between(last, self.queue)),
        };
        let key = self.hold_image(image, uses_here)?;
        let changes_owner =
            families.is_some_and(|both| both.from != both.to) && !image.0.concurrent;
        // With no owner to change, the acquiring half alone changes the layout.
        Ok(match barrier.handover {
            _ if changes_owner => Some(CheckedBarrier { key, families }),
            Some(Handover::ReleaseTo(_)) => None,
            _ => Some(CheckedBarrier { key, families: None }),
        })
    }

    /// Tracks a barrier and returns its scopes, which also cover any last use that it leaves out.
    fn track_barrier(
        &mut self,
        key: ResourceKey,
        barrier: Barrier,
        found: vk::ImageLayout,
        families: Option<FamilyTransfer>,
    ) -> Result<[Scope; 2]> {
        let is_acquired = matches!(barrier.handover, Some(Handover::AcquireFrom(_)));
        let mut from = if is_acquired { Access::empty() } else { barrier.from };
        self.recording.change(key, |tracker| {
            from |= tracker.pending();
            tracker.handover(from, barrier.to, found, families)
        })?;
        let [source, destination] = barrier.scopes(self.queue);
        let earlier = (from & Access::possible_on(self.queue)).scope(self.queue);
        Ok([source | earlier, destination])
    }

    /// A barrier for some levels of an image, which the caller tracks.
    pub(super) fn level_barrier(&mut self, image: &Image, levels: Range<u32>, barrier: Barrier) {
        let scopes = barrier.scopes(self.queue);
        self.record_barriers(&[describe(image, levels, barrier, scopes, None)], &[]);
    }

    pub(super) fn record_barrier_for_all(&mut self) {
        self.record_barrier_to(
            PipelineStageFlags2::ALL_COMMANDS,
            AccessFlags2::MEMORY_READ | AccessFlags2::MEMORY_WRITE,
        );
    }

    /// Makes the GPU's writes visible to the CPU, which a semaphore alone does not.
    pub(super) fn record_barrier_for_host(&mut self) {
        self.record_barrier_to(
            PipelineStageFlags2::HOST,
            AccessFlags2::HOST_READ | AccessFlags2::HOST_WRITE,
        );
    }

    fn record_barrier_to(&mut self, stages: PipelineStageFlags2, accesses: AccessFlags2) {
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(PipelineStageFlags2::ALL_COMMANDS)
            .src_access_mask(AccessFlags2::MEMORY_WRITE)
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
    [source, destination]: [Scope; 2],
    families: Option<FamilyTransfer>,
) -> vk::ImageMemoryBarrier2<'static> {
    let ignored = FamilyTransfer { from: vk::QUEUE_FAMILY_IGNORED, to: vk::QUEUE_FAMILY_IGNORED };
    let families = families.unwrap_or(ignored);
    vk::ImageMemoryBarrier2::default()
        .image(image.0.raw)
        .subresource_range(image::levels(image.desc(), levels))
        .old_layout(barrier.old_layout())
        .new_layout(barrier.to.layout())
        .src_stage_mask(source.stages)
        .src_access_mask(source.accesses)
        .dst_stage_mask(destination.stages)
        .dst_access_mask(destination.accesses)
        .src_queue_family_index(families.from)
        .dst_queue_family_index(families.to)
}
