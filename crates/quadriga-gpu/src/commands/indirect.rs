//! Keeps indirect draws inside their index buffers, where the driver does not.
//!
//! The draws are then made from a copy, in which a shader has emptied those that reach too far.
//! No shader can be dispatched while drawing, so that work is recorded once the drawing has
//! ended, in a command buffer that runs before it.

use ash::vk;

use super::{Binding, Commands, DrawIndexed};
use crate::{Access, Barrier, Buffer, Result};

pub(super) const STRIDE: u64 = size_of::<DrawIndexed>() as u64;
/// How many draws one of a kit's buffers for copies holds.
pub(super) const DRAWS_PER_COPY: u32 = 4096;

/// The draws of one drawing that have yet to be copied and checked.
#[derive(Default)]
pub(super) struct Unchecked {
    /// How many command buffers run before the drawing's.
    position: usize,
    copies: Vec<Copied>,
}

/// Consecutive draws in one buffer for copies.
struct Copied {
    buffer: Buffer,
    first: u32,
    /// For each draw, how many indices its index buffer holds.
    limits: Vec<u32>,
    sources: Vec<(vk::Buffer, vk::BufferCopy)>,
}

impl Commands {
    pub(super) fn checks_draws(&self) -> bool {
        !self.gpu.adapter().bounds_indices()
    }

    /// Leaves a place for the check, before a drawing begins.
    pub(super) fn prepare_for_checks(&mut self) -> Result<Unchecked> {
        // Draws that these commands have not touched can be checked ahead of them all.
        if self.checks_draws() && self.holds_draws {
            self.split()?;
        }
        Ok(Unchecked { position: self.recording.ended.len(), copies: Vec::new() })
    }

    /// Where `count` draws of `source` from `offset` will lie once they are checked.
    pub(super) fn checked(
        &mut self,
        source: vk::Buffer,
        offset: u64,
        count: u32,
    ) -> Result<(vk::Buffer, u64)> {
        let (buffer, first) = self.recording.kit.room_for_draws(count)?;
        let (raw, to) = (buffer.0.raw, u64::from(first) * STRIDE);
        let drawing = self.drawing()?;
        let limit = drawing.indices.unwrap_or(0).try_into().unwrap_or(u32::MAX);
        let copies = &mut drawing.unchecked.copies;
        if copies.last().is_none_or(|last| last.buffer.0.raw != raw) {
            copies.push(Copied { buffer, first, limits: Vec::new(), sources: Vec::new() });
        }
        if let Some(Copied { limits, sources, .. }) = copies.last_mut() {
            limits.extend(std::iter::repeat_n(limit, count as usize));
            let size = u64::from(count) * STRIDE;
            sources.push((source, vk::BufferCopy { src_offset: offset, dst_offset: to, size }));
        }
        Ok((raw, to))
    }

    /// Records the check of a drawing that has just ended.
    pub(super) fn check_draws(&mut self, Unchecked { position, copies }: Unchecked) -> Result<()> {
        if copies.is_empty() {
            return Ok(());
        }
        // Should anything fail from here on, the drawing must never run.
        let was_spoilt = std::mem::replace(&mut self.recording.is_spoilt, true);
        self.split()?;
        self.record_barrier_for_all();
        self.set_pipeline(&self.gpu.draw_checker()?)?;
        for Copied { buffer, first, limits, sources } in copies {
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
            self.dispatch((limits.len() as u32).div_ceil(64), 1, 1)?;
            self.buffer_barrier(&buffer, Barrier::new(Access::STORAGE_WRITE, Access::INDIRECT))?;
        }
        self.record_barrier_for_all();
        self.split()?;
        self.recording.ended[position..].rotate_right(1);
        self.bound = Default::default();
        self.recording.is_spoilt = was_spoilt;
        Ok(())
    }
}
