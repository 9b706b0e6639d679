//! What lies under the cursor.

use glam::{DVec3, Vec3};
use quadriga_scene::{Aabb, Chunk, Scene, Topology};

/// How many times `direction` from `origin` the nearest surface is. Lines and points are too thin
/// to hit, so their clusters' boxes stand for them.
pub fn nearest_hit(scene: &Scene, origin: DVec3, direction: DVec3) -> Option<f64> {
    let mut nearest = f64::INFINITY;
    for instance in scene.instances() {
        let to_mesh = instance.transform.inverse();
        let ray = Ray {
            origin: to_mesh.transform_point3(origin),
            direction: to_mesh.transform_vector3(direction),
        };
        for chunk in scene.meshes[instance.mesh].chunks.iter().filter(|_| to_mesh.is_finite()) {
            if ray.enters(&chunk.bounds).is_some_and(|at| at < nearest) {
                nearest = ray.hits(chunk).fold(nearest, f64::min);
            }
        }
    }
    nearest.is_finite().then_some(nearest)
}

#[derive(Clone, Copy)]
struct Ray {
    origin: DVec3,
    direction: DVec3,
}

impl Ray {
    fn hits(self, chunk: &Chunk) -> impl Iterator<Item = f64> {
        let entered = chunk
            .clusters
            .iter()
            .filter_map(move |cluster| Some((cluster, self.enters(&cluster.bounds)?)));
        let hits = entered.filter_map(move |(cluster, entry)| {
            let corner =
                |index: u16| Vec3::from(chunk.vertices[usize::from(index)].position).as_dvec3();
            let triangles = chunk.indices[cluster.indices()].as_chunks::<3>().0.iter();
            match chunk.topology {
                Topology::Triangles => triangles
                    .filter_map(|corners| self.crosses(corners.map(corner)))
                    .reduce(f64::min),
                _ => Some(entry),
            }
        });
        hits.filter(|&at| at > 0.0)
    }

    fn enters(self, bounds: &Aabb) -> Option<f64> {
        let [low, high] = [bounds.min, bounds.max]
            .map(|corner| (corner.as_dvec3() - self.origin) / self.direction);
        // `f64::max` and `min` pass over the NaN of a ray that lies in one of the box's sides.
        let entry = low.min(high).to_array().into_iter().fold(0.0, f64::max);
        (entry <= low.max(high).to_array().into_iter().fold(f64::INFINITY, f64::min))
            .then_some(entry)
    }

    /// Möller and Trumbore, "Fast, Minimum Storage Ray/Triangle Intersection", 1997.
    fn crosses(self, [a, b, c]: [DVec3; 3]) -> Option<f64> {
        let (first, second, offset) = (b - a, c - a, self.origin - a);
        let (p, q) = (self.direction.cross(second), offset.cross(first));
        let [u, v, at] =
            [offset.dot(p), self.direction.dot(q), second.dot(q)].map(|part| part / first.dot(p));
        (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && at > 0.0).then_some(at)
    }
}
