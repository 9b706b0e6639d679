//! Fills concave faces inside their outline.
//!
//! Readers store every face as a fan, since its positions may not have been read yet. A fan is
//! right for a convex face; the others are redone here, small ones by ear clipping and large ones
//! by a plane sweep.

mod front;
mod plane_sweep;
mod treap;

use earcut::Earcut;
use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::grain::GRAIN_SIZE;
use super::raw::{Polygon, RawMesh, face_normal};

/// Ear clipping makes better shaped triangles, but its time can grow with the cube of the sides.
const MAX_CLIPPED_SIDES: usize = 128;

pub(super) fn fix_concave_polygons(raw: &mut RawMesh) {
    let polygons = std::mem::take(&mut raw.polygons);
    let fixes: Vec<(usize, Vec<usize>)> = polygons
        .par_iter()
        .with_min_len(GRAIN_SIZE)
        .filter_map(|&polygon| Some((polygon.first_corner as usize, triangulate(raw, polygon)?)))
        .collect();

    let RawMesh { indices, normals, uvs, colors, .. } = raw;
    for indices in [indices, &mut normals.indices, &mut uvs.indices, &mut colors.indices] {
        for (first, corners) in &fixes {
            // An attribute's indices stop after the last face that has it.
            if first + corners.len() <= indices.len() {
                let reordered: Vec<u32> = corners.iter().map(|&corner| indices[corner]).collect();
                indices[*first..][..corners.len()].copy_from_slice(&reordered);
            }
        }
    }
}

/// The corners that should replace the polygon's fan, or `None` if the fan will do.
fn triangulate(raw: &RawMesh, polygon: Polygon) -> Option<Vec<usize>> {
    let first = polygon.first_corner as usize;
    let sides = polygon.sides as usize;
    let corner = |nth: usize| first + if nth < 2 { nth } else { 3 * nth - 4 };
    let position = |nth: usize| raw.position(corner(nth));
    let fan = (2..sides).map(|nth| face_normal([0, nth - 1, nth].map(position)));
    let normal = fan.clone().sum::<DVec3>().try_normalize()?;
    if fan.into_iter().all(|triangle| triangle.dot(normal) >= 0.0) {
        return None;
    }

    let outline = (0..sides).map(|nth| position(nth).as_dvec3());
    let mut triangles = if sides <= MAX_CLIPPED_SIDES {
        clip_ears(outline, position(0).as_dvec3(), normal)
    } else {
        // Leaving out an axis rounds nothing, so corners that are in line stay so.
        let axis = normal.abs().max_position();
        let flatten = |point: DVec3| DVec2::new(point[(axis + 1) % 3], point[(axis + 2) % 3]);
        plane_sweep::triangulate(&outline.map(flatten).collect::<Vec<_>>())?
    };
    if triangles.is_empty() {
        return None;
    }
    for triangle in triangles.as_chunks_mut::<3>().0 {
        if face_normal(triangle.map(position)).dot(normal) < 0.0 {
            triangle.swap(1, 2);
        }
    }
    // Collinear and repeated corners may be skipped; triangles with no area take the places left over.
    triangles.resize(3 * (sides - 2), 0);
    Some(triangles.into_iter().map(corner).collect())
}

fn clip_ears(outline: impl Iterator<Item = DVec3>, origin: DVec3, normal: DVec3) -> Vec<usize> {
    let (across, up) = normal.any_orthonormal_pair();
    let outline = outline.map(|point| [(point - origin).dot(across), (point - origin).dot(up)]);
    let mut triangles = Vec::new();
    Earcut::new().earcut(outline, &[], &mut triangles);
    triangles
}
