//! Scenes generated in code, for demonstrations and benchmarks.

mod demo;
mod glass;
mod lights;
mod masonry;
mod plant;
mod props;
mod scan;
mod shapes;
mod swarm;
mod terrain;

use std::fmt;
use std::str::FromStr;

use glam::DAffine3;

use crate::{Backdrop, Error, MeshData, Node, Result, Scene};

/// A scene that needs no files. All are deterministic, with +Y up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BuiltIn {
    /// A colonnade around sculptures of metal and glass, under a low sun.
    Demo,
    /// One full-screen, long-running fragment shader.
    Pixels,
    /// The same, with the cost in one corner that moves.
    Lopsided,
    /// One dense closed surface of about four million triangles.
    Scan,
    /// Thousands of distinct parts, many hidden behind others.
    Plant,
    /// Twelve sections of land, each with a texture of its own that is 2048 texels square.
    Terrain,
    /// A vaulted hall with four moving point lights and a camera path.
    Lights,
    /// Transparent and opaque objects that interlock.
    Glass,
    /// 512 fish that a costly simulation moves.
    Swarm,
}

impl BuiltIn {
    /// Every built-in scene.
    pub const ALL: [Self; 9] = [
        Self::Demo,
        Self::Pixels,
        Self::Lopsided,
        Self::Scan,
        Self::Plant,
        Self::Terrain,
        Self::Lights,
        Self::Glass,
        Self::Swarm,
    ];

    /// The name that [`FromStr`] accepts.
    pub fn name(self) -> &'static str {
        match self {
            Self::Demo => "demo",
            Self::Pixels => "pixels",
            Self::Lopsided => "lopsided",
            Self::Scan => "scan",
            Self::Plant => "plant",
            Self::Terrain => "terrain",
            Self::Lights => "lights",
            Self::Glass => "glass",
            Self::Swarm => "swarm",
        }
    }

    /// Generates the scene with its load multiplied by `scale`. Those with geometry have a camera.
    ///
    /// The load is the textures' memory in `terrain`, the solver's iterations in `swarm`, the
    /// shader's loop in `pixels` and `lopsided`, and the triangles in the others.
    ///
    /// # Errors
    /// If `scale` is not positive, or asks for more than about 300 million triangles, a texture
    /// more than 16384 texels wide, or a shader so long that a driver would take it for hung.
    pub fn build(self, scale: f64) -> Result<Scene> {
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
        let iterations = ((256.0 * scale).round() as u32).max(1);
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

impl fmt::Display for BuiltIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Multiplies the steps along each side of a surface so that its triangles go with `scale`.
fn detail(scale: f64) -> impl Fn(u32) -> u32 + Copy {
    move |steps| ((f64::from(steps) * scale.sqrt()).round() as u32).max(4)
}

/// Adds a mesh, and a node for each place.
fn place(
    scene: &mut Scene,
    name: &str,
    data: MeshData,
    places: impl IntoIterator<Item = DAffine3>,
) -> Result<()> {
    let mesh = scene.add_mesh(data)?;
    for place in places {
        scene.add_node(Node::new(name, mesh, place))?;
    }
    Ok(())
}
