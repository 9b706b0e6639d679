//! The list of the built-in scenes, and their names.

use std::fmt;

/// A procedural scene, which needs no files. All are deterministic, with +Y up.
#[doc(alias = "procedural scene")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BuiltIn {
    /// A colonnade around sculptures of metal and glass, under a low sun.
    Demo,
    /// One full-screen, long-running fragment shader.
    Pixels,
    /// A full-screen shader whose cost lies in one corner, which moves.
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

    /// The name that [`FromStr`](std::str::FromStr) accepts.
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
}

impl fmt::Display for BuiltIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
