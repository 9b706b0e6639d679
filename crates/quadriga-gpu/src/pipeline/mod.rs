//! Shaders and the pipelines made of them.

mod binding;
mod compute;
mod entry_point;
mod graphics;
mod interface;
mod layout;
mod reflect;
mod shader;
mod spirv;
mod state;
mod support;

use std::sync::Arc;

use ash::vk;

pub(crate) use binding::BindingSlot;
pub use graphics::GraphicsDesc;
use layout::Layout;
pub use shader::Shader;
pub use state::{Blend, Compare, Topology, VertexFormat};
pub(crate) use state::{MOST_COLOR_TARGETS, MOST_VERTEX_INPUTS};
pub(crate) use support::PipelineSupport;

use crate::Format;
use crate::device::Device;

/// A graphics or compute pipeline on one GPU. Clones are handles to the same pipeline.
///
/// Its layout holds exactly the bindings and push constants that its entry points use.
#[derive(Clone)]
#[doc(alias("PSO", "pipeline state object"))]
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
        let name = name.to_owned();
        let device = device.clone();
        Self(Arc::new(Inner { raw, name, layout, targets, vertex_buffers, device }))
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: commands hold the pipeline until they have finished.
        unsafe { device.destroy_pipeline(self.raw, None) };
    }
}
