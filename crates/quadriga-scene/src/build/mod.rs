//! From what a reader found ([`RawMesh`]) to what a GPU draws ([`Mesh`]), whatever the format.

mod chunk;
mod normals;
mod positions;
mod raw;
mod triangulate;
mod weld;

use std::collections::BTreeMap;

use glam::Vec3;
use rayon::prelude::*;

pub(crate) use positions::Positions;
pub(crate) use raw::{Attribute, MAX_INDICES, NO_VALUE, Polygon, RawMesh, Shading, Style};
pub(crate) use weld::Welder;

use crate::{Chunk, Material, Mesh, Normals, Topology, kd};
use chunk::{Batch, Source};
use raw::Run;

/// The fewest light-weight items worth handing to another thread.
const GRAIN: usize = 1 << 14;

/// Builds a mesh, and counts the primitives left out because a position is not finite.
pub(crate) fn mesh(mut raw: RawMesh, materials: &[Material]) -> (Mesh, usize) {
    raw.positions.settle();
    triangulate::fix_concave_polygons(&mut raw);
    let computed_normals = normals::compute_if_missing(&mut raw);

    let mut batches: BTreeMap<Batch, Vec<&Run>> = BTreeMap::new();
    for run in &raw.runs {
        let Style { topology, material, shading } = run.style;
        let normals = match (topology, shading) {
            (Topology::Triangles, Shading::Flat) => Normals::Flat,
            (Topology::Triangles, _) => Normals::Vertex,
            _ if run.corners.clone().all(|corner| raw.has_normal(corner)) => Normals::Vertex,
            _ => Normals::None,
        };
        batches.entry(Batch { material, topology, normals }).or_default().push(run);
    }

    let source = Source { raw: &raw, computed_normals: &computed_normals, materials };
    let built: Vec<(Vec<Chunk>, usize)> =
        batches.into_par_iter().map(|(batch, runs)| build_batch(&source, batch, &runs)).collect();
    let dropped = built.iter().map(|(_, dropped)| dropped).sum();
    let chunks = built.into_iter().flat_map(|(chunks, _)| chunks).collect();
    (Mesh { origin: raw.positions.origin(), chunks }, dropped)
}

fn build_batch(source: &Source, batch: Batch, runs: &[&Run]) -> (Vec<Chunk>, usize) {
    let (raw, size) = (source.raw, batch.topology.corners());
    let count = runs.iter().map(|run| run.corners.len() / size).sum();
    let mut primitives = Vec::with_capacity(count);
    for run in runs {
        let first_corners = run.corners.clone().into_par_iter().step_by(size).with_min_len(GRAIN);
        primitives.par_extend(first_corners.map(|first| kd::Item {
            // The sum orders primitives as their centroid does.
            center: (first..first + size).map(|corner| raw.position(corner)).sum::<Vec3>(),
            id: first as u32,
        }));
    }
    primitives.retain(|primitive| primitive.center.is_finite());
    let dropped = count - primitives.len();

    kd::sort(&mut primitives, Chunk::MAX_PRIMITIVES);
    let cells = primitives.par_chunks_mut(Chunk::MAX_PRIMITIVES);
    (cells.map(|cell| source.chunk(batch, cell)).collect(), dropped)
}
