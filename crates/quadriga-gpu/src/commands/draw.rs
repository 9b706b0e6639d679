//! Draws, and the geometry that they read.

use std::ops::Range;

use ash::vk;

use super::Commands;
use super::state::Drawing;
use crate::error::require;
use crate::pipeline::MOST_VERTEX_INPUTS;
use crate::recording::{DRAW_BYTES, DRAWS_PER_COPY};
use crate::{Access, Buffer, OnGpu, Result};

/// A cull mode: which triangles are left out.
#[doc(alias = "cull mode")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cull {
    /// None.
    #[default]
    None,
    /// Those that face away.
    Back,
    /// Those that face the viewer.
    Front,
}

/// The width of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexType {
    /// 16 bits.
    U16,
    /// 32 bits.
    U32,
}

/// The arguments of one indexed draw, laid out as an indirect buffer holds them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct DrawIndexed {
    /// How many indices are read.
    pub index_count: u32,
    /// How many instances are drawn.
    pub instance_count: u32,
    /// The first index that is read.
    pub first_index: u32,
    /// What is added to each index.
    pub vertex_offset: i32,
    /// The number of the first instance.
    pub first_instance: u32,
}

const _: () = assert!(size_of::<DrawIndexed>() as u64 == DRAW_BYTES);

/// The size of an indirect draw is not known here, so each counts as a usual cluster.
const PRIMITIVES_PER_INDIRECT_DRAW: u32 = 128;

impl Commands {
    /// Sets which triangles are culled. They face the viewer if they run counter-clockwise in the
    /// picture, or clockwise if `mirrored`.
    #[doc(alias("cull mode", "front face", "winding"))]
    pub fn set_facing(&mut self, cull: Cull, mirrored: bool) -> Result<()> {
        self.drawing()?;
        let cull = match cull {
            Cull::None => vk::CullModeFlags::NONE,
            Cull::Back => vk::CullModeFlags::BACK,
            Cull::Front => vk::CullModeFlags::FRONT,
        };
        let front =
            if mirrored { vk::FrontFace::CLOCKWISE } else { vk::FrontFace::COUNTER_CLOCKWISE };
        // SAFETY: the buffer is drawing, and every pipeline has these states dynamic.
        unsafe {
            self.device().raw.cmd_set_cull_mode(self.raw(), cull);
            self.device().raw.cmd_set_front_face(self.raw(), front);
        }
        Ok(())
    }

    /// Sets the vertex buffers, in the pipeline's order, each from a byte offset.
    pub fn set_vertex_buffers(&mut self, buffers: &[(&impl OnGpu<Buffer>, u64)]) -> Result<()> {
        self.drawing()?;
        require!(
            (1..=MOST_VERTEX_INPUTS).contains(&buffers.len()),
            "{} vertex buffers were given",
            buffers.len()
        );
        let mut raws = [vk::Buffer::null(); MOST_VERTEX_INPUTS];
        let mut offsets = [0; MOST_VERTEX_INPUTS];
        for (slot, &(buffer, offset)) in buffers.iter().enumerate() {
            let buffer = buffer.on(&self.gpu)?;
            require!(offset % 4 == 0, "the offset {offset} into {buffer:?} is not a multiple of 4");
            buffer.check_range(offset, 1)?;
            raws[slot] = self.use_buffer(buffer, Access::GEOMETRY)?;
            offsets[slot] = offset;
        }
        let count = buffers.len();
        // SAFETY: the buffers are held, made for this use, and larger than their offsets.
        unsafe {
            self.device().raw.cmd_bind_vertex_buffers(
                self.raw(),
                0,
                &raws[..count],
                &offsets[..count],
            )
        };
        self.drawing()?.vertex_buffers = count;
        Ok(())
    }

    /// Sets the index buffer, from a byte offset.
    pub fn set_index_buffer(
        &mut self,
        buffer: &impl OnGpu<Buffer>,
        offset: u64,
        index: IndexType,
    ) -> Result<()> {
        self.drawing()?;
        let buffer = buffer.on(&self.gpu)?;
        let (index, size) = match index {
            IndexType::U16 => (vk::IndexType::UINT16, 2),
            IndexType::U32 => (vk::IndexType::UINT32, 4),
        };
        require!(
            offset.is_multiple_of(size),
            "the offset {offset} into {buffer:?} splits an index"
        );
        buffer.check_range(offset, size)?;
        let raw = self.use_buffer(buffer, Access::GEOMETRY)?;
        // SAFETY: the buffer is held and made for this use, and the offset is aligned and inside.
        unsafe { self.device().raw.cmd_bind_index_buffer(self.raw(), raw, offset, index) };
        self.drawing()?.indices = Some((buffer.size() - offset) / size);
        Ok(())
    }

    /// Draws `vertices` once for each of `instances`.
    pub fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) -> Result<()> {
        let [count, copies] = [&vertices, &instances].map(|range| range.len() as u32);
        self.ready_to_draw(None, (count / 3).saturating_mul(copies))?;
        // SAFETY: the pipeline has all its inputs; robust access bounds the vertex fetch.
        unsafe {
            self.device().raw.cmd_draw(self.raw(), count, copies, vertices.start, instances.start)
        };
        Ok(())
    }

    /// Draws from the index buffer.
    pub fn draw_indexed(&mut self, draw: DrawIndexed) -> Result<()> {
        let DrawIndexed { index_count, instance_count, first_index, vertex_offset, first_instance } =
            draw;
        let indices = u64::from(first_index) + u64::from(index_count);
        // A long draw is cut at multiples of 6 indices, which hold whole points, lines and
        // triangles. An instanced draw stays whole, since cutting it would change the order of its
        // primitives.
        let most = match self.primitives_per_batch() {
            Some(primitives) if instance_count == 1 => primitives / 2 * 6,
            _ => u32::MAX,
        };
        for done in (0..index_count.max(1)).step_by(most as usize) {
            let count = most.min(index_count - done);
            self.ready_to_draw(Some(indices), (count / 3).saturating_mul(instance_count))?;
            let device = &self.device().raw;
            let first = first_index.wrapping_add(done);
            // SAFETY: the pipeline has all its inputs, and the indices lie in their buffer.
            unsafe {
                device.cmd_draw_indexed(
                    self.raw(),
                    count,
                    instance_count,
                    first,
                    vertex_offset,
                    first_instance,
                )
            };
        }
        Ok(())
    }

    /// Makes a range of the draws in `buffer`, an array of [`DrawIndexed`]. One that reaches past
    /// the index buffer draws anything or nothing. Not every GPU takes a `first_instance` above 0.
    pub fn draw_indexed_indirect(
        &mut self,
        buffer: &impl OnGpu<Buffer>,
        draws: Range<u32>,
    ) -> Result<()> {
        let buffer = buffer.on(&self.gpu)?;
        buffer.check_range(0, u64::from(draws.end) * DRAW_BYTES)?;
        let raw = self.use_buffer(buffer, Access::INDIRECT)?;
        let batch =
            self.primitives_per_batch().map(|primitives| primitives / PRIMITIVES_PER_INDIRECT_DRAW);
        let batch = if self.checks_draws() { Some(DRAWS_PER_COPY) } else { batch };
        let most = self.gpu.limits().indirect_draws.min(batch.unwrap_or(u32::MAX));
        for first in draws.clone().step_by(most as usize) {
            let offset = u64::from(first) * DRAW_BYTES;
            let count = most.min(draws.end - first);
            self.ready_to_draw(Some(0), count.saturating_mul(PRIMITIVES_PER_INDIRECT_DRAW))?;
            let (raw, offset) =
                if self.checks_draws() { self.checked(raw, offset, count)? } else { (raw, offset) };
            // SAFETY: the pipeline has all its inputs, and the draws lie in their buffer. The
            // driver or the check keeps them inside the index buffer.
            unsafe {
                self.device().raw.cmd_draw_indexed_indirect(
                    self.raw(),
                    raw,
                    offset,
                    count,
                    DRAW_BYTES as u32,
                )
            };
        }
        Ok(())
    }

    /// Checks the state for a draw that reads up to so many `indices`, and counts its primitives.
    fn ready_to_draw(&mut self, indices: Option<u64>, primitives: u32) -> Result<()> {
        let &mut Drawing { vertex_buffers, indices: held, .. } = self.drawing()?;
        let pipeline = &self.ready_pipeline()?.0;
        let name = &pipeline.name;
        require!(
            vertex_buffers >= pipeline.vertex_buffers,
            "{name} needs {} vertex buffers",
            pipeline.vertex_buffers
        );
        require!(indices <= held, "{name} reads past the end of its index buffer, or has none");
        self.count_primitives(primitives)
    }
}
