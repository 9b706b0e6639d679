//! What commands remember between calls while they are recorded.

use ash::vk;

use crate::pipeline::Targets;
use crate::recording::ResourceKey;
use crate::{Access, Buffer, Image, Pipeline, Rect, Swapchain};

/// The pipeline in force, and what it still needs.
#[derive(Default)]
pub(super) struct BoundState {
    pub pipeline: Option<Pipeline>,
    /// One bit for each descriptor set that has yet to be bound.
    pub missing_sets: u32,
    pub missing_push: bool,
    /// What each dispatch uses.
    pub uses: Vec<BoundUse>,
}

/// The use of a resource that a descriptor set binds.
pub(super) struct BoundUse {
    pub set: u32,
    pub key: ResourceKey,
    pub access: Access,
}

/// A render pass that has begun.
pub(super) struct Drawing {
    pub targets: Targets,
    pub area: Rect,
    pub vertex_buffers: usize,
    /// How many indices the bound index buffer holds.
    pub indices: Option<u64>,
    pub color_views: Vec<vk::ImageView>,
    pub depth_view: Option<vk::ImageView>,
    /// Roughly how many primitives have been drawn since drawing began or was last restarted.
    pub primitives: u32,
    /// The targets, if all are stored.
    pub stored: Option<Vec<Image>>,
    pub unchecked: UncheckedDraws,
}

/// The indirect draws of one drawing that have yet to be copied and checked.
#[derive(Default)]
pub(super) struct UncheckedDraws {
    /// How many command buffers run before the drawing's.
    pub position: usize,
    pub copies: Vec<DrawCopy>,
}

/// Consecutive draws that are to be copied into one buffer.
pub(super) struct DrawCopy {
    pub buffer: Buffer,
    pub first: u32,
    /// For each draw, how many indices its index buffer holds.
    pub limits: Vec<u32>,
    pub sources: Vec<(vk::Buffer, vk::BufferCopy)>,
}

/// An image that goes to a window when the commands are submitted.
pub(super) struct Presentation {
    pub swapchain: Swapchain,
    pub image: Image,
    pub area: Rect,
}
