//! The pipelines that one GPU has for one pipeline key. `pipeline_builder.rs` builds them.

use std::collections::HashMap;

use quadriga::gpu::Pipeline;

use crate::draw_phase::DrawPhase;
use crate::post::PostProcessor;
use crate::variant::ShaderVariant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PipelineId {
    Geometry(ShaderVariant, DrawPhase),
    Backdrop,
    Deferred,
    Sky,
    ShadowMask { is_cube: bool },
    AddLayers,
    BlendLayers,
    SwarmFormation,
    SwarmRelax,
}

pub(crate) struct PipelineCache {
    by_id: HashMap<PipelineId, Pipeline>,
    pub post: PostProcessor,
}

impl PipelineCache {
    pub fn new(by_id: HashMap<PipelineId, Pipeline>, post: PostProcessor) -> Self {
        Self { by_id, post }
    }

    /// # Panics
    /// If the pipeline was not built, because the scene and the key were not thought to need it.
    pub fn get(&self, id: PipelineId) -> &Pipeline {
        &self.by_id[&id]
    }
}
