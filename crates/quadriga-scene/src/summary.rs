//! Measurements of a scene in world space.

use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;

use crate::{Bounds, Chunk, Instance, Scene, Topology};

/// What a scene holds, in world space and with every instance counted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of triangles.
    pub triangles: u64,
    /// The number of line segments.
    pub lines: u64,
    /// The number of points.
    pub points: u64,
    /// The area of the triangles.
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
        if let Some(whole) = &self.whole {
            return whole.bounds;
        }
        self.placed_chunks(&self.instances())
            .filter_map(|(chunk, transform)| exact_bounds(chunk, transform))
            .reduce_with(Bounds::union)
    }

    /// The number of triangles, lines or points, with every instance counted.
    pub fn count(&self, topology: Topology) -> u64 {
        self.placed_chunks(&self.instances())
            .filter(|(chunk, _)| chunk.topology == topology)
            .map(|(chunk, _)| chunk.primitive_count() as u64)
            .sum()
    }

    /// Counts and measures the scene. This visits every triangle.
    pub fn summary(&self) -> Summary {
        let instances = self.instances();
        // Summed in order, so that the last digits do not depend on the threads.
        let areas: Vec<f64> = self
            .placed_chunks(&instances)
            .map(|(chunk, transform)| area(chunk, transform))
            .collect();
        Summary {
            triangles: self.count(Topology::Triangles),
            lines: self.count(Topology::Lines),
            points: self.count(Topology::Points),
            area: areas.iter().fold(0.0, |sum, area| sum + area),
            bounds: self.bounds(),
            materials: self.materials.len(),
            textures: self.textures.len(),
        }
    }

    fn placed_chunks<'a>(
        &'a self,
        instances: &'a [Instance],
    ) -> impl ParallelIterator<Item = (&'a Chunk, &'a DAffine3)> {
        instances.par_iter().flat_map(|Instance { mesh, transform }| {
            self.meshes[*mesh].chunks.par_iter().map(move |chunk| (chunk, transform))
        })
    }
}

fn exact_bounds(chunk: &Chunk, transform: &DAffine3) -> Option<Bounds> {
    let keeps_axes =
        (0..3).all(|row| transform.matrix3.row(row).cmpne(DVec3::ZERO).bitmask().count_ones() <= 1);
    if keeps_axes {
        return Some(chunk.bounds.transformed(transform));
    }
    let positions = chunk.vertices.iter().map(|vertex| Vec3::from(vertex.position).as_dvec3());
    positions
        .map(|position| Bounds::point(transform.transform_point3(position)))
        .reduce(Bounds::union)
}

fn area(chunk: &Chunk, transform: &DAffine3) -> f64 {
    if chunk.topology != Topology::Triangles {
        return 0.0;
    }
    let position = |index: u16| Vec3::from(chunk.vertices[usize::from(index)].position).as_dvec3();
    let parallelograms = chunk.indices.as_chunks::<3>().0.iter().map(|triangle| {
        let [a, b, c] = triangle.map(position);
        (transform.matrix3 * (b - a)).cross(transform.matrix3 * (c - a)).length()
    });
    parallelograms.sum::<f64>() / 2.0
}
