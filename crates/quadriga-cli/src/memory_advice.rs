//! What a user is told when the GPUs' memory is too small. Each remedy is checked by a dry run
//! before it is suggested.

use quadriga::{Error, Shortfall, Sizing};
use quadriga_render::{Effects, SceneRenderer, Shading, View};

use crate::args::SMALLEST_SHADOW_MAP;

/// What a run asks of the GPUs' memory.
pub struct Demand {
    pub sizing: Sizing,
    pub renderer: SceneRenderer,
    pub view: View,
    pub compresses: bool,
}

impl Demand {
    /// Gives a refusal for lack of memory the remedies that would work. Other errors stay as they are.
    pub fn advise(&self, error: anyhow::Error) -> anyhow::Error {
        reword(error, |refusal| {
            let Ok(mut dry_run) = self.renderer.dry_run_of(&self.view, self.compresses) else {
                return format!("{refusal:#}");
            };
            let shortfall = self.sizing.shortfall(&mut *dry_run, refusal.failure.clone());
            // With no budget to name, something else has taken the memory, and no option is sure.
            let options = shortfall.enough_bytes.map(|_| self.options()).unwrap_or_default();
            [shortfall.to_string()].into_iter().chain(options).collect::<Vec<_>>().join("; or ")
        })
    }

    /// The program's options that would each be enough.
    fn options(&self) -> Vec<String> {
        let compressed_bytes = self.renderer.compressed_bytes();
        let compression = (compressed_bytes < self.renderer.bytes() && self.fits(&self.view, true))
            .then(|| {
                let mib = compressed_bytes.div_ceil(1 << 20);
                format!("--compress-textures, with which the scene needs {mib} MiB")
            });
        [compression, self.lighter_shadows(), self.no_effects()].into_iter().flatten().collect()
    }

    fn lighter_shadows(&self) -> Option<String> {
        let mut view = self.view;
        if !view.shadows || self.renderer.scene().lights.is_empty() {
            return None;
        }
        while view.shadow_side / 2 >= SMALLEST_SHADOW_MAP {
            view.shadow_side /= 2;
            if self.fits(&view, self.compresses) {
                return Some(format!("--shadow-size {}", view.shadow_side));
            }
        }
        view.shadows = false;
        self.fits(&view, self.compresses).then(|| "--shadows off".to_owned())
    }

    fn no_effects(&self) -> Option<String> {
        let mut view = self.view;
        view.effects = Effects::default();
        // Toon shading has outlines whenever --post is left out.
        view.effects.outline = view.shading == Shading::Toon;
        let helps = view.effects != self.view.effects && self.fits(&view, self.compresses);
        helps.then(|| "leaving out --post".to_owned())
    }

    fn fits(&self, view: &View, compresses: bool) -> bool {
        let dry_run = self.renderer.dry_run_of(view, compresses);
        dry_run.is_ok_and(|mut dry_run| self.sizing.is_sure_to_fit(&mut *dry_run))
    }
}

/// For a command that needs more than one team does, so that a team's remedies would not hold. It
/// says what it `needs` instead.
pub fn without_remedies(error: anyhow::Error, needs: &str) -> anyhow::Error {
    reword(error, |refusal| format!("{refusal:#}; {needs}"))
}

/// Replaces the words of the refusal in `error`, if it holds one.
fn reword(error: anyhow::Error, words: impl FnOnce(&Shortfall) -> String) -> anyhow::Error {
    let refusal = match error.downcast_ref() {
        Some(Error::Takeover { cause, .. }) => Some(&**cause),
        other => other,
    };
    let Some(Error::Memory(refusal)) = refusal else { return error };
    let message = error.to_string().replace(&refusal.to_string(), &words(refusal));
    error.context(message)
}
