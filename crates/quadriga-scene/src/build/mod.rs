//! From what a reader found ([`RawMesh`]) to what a GPU draws ([`Mesh`]), whatever the format.

mod chunk;
mod cone;
mod normals;
mod positions;
mod raw;
mod sweep;
mod triangulate;
mod weld;

use std::collections::BTreeMap;
use std::ops::Range;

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

pub(crate) struct BuiltMesh {
    pub mesh: Mesh,
    /// How many primitives were left out because a position is not finite.
    pub dropped: usize,
}

/// Builds the chunks that start within `share` of the primitives.
pub(crate) fn mesh(mut raw: RawMesh, materials: &[Material], share: Range<f64>) -> BuiltMesh {
    raw.positions.settle();
    triangulate::fix_concave_polygons(&mut raw);
    let (batches, survey) = match share == (0.0..1.0) {
        // Both only read the mesh, and each has stretches that keep few threads busy.
        true => rayon::join(|| sort_into_batches(&raw), || normals::survey(&raw)),
        // A share is wanted for lack of memory, so the two peaks must not meet.
        false => (cut_to(share, sort_into_batches(&raw)), normals::survey(&raw)),
    };
    let computed_normals = normals::split_creases(&mut raw, survey);

    let dropped = batches.iter().map(|sorted| sorted.dropped).sum();
    let source = &Source { raw: &raw, computed_normals: &computed_normals, materials };
    let build = |Sorted { batch, mut primitives, .. }| -> Vec<Chunk> {
        primitives
            .par_chunks_mut(Chunk::MAX_PRIMITIVES)
            .map(|cell| source.chunk(batch, cell))
            .collect()
    };
    let chunks = batches.into_par_iter().flat_map_iter(build).collect();
    BuiltMesh { mesh: Mesh { origin: raw.positions.origin(), chunks }, dropped }
}

/// The primitives of a batch, in an order that makes each chunk's worth of them compact.
struct Sorted {
    batch: Batch,
    primitives: Vec<kd::Item>,
    dropped: usize,
}

fn cut_to(share: Range<f64>, mut batches: Vec<Sorted>) -> Vec<Sorted> {
    let total = batches.iter().map(|sorted| sorted.primitives.len()).sum::<usize>() as f64;
    let mut before = 0;
    for Sorted { primitives, .. } in &mut batches {
        let [start, end] = [share.start, share.end].map(|edge| {
            let within = ((edge * total).ceil() as usize).saturating_sub(before);
            within.next_multiple_of(Chunk::MAX_PRIMITIVES).min(primitives.len())
        });
        before += primitives.len();
        primitives.truncate(end);
        primitives.drain(..start);
        primitives.shrink_to_fit();
    }
    batches
}

fn sort_into_batches(raw: &RawMesh) -> Vec<Sorted> {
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
    batches.into_par_iter().map(|(batch, runs)| sort(raw, batch, &runs)).collect()
}

fn sort(raw: &RawMesh, batch: Batch, runs: &[&Run]) -> Sorted {
    let count = runs.iter().map(|run| run.corners.len() / batch.topology.corners()).sum();
    let mut primitives = Vec::with_capacity(count);
    for run in runs {
        match batch.topology {
            Topology::Triangles => add_primitives::<3>(raw, run, &mut primitives),
            Topology::Lines => add_primitives::<2>(raw, run, &mut primitives),
            Topology::Points => add_primitives::<1>(raw, run, &mut primitives),
        }
    }
    primitives.retain(|primitive| primitive.center.is_finite());
    kd::sort(&mut primitives, Chunk::MAX_PRIMITIVES);
    Sorted { batch, dropped: count - primitives.len(), primitives }
}

fn add_primitives<const CORNERS: usize>(raw: &RawMesh, run: &Run, items: &mut Vec<kd::Item>) {
    let primitives = raw.indices[run.corners.clone()].as_chunks::<CORNERS>().0;
    let (positions, start) = (&raw.positions.stored[..], run.corners.start);
    items.par_extend(primitives.par_iter().enumerate().with_min_len(GRAIN).map(
        move |(nth, corners)| {
            // The sum orders primitives as their centroid does.
            let center =
                corners.iter().fold(Vec3::ZERO, |sum, &vertex| sum + positions[vertex as usize]);
            kd::Item { center, id: (start + nth * CORNERS) as u32 }
        },
    ));
}
