//! Compute pipelines.

use std::time::Instant;

use ash::vk;

use super::entry_point::{EntryPoint, PointSize};
use super::{Layout, Pipeline, Shader};
use crate::{Gpu, Result};

impl Gpu {
    /// Builds a pipeline from the compute entry point `entry`.
    pub fn compute_pipeline(&self, shader: &Shader, entry: &str) -> Result<Pipeline> {
        let start = Instant::now();
        let device = self.device();
        let stage = EntryPoint { shader, entry, kind: naga::ShaderStage::Compute };
        let layout = Layout::new(device, &[stage])?;
        let module = stage.compile(device, &[], PointSize::Unused)?;
        let info = vk::ComputePipelineCreateInfo::default().stage(module.info()).layout(layout.raw);
        let create = || {
            // SAFETY: the module is valid SPIR-V, and the layout was reflected from it.
            unsafe { device.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) }
                .map_err(|(_, result)| result)
        };
        let raw = device.call("vkCreateComputePipelines", create)?[0];
        tracing::debug!("{self}: built the pipeline {entry} in {:.1?}", start.elapsed());
        Ok(Pipeline::new(device, raw, entry, layout, None, 0))
    }
}
