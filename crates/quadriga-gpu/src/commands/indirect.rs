//! Keeps indirect draws inside their index buffers, where the driver does not.
//!
//! The draws are then made from a copy, in which a shader has emptied those that reach too far.
//! No shader can be dispatched while drawing, so that work is recorded once the drawing has
//! ended, in a command buffer that runs before it.

use ash::vk;

use super::state::{DrawCopy, UncheckedDraws};
use super::{Binding, Commands};
use crate::recording::DRAW_BYTES;
use crate::{Access, Barrier, Result, Shader};

/// The workgroup size in `indirect.wgsl`.
const DRAWS_PER_WORKGROUP: u32 = 64;

impl Commands {
    pub(super) fn checks_draws(&self) -> bool {
        !self.gpu.adapter().bounds_indices()
    }

    /// Leaves a place for the check, before a drawing begins.
    pub(super) fn prepare_for_checks(&mut self) -> Result<UncheckedDraws> {
        // If no command so far has touched an indirect buffer, the check can run ahead of them all.
        if self.checks_draws() && self.uses_indirect_buffers {
            self.split()?;
        }
        Ok(UncheckedDraws { position: self.recording.ended.len(), copies: Vec::new() })
    }

    /// Where `count` draws of `source` from `offset` will lie once they are checked.
    pub(super) fn checked(
        &mut self,
        source: vk::Buffer,
        offset: u64,
        count: u32,
    ) -> Result<(vk::Buffer, u64)> {
        let (buffer, first) = self.recording.pools.room_for_draws(self.gpu.allocator(), count)?;
        let raw = buffer.0.raw;
        let to = u64::from(first) * DRAW_BYTES;
        let drawing = self.drawing()?;
        let limit = drawing.indices.unwrap_or(0).try_into().unwrap_or(u32::MAX);
        let copies = &mut drawing.unchecked.copies;
        if copies.last().is_none_or(|last| last.buffer.0.raw != raw) {
            copies.push(DrawCopy { buffer, first, limits: Vec::new(), sources: Vec::new() });
        }
        if let Some(DrawCopy { limits, sources, .. }) = copies.last_mut() {
            limits.extend(std::iter::repeat_n(limit, count as usize));
            let size = u64::from(count) * DRAW_BYTES;
            sources.push((source, vk::BufferCopy { src_offset: offset, dst_offset: to, size }));
        }
        Ok((raw, to))
    }

    /// Records the check of a drawing that has just ended.
    pub(super) fn check_draws(
        &mut self,
        UncheckedDraws { position, copies }: UncheckedDraws,
    ) -> Result<()> {
        if copies.is_empty() {
            return Ok(());
        }
        // Should anything fail from here on, the drawing must never run.
        let was_poisoned = std::mem::replace(&mut self.recording.is_poisoned, true);
        self.split()?;
        self.record_barrier_for_all();
        let checker = self.gpu.draw_checker(|| {
            let shader = Shader::wgsl("indirect.wgsl", include_str!("indirect.wgsl"))?;
            self.gpu.compute_pipeline(&shader, "check_draws")
        })?;
        self.set_pipeline(&checker)?;
        for DrawCopy { buffer, first, limits, sources } in copies {
            self.buffer_barrier(&buffer, Barrier::new(Access::INDIRECT, Access::COPY_DESTINATION))?;
            let to = self.use_buffer(&buffer, Access::COPY_DESTINATION)?;
            for (source, run) in sources {
                // SAFETY: both are held and made for copies, and the run lies in both.
                unsafe { self.device().raw.cmd_copy_buffer(self.raw(), source, to, &[run]) };
            }
            self.buffer_barrier(
                &buffer,
                Barrier::new(Access::COPY_DESTINATION, Access::STORAGE_WRITE),
            )?;
            self.bind(
                0,
                &[Binding::Buffer(&buffer), Binding::Bytes(bytemuck::cast_slice(&limits))],
            )?;
            self.push(&[first, limits.len() as u32])?;
            self.dispatch((limits.len() as u32).div_ceil(DRAWS_PER_WORKGROUP), 1, 1)?;
            self.buffer_barrier(&buffer, Barrier::new(Access::STORAGE_WRITE, Access::INDIRECT))?;
        }
        self.record_barrier_for_all();
        self.split()?;
        // The check was recorded last, and moves to the place that was left for it.
        self.recording.ended[position..].rotate_right(1);
        self.bound = Default::default();
        self.recording.is_poisoned = was_poisoned;
        Ok(())
    }
}
