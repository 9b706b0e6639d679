//! The exact bounds of a scene. Geometry whose box cannot widen them is not visited.

use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;

use crate::{Aabb, Bounds, Chunk, Instance, Mesh, Scene, kd};

/// Holds nothing, and leaves any box as it is in a union.
const EMPTY: Bounds = Bounds { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };
/// A mesh with this many rotated instances repays the building of a [`VertexTree`].
const MANY_INSTANCES: usize = 64;

pub(super) fn of_scene(scene: &Scene) -> Option<Bounds> {
    let instance_of = scene.instance_of_node();
    let mut rotated = vec![0; scene.meshes.len()];
    for Instance { mesh, transform } in scene.nodes.iter().filter_map(&instance_of) {
        rotated[mesh] += usize::from(!keeps_axes(&transform));
    }
    let trees: Vec<Option<VertexTree>> = (scene.meshes.par_iter().zip(rotated))
        .map(|(mesh, rotated)| (rotated >= MANY_INSTANCES).then(|| VertexTree::new(mesh)))
        .collect();

    let widen = |bounds, Instance { mesh, transform }| {
        let chunks = scene.meshes[mesh].chunks.iter();
        if keeps_axes(&transform) {
            chunks.map(|chunk| chunk.bounds.transformed(&transform)).fold(bounds, Bounds::union)
        } else if let Some(tree) = &trees[mesh] {
            tree.widen(bounds, &transform)
        } else {
            chunks.fold(bounds, |bounds, chunk| widen_by_clusters(bounds, chunk, &transform))
        }
    };
    let instances = scene.nodes.par_iter().filter_map(&instance_of);
    let bounds = instances.fold(|| EMPTY, widen).reduce(|| EMPTY, Bounds::union);
    (bounds != EMPTY).then_some(bounds)
}

fn keeps_axes(transform: &DAffine3) -> bool {
    (0..3).all(|row| transform.matrix3.row(row).cmpne(DVec3::ZERO).bitmask().count_ones() <= 1)
}

fn widen_by_clusters(mut bounds: Bounds, chunk: &Chunk, transform: &DAffine3) -> Bounds {
    if holds(&bounds, &chunk.bounds, transform) {
        return bounds;
    }
    for cluster in &chunk.clusters {
        if !holds(&bounds, &cluster.bounds, transform) {
            let indices = chunk.indices[cluster.indices()].iter();
            let points = indices.map(|&index| chunk.vertices[usize::from(index)].position.into());
            bounds = widen_by_points(bounds, points, transform);
        }
    }
    bounds
}

fn widen_by_points(
    bounds: Bounds,
    points: impl Iterator<Item = Vec3>,
    transform: &DAffine3,
) -> Bounds {
    let placed = points.map(|point| Bounds::point(transform.transform_point3(point.as_dvec3())));
    placed.fold(bounds, Bounds::union)
}

/// A k-d tree of a mesh's vertices. Its boxes are tight even where long triangles make those of
/// the clusters as large as the mesh.
enum VertexTree {
    Leaf(Aabb, Vec<Vec3>),
    Branch(Aabb, Box<[VertexTree; 2]>),
}

impl VertexTree {
    const LEAF_SIZE: usize = 32;

    fn new(mesh: &Mesh) -> Self {
        let vertices = mesh.chunks.iter().flat_map(|chunk| &chunk.vertices);
        let mut items: Vec<kd::Point> =
            vertices.map(|vertex| kd::Point { center: vertex.position.into(), id: 0 }).collect();
        kd::sort(&mut items, Self::LEAF_SIZE);
        Self::over(&items)
    }

    fn over(items: &[kd::Point]) -> Self {
        if items.len() <= Self::LEAF_SIZE {
            let points: Vec<Vec3> = items.iter().map(|item| item.center).collect();
            let boxes = points.iter().map(|&point| Aabb { min: point, max: point });
            return Self::Leaf(boxes.fold(Aabb::EMPTY, Aabb::union), points);
        }
        let (low, high) = items.split_at(kd::cut(items.len(), Self::LEAF_SIZE));
        let halves = [low, high].map(Self::over);
        Self::Branch(halves[0].bounds().union(*halves[1].bounds()), Box::new(halves))
    }

    fn bounds(&self) -> &Aabb {
        let (Self::Leaf(bounds, _) | Self::Branch(bounds, _)) = self;
        bounds
    }

    fn widen(&self, bounds: Bounds, transform: &DAffine3) -> Bounds {
        match self {
            _ if holds(&bounds, self.bounds(), transform) => bounds,
            Self::Leaf(_, points) => widen_by_points(bounds, points.iter().copied(), transform),
            Self::Branch(_, halves) => {
                halves.iter().fold(bounds, |bounds, half| half.widen(bounds, transform))
            }
        }
    }
}

/// Whether `bounds` holds all of the transformed box. The terms are added in the order in which a
/// point is transformed, so rounding cannot put a point of the box outside.
fn holds(bounds: &Bounds, inner: &Aabb, transform: &DAffine3) -> bool {
    let mut min = DVec3::ZERO;
    let mut max = DVec3::ZERO;
    for axis in 0..3 {
        let [low, high] =
            [inner.min, inner.max].map(|end| transform.matrix3.col(axis) * f64::from(end[axis]));
        min += low.min(high);
        max += low.max(high);
    }
    (min + transform.translation).cmpge(bounds.min).all()
        && (max + transform.translation).cmple(bounds.max).all()
}
