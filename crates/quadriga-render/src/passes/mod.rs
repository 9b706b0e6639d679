//! The passes that draw and shade, one to a file.

pub(crate) mod backdrop;
mod cull;
pub(crate) mod geometry;
mod inputs;
pub(crate) mod lighting;
mod occluders;
pub(crate) mod transparency;
mod variant;
pub(crate) mod waves;

use std::sync::Arc;

use glam::Vec4;
use quadriga::gpu::Format;
use quadriga::graph::BufferId;

pub(crate) use cull::{Culling, THREADS};
pub(crate) use inputs::Inputs;
pub(crate) use occluders::CELL;
pub(crate) use variant::{Stage, Variant, Vertices};
use waves::Wave;

use crate::draw_list::Item;
use crate::model::Model;
use crate::programs::Programs;
use crate::resident::Resident;
use crate::shot::Shot;
use crate::sight::Sight;

/// A surface as `deferred.wgsl` packs it.
pub(crate) const SURFACE_FORMAT: Format = Format::Rgba32Uint;
pub(crate) const TRANSPARENT_FORMAT: Format = Format::Rgba16Float;

/// Some geometry as the camera or a light sees it, with all that one GPU needs to draw it.
#[derive(Clone)]
pub(crate) struct Job {
    pub model: Arc<Model>,
    pub resident: Arc<Resident>,
    pub programs: Arc<Programs>,
    pub shot: Arc<Shot>,
    pub sight: Arc<Sight>,
    pub items: Vec<Item>,
    /// Where a swarm's bodies are.
    pub bodies: Option<BufferId>,
    pub tint: Vec4,
    pub casts_shadows: bool,
}

impl Job {
    pub fn gpu(&self) -> usize {
        self.resident.index
    }

    fn culling(&self) -> Option<&Culling> {
        self.resident.culling.as_ref().filter(|_| self.shot.view.cull && !self.items.is_empty())
    }
}
