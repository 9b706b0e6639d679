//! Computes the normals that a file leaves out.
//!
//! Nearly every vertex of a scan is smooth, so a first pass only sums face normals and notes the
//! vertices where they disagree. Those lie on a crease, between smoothing groups or between faces
//! of opposite winding; a second pass splits each into one vertex per side.

use std::ops::Range;

use glam::{DVec3, Mat3A, Vec3, Vec3A};
use rayon::prelude::*;

use super::grain::GRAIN_SIZE;
use super::raw::{RawMesh, Run, Shading, face_normal};
use crate::Topology;
use crate::mesh::encode_normal;

/// The cosine of 40°. Faces further apart than this meet in a crease, as at a 45° chamfer.
const CREASE_COSINE: f64 = 0.766;
/// Every summing thread reads all the indices, so more than this gain nothing.
const MAX_SUMMING_THREADS: usize = 8;
/// A vertex has at most this many sides, which bounds the work on degenerate input.
const MAX_SIDES: usize = 64;
/// The smoothing group of faces that have none. Those of files count from 1.
const NO_GROUP: u32 = 0;

/// The result of the first pass, which leaves the mesh as it is. Empty if no triangle needs it.
#[derive(Default)]
pub(super) struct SmoothNormals {
    /// There is one for each position.
    normals: Vec<[i16; 2]>,
    to_split: Vec<SplitCorner>,
}

/// The first pass.
pub(super) fn sum_smooth_normals(raw: &RawMesh) -> SmoothNormals {
    let is_smooth = |run: &&Run| {
        run.style.topology == Topology::Triangles && run.style.shading != Shading::Flat
    };
    let lacks_normals = |run: &&Run| {
        let corners = run.corners.clone().into_par_iter().with_min_len(GRAIN_SIZE);
        !raw.has_normal(run.corners.start) || corners.any(|corner| !raw.has_normal(corner))
    };
    let runs: Vec<&Run> = raw.runs.iter().filter(is_smooth).filter(lacks_normals).collect();
    if runs.is_empty() {
        return SmoothNormals::default();
    }
    let (normals, is_split) = sum_face_normals(raw, &runs);
    SmoothNormals { normals, to_split: corners_to_split(raw, &runs, &is_split) }
}

/// The second pass. Returns a normal for each position, or nothing, and may add positions.
pub(super) fn split_creases(raw: &mut RawMesh, smooth: SmoothNormals) -> Vec<[i16; 2]> {
    let SmoothNormals { mut normals, to_split: corners } = smooth;
    let same_vertex = |a: &SplitCorner, b: &SplitCorner| a.vertex == b.vertex;
    let split_normals: Vec<[i16; 2]> = if corners.len() < GRAIN_SIZE {
        corners.chunk_by(same_vertex).flat_map(|fan| normals_around(raw, fan)).collect()
    } else {
        corners.par_chunk_by(same_vertex).flat_map_iter(|fan| normals_around(raw, fan)).collect()
    };

    // The first side keeps the vertex, and each other side gets a copy.
    let mut originals = Vec::new();
    let mut sides: Vec<u32> = Vec::new();
    for (corner, normal) in corners.iter().zip(split_normals) {
        if sides.first() != Some(&corner.vertex) {
            sides.clear();
            sides.push(corner.vertex);
            normals[corner.vertex as usize] = normal;
        }
        let known = sides.iter().copied().find(|&side| normals[side as usize] == normal);
        raw.indices[corner.offset as usize] = known.unwrap_or_else(|| {
            let copy = normals.len() as u32;
            normals.push(normal);
            originals.push(corner.vertex);
            sides.push(copy);
            copy
        });
    }
    raw.positions.stored.reserve_exact(originals.len());
    for &original in &originals {
        raw.positions.stored.push(raw.positions.stored[original as usize]);
    }
    raw.normals.copy_vertices(&originals);
    raw.uvs.copy_vertices(&originals);
    raw.second_uvs.copy_vertices(&originals);
    raw.tangents.copy_vertices(&originals);
    raw.colors.copy_vertices(&originals);
    normals
}

fn group_of(run: &Run) -> u32 {
    match run.style.shading {
        Shading::Group(group) => group,
        Shading::Flat | Shading::Creased => NO_GROUP,
    }
}

/// Returns each vertex's smooth normal, and whether it has to be split instead.
///
/// Each thread owns a range of vertices, so there are no atomics and the order of every sum is fixed.
fn sum_face_normals(raw: &RawMesh, runs: &[&Run]) -> (Vec<[i16; 2]>, Vec<bool>) {
    let positions = &raw.positions.stored[..];
    // The other half of the threads are sorting primitives meanwhile.
    let threads = (rayon::current_num_threads() / 2).clamp(1, MAX_SUMMING_THREADS);
    let share = positions.len().div_ceil(threads).max(GRAIN_SIZE);
    let mut normals = vec![[0; 2]; positions.len()];
    let mut is_split = vec![false; positions.len()];

    let has_groups = runs.iter().any(|run| group_of(run) != group_of(runs[0]));
    let shares = normals.par_chunks_mut(share).zip(is_split.par_chunks_mut(share));
    shares.enumerate().for_each(|(nth, (normals, is_split))| {
        let mut sums = NormalSums::new(nth * share, is_split, has_groups);
        for run in runs {
            sums.add(raw.indices[run.corners.clone()].as_chunks().0, group_of(run), positions);
        }
        for (normal, sum) in normals.iter_mut().zip(sums.normals) {
            *normal = encode_normal(sum.into()).unwrap_or_default();
        }
    });
    (normals, is_split)
}

/// The area-weighted normals of the faces seen so far around a range of vertices.
struct NormalSums<'a> {
    first_vertex: usize,
    /// The last one stands for all vertices outside the range.
    normals: Vec<Vec3A>,
    /// Their smoothing groups, or nothing if the mesh has only one.
    groups: Vec<Option<u32>>,
    is_split: &'a mut [bool],
}

impl<'a> NormalSums<'a> {
    /// The squared lengths of the face normals that f32 can sum. Others wait for the second pass.
    const SAFE_RANGE: Range<f32> = 1e-32..1e28;

    fn new(first_vertex: usize, is_split: &'a mut [bool], has_groups: bool) -> Self {
        let groups = vec![None; if has_groups { is_split.len() } else { 0 }];
        Self { first_vertex, normals: vec![Vec3A::ZERO; is_split.len() + 1], groups, is_split }
    }

    fn add(&mut self, triangles: &[[u32; 3]], group: u32, positions: &[Vec3]) {
        let least_cosine = if group == NO_GROUP { CREASE_COSINE } else { -CREASE_COSINE } as f32;
        // Both sides of `cosine >= least_cosine` are squared, keeping their signs.
        let least = least_cosine * least_cosine.abs();
        let normals = &mut self.normals[..];
        let outside = self.is_split.len();
        for &[a, b, c] in triangles {
            let slot = |vertex: u32| (vertex as usize).wrapping_sub(self.first_vertex).min(outside);
            let slots = [slot(a), slot(b), slot(c)];
            if slots[0].min(slots[1]).min(slots[2]) == outside {
                continue;
            }
            let [a, b, c] = [positions[a as usize], positions[b as usize], positions[c as usize]];
            let face = (Vec3A::from(b) - Vec3A::from(a)).cross(Vec3A::from(c) - Vec3A::from(a));
            let squared = face.length_squared();
            let is_safe = Self::SAFE_RANGE.contains(&squared);
            if !is_safe && !face_normal([a, b, c]).length_squared().is_normal() {
                continue;
            }

            // Each lane holds one corner.
            let sums = Mat3A::from_cols(normals[slots[0]], normals[slots[1]], normals[slots[2]])
                .transpose();
            let Mat3A { x_axis: x, y_axis: y, z_axis: z } = sums;
            let along = sums * face / squared.sqrt();
            let creases = (along * along.abs()).cmplt(least * (x * x + y * y + z * z));
            slots.iter().for_each(|&slot| normals[slot] += face);
            if creases.any() || !is_safe || !self.groups.is_empty() {
                for (corner, slot) in
                    slots.into_iter().enumerate().filter(|&(_, slot)| slot < outside)
                {
                    let changes_group = (self.groups.get_mut(slot))
                        .is_some_and(|known| *known.get_or_insert(group) != group);
                    self.is_split[slot] |= creases.test(corner) || !is_safe || changes_group;
                }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SplitCorner {
    vertex: u32,
    offset: u32,
    /// The offset of its triangle's first corner.
    triangle: u32,
    group: u32,
}

/// The corners at vertices to be split, sorted by vertex.
fn corners_to_split(raw: &RawMesh, runs: &[&Run], is_split: &[bool]) -> Vec<SplitCorner> {
    let mut corners = Vec::new();
    for run in runs {
        let start = run.corners.start;
        let group = group_of(run);
        let blocks = raw.indices[run.corners.clone()].par_chunks(3 * GRAIN_SIZE).enumerate();
        corners.par_extend(blocks.flat_map_iter(|(block, vertices)| {
            let mut found = Vec::new();
            for (nth, &vertex) in vertices.iter().enumerate() {
                if is_split[vertex as usize] {
                    let offset = (start + block * 3 * GRAIN_SIZE + nth) as u32;
                    found.push(SplitCorner {
                        vertex,
                        offset,
                        triangle: offset - (nth % 3) as u32,
                        group,
                    });
                }
            }
            found
        }));
    }
    corners.par_sort_unstable();
    corners
}

/// Faces around a vertex that share a normal there.
struct Side {
    /// The weighted sum of their normals.
    sum: DVec3,
    group: u32,
}

/// Sorts the faces around one vertex into sides, and gives each corner the normal of its side.
///
/// Faces are weighted by their angle at the vertex (Thürmer and Wüthrich, 1998), so the rim of a
/// cylinder does not depend on how its quads were cut. A face wound against its neighbours
/// smooths with them, and takes the opposite normal.
fn normals_around(raw: &RawMesh, fan: &[SplitCorner]) -> impl Iterator<Item = [i16; 2]> + use<> {
    let mut sides: Vec<Side> = Vec::new();
    let mut join_side = |corner: &SplitCorner| {
        let first = corner.triangle as usize;
        let nth = (corner.offset - corner.triangle) as usize;
        let [at, next, previous] = [0, 1, 2].map(|step| raw.position(first + (nth + step) % 3));
        let Some(face) = face_normal([at, next, previous]).try_normalize() else { return (0, 1.0) };
        let angle = (next - at).as_dvec3().angle_between((previous - at).as_dvec3()).max(1e-9);
        let found = sides.iter().enumerate().find_map(|(side, &Side { sum, group })| {
            let cosine = sum.normalize_or_zero().dot(face);
            let joins =
                group == corner.group && (group != NO_GROUP || cosine.abs() >= CREASE_COSINE);
            joins.then_some((side, if cosine <= -CREASE_COSINE { -1.0 } else { 1.0 }))
        });
        let (side, sign) = found.unwrap_or_else(|| {
            if sides.len() < MAX_SIDES {
                sides.push(Side { sum: DVec3::ZERO, group: corner.group });
            }
            (sides.len() - 1, 1.0)
        });
        sides[side].sum += face * (sign * angle);
        (side, sign)
    };
    let choices: Vec<(usize, f64)> = fan.iter().map(&mut join_side).collect();
    choices.into_iter().map(move |(side, sign)| {
        sides
            .get(side)
            .and_then(|&Side { sum, .. }| encode_normal((sum * sign).as_vec3()))
            .unwrap_or_default()
    })
}
