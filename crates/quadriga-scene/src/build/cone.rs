//! A narrow cone around the normals of a cluster.
//!
//! Its axis starts at their mean, and steps towards the furthest one, as in Bădoiu and Clarkson,
//! "Smaller Core-Sets for Balls", 2003.

use glam::{Vec3, Vec3A};

use super::raw::face_normal;
use crate::{Cone, Vertex};

const STEPS: u8 = 6;
/// This covers the rounding of the normals and of their dot products.
const SLACK: f32 = 1e-5;

pub(super) fn around(vertices: &[Vertex], indices: &[u16]) -> Cone {
    let position = |index: u16| Vec3::from(vertices[usize::from(index)].position);
    let normals: Vec<Vec3A> = (indices.as_chunks::<3>().0.iter())
        .filter_map(|triangle| {
            Some(face_normal(triangle.map(position)).try_normalize()?.as_vec3a())
        })
        .collect();

    let mut center = normals.iter().sum::<Vec3A>();
    let mut best = Cone::NONE;
    for step in 0..STEPS {
        let Some(axis) = center.try_normalize() else { break };
        let mut least = 1.0;
        let mut furthest = axis;
        for &normal in &normals {
            let cosine = normal.dot(axis);
            if cosine < least {
                least = cosine;
                furthest = normal;
            }
        }
        if least - SLACK > best.cutoff.max(0.0) {
            best = Cone { axis: axis.into(), cutoff: least - SLACK };
        }
        center = axis.lerp(furthest, 1.0 / f32::from(5 + 2 * step));
    }
    best
}
