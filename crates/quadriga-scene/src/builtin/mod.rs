//! Scenes generated in code, for demonstrations and benchmarks.

mod demo;
mod glass;
mod instances;
mod kind;
mod lights;
mod masonry;
mod plant;
mod props;
mod scan;
mod shapes;
mod swarm;
mod terrain;

use std::str::FromStr;

pub use kind::BuiltIn;

use crate::{Backdrop, Error, Result, Scene};

impl BuiltIn {
    /// Generates the scene with its load multiplied by `scale`. Those with geometry have a camera.
    ///
    /// The load is the textures' memory in `terrain`, the solver's iterations in `swarm`, the
    /// shader's loop in `pixels` and `lopsided`, and the triangles in the others.
    ///
    /// # Errors
    /// If `scale` is not positive, or asks for more than about 300 million triangles, a texture
    /// more than 16384 texels wide, or a shader so long that a driver would take it for hung.
    pub fn build(self, scale: f64) -> Result<Scene> {
        const BACKDROP_ITERATIONS: f64 = 256.0;
        let max = match self {
            Self::Demo | Self::Lights | Self::Glass => 1000.0,
            Self::Pixels | Self::Lopsided => 250.0,
            Self::Scan => 75.0,
            Self::Plant => 150.0,
            Self::Terrain => 64.0,
            Self::Swarm => 100.0,
        };
        if !(scale > 0.0 && scale <= max) {
            return Err(Error::Scale { scene: self.name(), scale, max });
        }
        let iterations = ((BACKDROP_ITERATIONS * scale).round() as u32).max(1);
        let only = |backdrop| Ok(Scene { backdrop: Some(backdrop), ..Scene::default() });
        match self {
            Self::Demo => demo::build(scale),
            Self::Pixels => only(Backdrop::Pixels { iterations }),
            Self::Lopsided => only(Backdrop::Lopsided { iterations }),
            Self::Scan => scan::build(scale),
            Self::Plant => plant::build(scale),
            Self::Terrain => terrain::build(scale),
            Self::Lights => lights::build(scale),
            Self::Glass => glass::build(scale),
            Self::Swarm => swarm::build(scale),
        }
    }
}

impl FromStr for BuiltIn {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|scene| scene.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::UnknownScene(name.to_owned()))
    }
}
