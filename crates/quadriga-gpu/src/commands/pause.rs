//! Pausing long drawing, for the driver that the `primitives_per_batch` workaround names.

use ash::vk;

use super::Commands;
use super::targets::kept;
use crate::{Access, Result};

impl Commands {
    pub(super) fn primitives_per_batch(&self) -> Option<u32> {
        self.gpu.adapter().workarounds.primitives_per_batch
    }

    /// Counts the draw that comes next, after a pause if the batch is full.
    pub(super) fn count_primitives(&mut self, primitives: u32) -> Result<()> {
        let Some(batch) = self.primitives_per_batch() else { return Ok(()) };
        if self.drawing()?.primitives >= batch {
            self.pause_drawing()?;
        }
        let drawing = self.drawing()?;
        drawing.primitives = drawing.primitives.saturating_add(primitives);
        Ok(())
    }

    /// Makes the driver finish what has been drawn. Pipeline, bindings and scissor stay.
    fn pause_drawing(&mut self) -> Result<()> {
        let drawing = self.drawing()?;
        drawing.primitives = 0;
        let (area, (colors, depth)) = (drawing.area, &drawing.views);
        let colors: Vec<_> = colors.iter().map(|&view| kept(view, Access::COLOR_TARGET)).collect();
        let depth = depth.map(|view| kept(view, Access::DEPTH_TARGET));
        let (stages, accesses) = (Access::COLOR_TARGET | Access::DEPTH_TARGET).scope(self.queue);
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(stages)
            .src_access_mask(accesses)
            .dst_stage_mask(stages)
            .dst_access_mask(accesses)];
        let (device, info) =
            (&self.device().raw, vk::DependencyInfo::default().memory_barriers(&barriers));
        // SAFETY: drawing has begun, and begins again on the same stored targets and area.
        unsafe {
            device.cmd_end_rendering(self.raw());
            device.cmd_pipeline_barrier2(self.raw(), &info);
            self.begin_rendering(&colors, depth.as_ref(), area);
        }
        Ok(())
    }
}
