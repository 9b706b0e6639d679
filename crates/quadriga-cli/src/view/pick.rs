//! Ray casting on the CPU, to find the surface under the cursor.

use glam::{DVec3, Vec3};
use quadriga_scene::{Aabb, Chunk, Cluster, Scene, Topology};

/// The distance from `origin` to the nearest surface along `direction`, in multiples of its length.
/// Lines and points are too thin to hit, so the bounding boxes of their clusters stand for them.
pub fn nearest_hit(scene: &Scene, origin: DVec3, direction: DVec3) -> Option<f64> {
    let mut nearest = f64::INFINITY;
    for instance in scene.instances() {
        let to_mesh = instance.transform.inverse();
        if !to_mesh.is_finite() {
            continue;
        }
        let ray = Ray {
            origin: to_mesh.transform_point3(origin),
            direction: to_mesh.transform_vector3(direction),
        };
        for chunk in &scene.meshes[instance.mesh].chunks {
            if ray.intersect_box(&chunk.bounds).is_some_and(|entry| entry < nearest) {
                let hits = chunk.clusters.iter().filter_map(|it| ray.intersect_cluster(chunk, it));
                nearest = hits.fold(nearest, f64::min);
            }
        }
    }
    nearest.is_finite().then_some(nearest)
}

/// Each intersection is given as a distance from the origin, in multiples of the direction.
#[derive(Clone, Copy)]
struct Ray {
    origin: DVec3,
    direction: DVec3,
}

impl Ray {
    fn intersect_cluster(self, chunk: &Chunk, cluster: &Cluster) -> Option<f64> {
        let entry = self.intersect_box(&cluster.bounds)?;
        if chunk.topology != Topology::Triangles {
            // A box that holds the ray's origin is not in front of it.
            return (entry > 0.0).then_some(entry);
        }
        let position =
            |index: u16| Vec3::from(chunk.vertices[usize::from(index)].position).as_dvec3();
        let (triangles, _) = chunk.indices[cluster.indices()].as_chunks::<3>();
        let hits =
            triangles.iter().filter_map(|indices| self.intersect_triangle(indices.map(position)));
        hits.reduce(f64::min)
    }

    /// The slab test. It gives 0 for a ray that starts inside the box.
    fn intersect_box(self, bounds: &Aabb) -> Option<f64> {
        let to_min = (bounds.min.as_dvec3() - self.origin) / self.direction;
        let to_max = (bounds.max.as_dvec3() - self.origin) / self.direction;
        // `f64::max` and `min` ignore the NaN of a ray that lies in one of the box's sides.
        let entry = to_min.min(to_max).to_array().into_iter().fold(0.0, f64::max);
        let exit = to_min.max(to_max).to_array().into_iter().fold(f64::INFINITY, f64::min);
        (entry <= exit).then_some(entry)
    }

    /// Möller and Trumbore, "Fast, Minimum Storage Ray/Triangle Intersection", 1997.
    fn intersect_triangle(self, [a, b, c]: [DVec3; 3]) -> Option<f64> {
        let edge1 = b - a;
        let edge2 = c - a;
        let offset = self.origin - a;
        let p = self.direction.cross(edge2);
        let q = offset.cross(edge1);
        let determinant = edge1.dot(p);
        let u = offset.dot(p) / determinant;
        let v = self.direction.dot(q) / determinant;
        let distance = edge2.dot(q) / determinant;
        (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && distance > 0.0).then_some(distance)
    }
}
