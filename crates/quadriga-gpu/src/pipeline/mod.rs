//! Shaders and the pipelines made of them.

mod graphics;
mod interface;
mod layout;
mod shader;
mod spirv;
mod support;

use std::sync::Arc;

use ash::vk;

pub use graphics::{Blend, Compare, GraphicsDesc, Topology, VertexFormat};
pub(crate) use layout::{Layout, Slot};
pub use shader::Shader;
use shader::{PointSize, Stage};
pub(crate) use support::PipelineSupport;

use crate::device::Device;
use crate::{Format, Gpu, Result};

/// A graphics or compute pipeline on one GPU. Clones are handles to the same pipeline.
///
/// Its layout holds exactly the bindings and push constants that its entry points use.
#[derive(Clone)]
pub struct Pipeline(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub raw: vk::Pipeline,
    pub name: String,
    pub layout: Layout,
    /// `None` for a compute pipeline.
    pub targets: Option<Targets>,
    pub vertex_buffers: usize,
    pub device: Arc<Device>,
}

/// The formats that a pipeline draws to.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Targets {
    pub colors: Vec<Format>,
    pub depth: Option<Format>,
}

impl Inner {
    pub fn bind_point(&self) -> vk::PipelineBindPoint {
        match self.targets {
            Some(_) => vk::PipelineBindPoint::GRAPHICS,
            None => vk::PipelineBindPoint::COMPUTE,
        }
    }
}

impl Gpu {
    /// Builds a pipeline from the compute entry point `entry`.
    pub fn compute_pipeline(&self, shader: &Shader, entry: &str) -> Result<Pipeline> {
        let device = self.device();
        let stage = Stage { shader, entry, kind: naga::ShaderStage::Compute };
        let layout = Layout::new(device, &[stage])?;
        let module = stage.compile(device, &[], PointSize::Unused)?;
        let info = vk::ComputePipelineCreateInfo::default().stage(module.info()).layout(layout.raw);
        let create = || {
            // SAFETY: the module is valid SPIR-V, and the layout was reflected from it.
            unsafe { device.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) }
                .map_err(|(_, result)| result)
        };
        let raw = device.call("vkCreateComputePipelines", create)?[0];
        Ok(Pipeline::new(device, raw, entry, layout, None, 0))
    }
}

impl Pipeline {
    fn new(
        device: &Arc<Device>,
        raw: vk::Pipeline,
        name: &str,
        layout: Layout,
        targets: Option<Targets>,
        vertex_buffers: usize,
    ) -> Self {
        device.set_name(raw, name);
        let (name, device) = (name.to_owned(), device.clone());
        Self(Arc::new(Inner { raw, name, layout, targets, vertex_buffers, device }))
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        let Some(device) = self.device.answering() else { return };
        // SAFETY: commands hold the pipeline until they have finished.
        unsafe { device.destroy_pipeline(self.raw, None) };
    }
}
