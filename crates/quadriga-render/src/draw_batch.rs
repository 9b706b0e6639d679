//! What the geometry passes are given to draw.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec4;
use quadriga::graph::BufferId;

use crate::draw_list::DrawItem;
use crate::host_scene::HostScene;
use crate::pipeline_cache::PipelineCache;
use crate::resident::Resident;
use crate::resident::culling::CullingResources;
use crate::view_constants::ViewConstants;
use crate::visibility::Visibility;

/// Some geometry as the camera or a light sees it, with all that one GPU needs to draw it.
#[derive(Clone)]
pub(crate) struct DrawBatch {
    pub host: Arc<HostScene>,
    pub resident: Arc<Resident>,
    pub pipelines: Arc<PipelineCache>,
    pub constants: Arc<ViewConstants>,
    pub visibility: Arc<Visibility>,
    /// These are sorted nearest first.
    pub items: Vec<DrawItem>,
    /// The buffer that says where a swarm's bodies are.
    pub bodies: Option<BufferId>,
    pub tint: Vec4,
    /// Whether it is drawn to a shadow map.
    pub casts_shadows: bool,
}

/// Consecutive items of a batch, which one pass draws.
#[derive(Clone)]
pub(crate) struct DrawRange {
    pub items: Range<usize>,
    /// It has an indirect draw for each of the items' clusters, if the GPU has culled them.
    pub draws: Option<BufferId>,
    /// Whether the queue is submitted after the pass, so that no submission runs for too long.
    pub ends_submission: bool,
}

impl DrawBatch {
    pub fn gpu(&self) -> usize {
        self.resident.index
    }

    /// The GPU's resources for culling clusters, if the clusters of this batch are culled.
    pub fn culling(&self) -> Option<&CullingResources> {
        if self.constants.view.cull && !self.items.is_empty() {
            self.resident.culling.as_ref()
        } else {
            None
        }
    }

    pub fn primitive_count(&self) -> u64 {
        self.items.iter().map(|item| item.primitives().len() as u64).sum()
    }
}
