//! The area of a scene, in a time that does not grow with instances times triangles.

use glam::{DMat3, Vec3};
use rayon::prelude::*;

use crate::{Chunk, Instance, Mesh, Scene, Topology};

/// How many triangles of distorted instances are visited, beyond those that the meshes hold.
const MAX_VISITS: u64 = 1 << 28;
/// How many are sampled if there are more.
const SAMPLES: u64 = 1 << 25;

pub(super) fn of_scene(scene: &Scene) -> f64 {
    let instance_of = scene.instance_of_node();
    let triangles: Vec<u64> =
        scene.meshes.iter().map(|mesh| mesh.primitive_count(Topology::Triangles)).collect();
    let areas: Vec<f64> =
        scene.meshes.par_iter().map(|mesh| of_mesh(mesh, &DMat3::IDENTITY, 0, 1)).collect();

    let distorted = (scene.nodes.par_iter().filter_map(&instance_of))
        .filter(|instance| uniform_growth(&instance.transform.matrix3).is_none());
    let visits: u64 = distorted.map(|instance| triangles[instance.mesh]).sum();
    let is_exact = visits <= MAX_VISITS + triangles.iter().sum::<u64>();
    // An odd stride does not fall in step with pairs of triangles or of nodes.
    let stride = if is_exact { 1 } else { visits.div_ceil(SAMPLES) as usize | 1 };

    let of_instance = |nth: usize, Instance { mesh, transform }| {
        match uniform_growth(&transform.matrix3) {
            Some(growth) => growth * areas[mesh],
            // Successive instances take different triangles, so that their errors cancel.
            None => {
                stride as f64
                    * of_mesh(&scene.meshes[mesh], &transform.matrix3, nth % stride, stride)
            }
        }
    };
    let of_node =
        |(nth, node)| instance_of(node).map_or(0.0, |instance| of_instance(nth, instance));
    in_order(&scene.nodes.par_iter().enumerate().map(of_node).collect::<Vec<_>>())
}

/// A sum whose last digits do not depend on the threads.
fn in_order(areas: &[f64]) -> f64 {
    areas.iter().fold(0.0, |sum, area| sum + area)
}

/// The factor by which a matrix multiplies all areas, if it only rotates, mirrors and scales evenly.
fn uniform_growth(matrix: &DMat3) -> Option<f64> {
    /// Files store rotations in single precision.
    const TOLERANCE: f64 = 4.0 * f32::EPSILON as f64;
    let products = matrix.transpose() * *matrix;
    let growth =
        products.x_axis.x + (products.y_axis.y + products.z_axis.z - 2.0 * products.x_axis.x) / 3.0;
    products.abs_diff_eq(DMat3::IDENTITY * growth, TOLERANCE * growth).then_some(growth)
}

/// The area of every `stride`th triangle of each chunk, from `first` on.
fn of_mesh(mesh: &Mesh, matrix: &DMat3, first: usize, stride: usize) -> f64 {
    let areas = mesh.chunks.par_iter().map(|chunk| of_chunk(chunk, matrix, first, stride));
    in_order(&areas.collect::<Vec<_>>())
}

fn of_chunk(chunk: &Chunk, matrix: &DMat3, first: usize, stride: usize) -> f64 {
    if chunk.topology != Topology::Triangles {
        return 0.0;
    }
    let position = |index: u16| Vec3::from(chunk.vertices[usize::from(index)].position).as_dvec3();
    let parallelogram = |triangle: &[u16; 3]| {
        let [a, b, c] = triangle.map(position);
        (*matrix * (b - a)).cross(*matrix * (c - a)).length()
    };
    let triangles = chunk.indices.as_chunks::<3>().0.get(first..).unwrap_or_default().iter();
    // The plain loop is the faster one, and the one that every ordinary file takes.
    let doubled: f64 = match stride {
        1 => triangles.map(parallelogram).sum(),
        _ => triangles.step_by(stride).map(parallelogram).sum(),
    };
    doubled / 2.0
}
