//! The options of a view that select pipelines. Each key has a pipeline cache of its own.

use quadriga::Layer;
use quadriga::gpu::{Format, GraphicsDesc};

use crate::draw_phase::DrawPhase;
use crate::host_scene::HostScene;
use crate::post::effects::Effects;
use crate::view::{Pipeline, Shading, View};

/// The shadows of so many lights fit one word for each pixel, at four bits a light.
pub(crate) const MAX_SHADOWS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PipelineKey {
    /// The format of the shaded colour.
    pub format: Format,
    /// The first phase that opaque surfaces go through.
    pub opaque_phase: DrawPhase,
    /// How many of the first lights cast shadows.
    pub shadow_count: usize,
    pub shows_sky: bool,
    pub is_tone_mapped: bool,
    pub effects: Effects,
    is_toon: bool,
}

impl PipelineKey {
    pub fn new(host: &HostScene, view: &View) -> Self {
        let is_lit = view.shading != Shading::Unlit;
        let has_backdrop = host.scene.backdrop.is_some();
        let has_shadows = is_lit && view.shadows && host.bounds.is_some() && !has_backdrop;
        let shadow_count = if has_shadows { host.lights().len().min(MAX_SHADOWS) } else { 0 };
        let has_sky = host.scene.environment.is_some() && host.scene.shows_environment;
        Self {
            format: if view.effects.need_hdr() { Format::Rgba16Float } else { Layer::COLOR_FORMAT },
            opaque_phase: match (view.pipeline, shadow_count) {
                // A backdrop is colour, with no surface to light.
                _ if has_backdrop => DrawPhase::Forward,
                (Pipeline::Deferred, _) | (Pipeline::Auto, 1..) => DrawPhase::GBuffer,
                (_, 0) => DrawPhase::Forward,
                _ => DrawPhase::DepthPrepass,
            },
            shadow_count,
            shows_sky: has_sky && is_lit && view.shows_sky && view.background.is_some(),
            // The headlight never exceeds white by much, and is meant to be shown without tone mapping.
            is_tone_mapped: view.tone_map && is_lit && host.ibl.is_some(),
            effects: view.effects,
            is_toon: view.shading == Shading::Toon,
        }
    }

    /// Sets the specialisation constants of `shade.wgsl`.
    pub fn specialize<'a>(&self, desc: GraphicsDesc<'a>) -> GraphicsDesc<'a> {
        // Without effects that need the full range, no pass is spent on tone mapping.
        desc.constant("IS_TONE_MAPPED", self.is_tone_mapped && !self.effects.need_hdr())
            .constant("IS_TOON", self.is_toon)
            .constant("SHADOW_MASKS", self.shadow_count as u32)
    }
}
