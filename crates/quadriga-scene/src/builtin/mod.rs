//! Scenes generated in code, for demonstrations and benchmarks.

mod demo;
mod plant;
mod scan;
mod shapes;

use std::fmt;
use std::str::FromStr;

use crate::{Backdrop, Error, Result, Scene};

/// A scene that needs no files. All are deterministic, with +Y up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BuiltIn {
    /// A colonnade around a few sculptures: textures, vertex colours and instances.
    Demo,
    /// One full-screen, long-running fragment shader.
    Pixels,
    /// The same, with the cost in one corner that moves.
    Lopsided,
    /// One dense closed surface of about four million triangles.
    Scan,
    /// Thousands of distinct parts, many hidden behind others.
    Plant,
}

impl BuiltIn {
    /// Every built-in scene.
    pub const ALL: [Self; 5] = [Self::Demo, Self::Pixels, Self::Lopsided, Self::Scan, Self::Plant];

    /// The name that [`FromStr`] accepts.
    pub fn name(self) -> &'static str {
        match self {
            Self::Demo => "demo",
            Self::Pixels => "pixels",
            Self::Lopsided => "lopsided",
            Self::Scan => "scan",
            Self::Plant => "plant",
        }
    }

    /// Generates the scene with its load multiplied by `scale`. Those with geometry have a camera.
    ///
    /// # Errors
    /// If `scale` is not positive, or asks for more than about 300 million triangles or a shader
    /// so long that a driver would take it for hung.
    pub fn build(self, scale: f64) -> Result<Scene> {
        let max = match self {
            Self::Demo => 1000.0,
            Self::Pixels | Self::Lopsided => 250.0,
            Self::Scan => 75.0,
            Self::Plant => 150.0,
        };
        if !(scale > 0.0 && scale <= max) {
            return Err(Error::Scale { scene: self.name(), scale, max });
        }
        let iterations = ((256.0 * scale).round() as u32).max(1);
        let only = |backdrop| Ok(Scene { backdrop: Some(backdrop), ..Scene::default() });
        match self {
            Self::Demo => demo::build(scale),
            Self::Pixels => only(Backdrop::Pixels { iterations }),
            Self::Lopsided => only(Backdrop::Lopsided { iterations }),
            Self::Scan => scan::build(scale),
            Self::Plant => plant::build(scale),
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

impl fmt::Display for BuiltIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
