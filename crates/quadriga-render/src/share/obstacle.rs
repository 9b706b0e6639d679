//! What keeps a scene from being drawn in shares.

use std::fmt;

use crate::host_scene::HostScene;
use crate::pipeline_key::PipelineKey;
use crate::renderer::SceneRenderer;
use crate::view::View;

/// An unsupported feature: something that the shares of a scene cannot draw apart.
#[doc(alias = "unsupported feature")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// A full-screen shader behind the geometry.
    Backdrop,
    /// One share's geometry would have to shadow another's.
    Shadows,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Backdrop => "a backdrop",
            Self::Shadows => "shadows",
        })
    }
}

impl Obstacle {
    pub(super) fn find(host: &HostScene, view: &View) -> Option<Self> {
        if host.scene.backdrop.is_some() {
            Some(Self::Backdrop)
        } else if PipelineKey::new(host, view).shadow_count > 0 {
            Some(Self::Shadows)
        } else {
            None
        }
    }
}

impl SceneRenderer {
    /// What this view has that shares of the scene cannot draw apart, if anything.
    pub fn obstacle_to_sharing(&self, view: &View) -> Option<Obstacle> {
        Obstacle::find(&self.scenes().host, view)
    }
}
