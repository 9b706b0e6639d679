//! Ends and restarts a long render pass, for drivers with the `primitives_per_batch` workaround.

use ash::vk;

use super::Commands;
use super::targets::load_and_store;
use crate::access::Scope;
use crate::{Access, Result};

impl Commands {
    pub(super) fn primitives_per_batch(&self) -> Option<u32> {
        self.gpu.adapter().workarounds.primitives_per_batch
    }

    /// Counts the draw that comes next, after a restart if the batch is full.
    pub(super) fn count_primitives(&mut self, primitives: u32) -> Result<()> {
        let Some(batch) = self.primitives_per_batch() else { return Ok(()) };
        if self.drawing()?.primitives >= batch {
            self.restart_rendering()?;
        }
        let drawing = self.drawing()?;
        drawing.primitives = drawing.primitives.saturating_add(primitives);
        Ok(())
    }

    /// Makes the driver finish what has been drawn. Pipeline, bindings and scissor stay.
    fn restart_rendering(&mut self) -> Result<()> {
        let drawing = self.drawing()?;
        drawing.primitives = 0;
        let area = drawing.area;
        let colors: Vec<_> = drawing
            .color_views
            .iter()
            .map(|&view| load_and_store(view, Access::COLOR_TARGET))
            .collect();
        let depth = drawing.depth_view.map(|view| load_and_store(view, Access::DEPTH_TARGET));
        let Scope { stages, accesses } =
            (Access::COLOR_TARGET | Access::DEPTH_TARGET).scope(self.queue);
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(stages)
            .src_access_mask(accesses)
            .dst_stage_mask(stages)
            .dst_access_mask(accesses)];
        let device = &self.device().raw;
        let info = vk::DependencyInfo::default().memory_barriers(&barriers);
        // SAFETY: drawing has begun, and begins again on the same stored targets and area.
        unsafe {
            device.cmd_end_rendering(self.raw());
            device.cmd_pipeline_barrier2(self.raw(), &info);
            self.begin_rendering(&colors, depth.as_ref(), area);
        }
        Ok(())
    }
}
