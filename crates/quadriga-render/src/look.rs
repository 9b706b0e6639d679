//! What a view's options come to for one scene. Each look has pipelines of its own.

use quadriga::Layer;
use quadriga::gpu::{Format, GraphicsDesc};

use crate::model::Model;
use crate::passes::Stage;
use crate::{Effects, Pipeline, Shading, View};

/// A pixel's shadows fit one word, at four bits a light.
pub(crate) const MOST_SHADOWS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Look {
    /// Of the shaded colour.
    pub format: Format,
    /// The first stage that opaque surfaces go through.
    pub opaque: Stage,
    /// How many of the first lights cast shadows.
    pub shadows: usize,
    pub shows_sky: bool,
    pub is_tone_mapped: bool,
    pub effects: Effects,
    is_toon: bool,
}

impl Look {
    pub fn new(model: &Model, view: &View) -> Self {
        let is_lit = view.shading != Shading::Unlit;
        let has_backdrop = model.scene.backdrop.is_some();
        let casts = is_lit && view.shadows && model.bounds.is_some() && !has_backdrop;
        let shadows = if casts { model.lights().len().min(MOST_SHADOWS) } else { 0 };
        let has_sky = model.scene.environment.is_some() && model.scene.shows_environment;
        Self {
            format: if view.effects.need_hdr() { Format::Rgba16Float } else { Layer::COLOR_FORMAT },
            opaque: match (view.pipeline, shadows) {
                // A backdrop is colour, with no surface to light.
                _ if has_backdrop => Stage::Forward,
                (Pipeline::Deferred, _) | (Pipeline::Auto, 1..) => Stage::Surfaces,
                (_, 0) => Stage::Forward,
                _ => Stage::Depth,
            },
            shadows,
            shows_sky: has_sky && is_lit && view.shows_sky && view.background.is_some(),
            // The headlight is made for the screen as it is.
            is_tone_mapped: view.tone_map && is_lit && model.sky.is_some(),
            effects: view.effects,
            is_toon: view.shading == Shading::Toon,
        }
    }

    /// Sets the switches of `shade.wgsl`.
    pub fn constants<'a>(&self, desc: GraphicsDesc<'a>) -> GraphicsDesc<'a> {
        // Without effects that need the full range, no pass is spent on tone mapping.
        desc.constant("IS_TONE_MAPPED", self.is_tone_mapped && !self.effects.need_hdr())
            .constant("IS_TOON", self.is_toon)
            .constant("SHADOW_MASKS", self.shadows as u32)
    }
}
