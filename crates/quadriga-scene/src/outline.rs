//! What the shares of a scene tell each other.

use std::collections::BTreeSet;
use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::{Bounds, Camera, Light};

/// Scene metadata: what all shares of a scene must know of it, to be seen and lit alike.
///
/// Its serialised form is for processes of one version, and not to be stored.
#[doc(alias = "scene metadata")]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outline {
    /// See [`Scene::bounds`](crate::Scene::bounds).
    pub bounds: Option<Bounds>,
    /// Whether a material [needs reflections](crate::Material::needs_reflections).
    pub is_reflective: bool,
    /// Whether any geometry is blended.
    pub is_blended: bool,
    pub(crate) cameras: Vec<Camera>,
    pub(crate) lights: Vec<Light>,
    /// These are not paths, because serde refuses a path that is not UTF-8.
    pub(crate) source_files: BTreeSet<OsString>,
}
