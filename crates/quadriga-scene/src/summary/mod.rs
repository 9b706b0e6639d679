//! Measurements of a scene in world space.

mod area;
mod extent;

use crate::{Bounds, Scene, Topology};

/// Scene statistics: what a scene holds, in world space and with every instance counted.
#[doc(alias = "statistics")]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of triangles.
    pub triangles: u64,
    /// The number of line segments.
    pub lines: u64,
    /// The number of points.
    pub points: u64,
    /// The area of the triangles. It is estimated from a sample if instances that are stretched or
    /// sheared have more than 268 million triangles beyond those of their meshes.
    pub area: f64,
    /// See [`Scene::bounds`].
    pub bounds: Option<Bounds>,
    /// The number of materials.
    pub materials: usize,
    /// The number of textures.
    pub textures: usize,
}

impl Scene {
    /// The smallest box around all that is drawn, or `None` if there is no geometry.
    ///
    /// Only rotated instances have their vertices visited. A [share](Self::join) gives the whole's.
    pub fn bounds(&self) -> Option<Bounds> {
        self.whole.as_ref().map_or_else(|| extent::of_scene(self), |whole| whole.bounds)
    }

    /// The number of triangles, lines or points, with every instance counted.
    pub fn count(&self, topology: Topology) -> u64 {
        let counts: Vec<u64> =
            self.meshes.iter().map(|mesh| mesh.primitive_count(topology)).collect();
        self.nodes.iter().filter_map(|node| node.mesh).map(|mesh| counts[mesh]).sum()
    }

    /// Counts and measures the scene. This visits every triangle of every mesh.
    pub fn summary(&self) -> Summary {
        Summary {
            triangles: self.count(Topology::Triangles),
            lines: self.count(Topology::Lines),
            points: self.count(Topology::Points),
            area: area::of_scene(self),
            bounds: self.bounds(),
            materials: self.materials.len(),
            textures: self.textures.len(),
        }
    }
}
