//! What would help when the GPUs' memory is too small. Each remedy is checked by a dry run before it
//! is suggested.

use quadriga::{Shortfall, Sizing};
use quadriga_render::{Effects, SceneRenderer, Shading, View};

use crate::{Error, OutOfMemory, Remedy};

/// Memory that a session's caller holds on each GPU, such as that of a window.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReservedMemory {
    /// For each pixel of the picture.
    pub bytes_per_pixel: u64,
    /// Whatever the picture's size.
    pub fixed_bytes: u64,
}

impl ReservedMemory {
    pub(crate) fn bytes(self, [width, height]: [u32; 2]) -> u64 {
        self.bytes_per_pixel * u64::from(width) * u64::from(height) + self.fixed_bytes
    }
}

/// The refusal for lack of memory that `error` is, or that stopped a takeover after a loss.
pub fn shortfall_in(error: &quadriga::Error) -> Option<&Shortfall> {
    match error {
        quadriga::Error::Memory(shortfall) => Some(shortfall),
        quadriga::Error::Takeover { cause, .. } => shortfall_in(cause),
        _ => None,
    }
}

/// What a render asks of the GPUs' memory.
pub(crate) struct MemoryDemand<'a> {
    pub sizing: Sizing,
    pub renderer: &'a SceneRenderer,
    pub view: View,
    pub compresses_textures: bool,
}

impl MemoryDemand<'_> {
    /// Gives a refusal for lack of memory the remedies that would work. Other errors stay as they are.
    pub fn add_remedies(&self, error: quadriga::Error) -> Error {
        let Some(refusal) = shortfall_in(&error) else { return error.into() };
        // The team knows only its frame, which may be a tile, and nothing of what the caller holds.
        // So the figures are worked out again for the whole render.
        let mut cause = format!("{refusal:#}");
        let mut remedies = Vec::new();
        if let Ok(mut dry_run) = self.renderer.dry_run_of(&self.view, self.compresses_textures) {
            let shortfall = self.sizing.shortfall(&mut *dry_run, refusal.failure.clone());
            cause = shortfall.to_string();
            // With no budget to name, something else has taken the memory, and no remedy is sure.
            if shortfall.enough_bytes.is_some() {
                let found = [self.compression(), self.lighter_shadows(), self.no_effects()];
                remedies.extend(found.into_iter().flatten());
            }
        }
        let message = error.to_string().replace(&refusal.to_string(), &cause);
        Error::Memory(Box::new(OutOfMemory { message, remedies, refusal: error }))
    }

    fn compression(&self) -> Option<Remedy> {
        let scene_bytes = self.renderer.compressed_bytes();
        let helps = scene_bytes < self.renderer.bytes() && self.fits(&self.view, true);
        helps.then_some(Remedy::CompressTextures { scene_bytes })
    }

    fn lighter_shadows(&self) -> Option<Remedy> {
        let mut view = self.view;
        if !view.shadows || self.renderer.scene().lights.is_empty() {
            return None;
        }
        while view.shadow_side / 2 >= View::MIN_SHADOW_SIDE {
            view.shadow_side /= 2;
            if self.fits(&view, self.compresses_textures) {
                return Some(Remedy::ShadowSide(view.shadow_side));
            }
        }
        view.shadows = false;
        self.fits(&view, self.compresses_textures).then_some(Remedy::NoShadows)
    }

    fn no_effects(&self) -> Option<Remedy> {
        let mut view = self.view;
        view.effects = Effects::default();
        // The program gives toon shading its outlines whenever no effect is named.
        view.effects.outline = view.shading == Shading::Toon;
        let helps = view.effects != self.view.effects && self.fits(&view, self.compresses_textures);
        helps.then_some(Remedy::NoEffects)
    }

    fn fits(&self, view: &View, compresses_textures: bool) -> bool {
        let dry_run = self.renderer.dry_run_of(view, compresses_textures);
        dry_run.is_ok_and(|mut dry_run| self.sizing.is_sure_to_fit(&mut *dry_run))
    }
}
