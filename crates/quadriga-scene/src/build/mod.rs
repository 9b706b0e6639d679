//! From what a reader found ([`RawMesh`]) to what a GPU draws ([`Mesh`]), whatever the format.

mod chunk;
mod cone;
mod grain;
mod normals;
mod positions;
mod raw;
mod triangulate;
mod vertex_cache;
mod weld;

use std::collections::BTreeMap;
use std::ops::Range;

use glam::Vec3;
use rayon::prelude::*;

pub(crate) use positions::Positions;
pub(crate) use raw::{Attribute, MAX_INDICES, NO_VALUE, Polygon, RawMesh, Shading, Style};
pub(crate) use weld::Welder;

use crate::partition::WHOLE_SHARE;
use crate::{Chunk, Material, Mesh, Normals, Topology, kd};
use chunk::{ChunkBuilder, ChunkKind};
use grain::GRAIN_SIZE;
use raw::Run;

pub(crate) struct BuiltMesh {
    pub mesh: Mesh,
    /// How many primitives were left out because a position is not finite.
    pub dropped: usize,
}

/// Builds the chunks that start within `share` of the primitives.
pub(crate) fn mesh(mut raw: RawMesh, materials: &[Material], share: Range<f64>) -> BuiltMesh {
    raw.positions.finish();
    triangulate::fix_concave_polygons(&mut raw);
    let (groups, smooth) = match share == WHOLE_SHARE {
        // Both only read the mesh, and each has stretches that keep few threads busy.
        true => rayon::join(|| sort_into_groups(&raw), || normals::sum_smooth_normals(&raw)),
        // A share is wanted for lack of memory, so the two peaks must not meet.
        false => (keep_share(share, sort_into_groups(&raw)), normals::sum_smooth_normals(&raw)),
    };
    let computed_normals = normals::split_creases(&mut raw, smooth);

    let dropped = groups.iter().map(|group| group.dropped).sum();
    let builder = &ChunkBuilder { raw: &raw, computed_normals: &computed_normals, materials };
    let build = |PrimitiveGroup { kind, mut primitives, .. }| -> Vec<Chunk> {
        primitives
            .par_chunks_mut(Chunk::MAX_PRIMITIVES)
            .map(|cell| builder.chunk(kind, cell))
            .collect()
    };
    let chunks = groups.into_par_iter().flat_map_iter(build).collect();
    BuiltMesh { mesh: Mesh { origin: raw.positions.origin(), chunks }, dropped }
}

/// The primitives of one kind of chunk, in an order that makes each chunk's worth of them compact.
struct PrimitiveGroup {
    kind: ChunkKind,
    primitives: Vec<kd::Point>,
    dropped: usize,
}

fn keep_share(share: Range<f64>, mut groups: Vec<PrimitiveGroup>) -> Vec<PrimitiveGroup> {
    let total = groups.iter().map(|group| group.primitives.len()).sum::<usize>() as f64;
    let mut before = 0;
    for PrimitiveGroup { primitives, .. } in &mut groups {
        let [start, end] = [share.start, share.end].map(|edge| {
            let within = ((edge * total).ceil() as usize).saturating_sub(before);
            within.next_multiple_of(Chunk::MAX_PRIMITIVES).min(primitives.len())
        });
        before += primitives.len();
        primitives.truncate(end);
        primitives.drain(..start);
        primitives.shrink_to_fit();
    }
    groups
}

fn sort_into_groups(raw: &RawMesh) -> Vec<PrimitiveGroup> {
    let mut groups: BTreeMap<ChunkKind, Vec<&Run>> = BTreeMap::new();
    for run in &raw.runs {
        let Style { topology, material, shading } = run.style;
        let normals = match (topology, shading) {
            (Topology::Triangles, Shading::Flat) => Normals::Flat,
            (Topology::Triangles, _) => Normals::Vertex,
            _ if run.corners.clone().all(|corner| raw.has_normal(corner)) => Normals::Vertex,
            _ => Normals::None,
        };
        groups.entry(ChunkKind { material, topology, normals }).or_default().push(run);
    }
    groups.into_par_iter().map(|(kind, runs)| sort(raw, kind, &runs)).collect()
}

fn sort(raw: &RawMesh, kind: ChunkKind, runs: &[&Run]) -> PrimitiveGroup {
    let count = runs.iter().map(|run| run.corners.len() / kind.topology.corners()).sum();
    let mut primitives = Vec::with_capacity(count);
    for run in runs {
        match kind.topology {
            Topology::Triangles => add_primitives::<3>(raw, run, &mut primitives),
            Topology::Lines => add_primitives::<2>(raw, run, &mut primitives),
            Topology::Points => add_primitives::<1>(raw, run, &mut primitives),
        }
    }
    primitives.retain(|primitive| primitive.center.is_finite());
    kd::sort(&mut primitives, Chunk::MAX_PRIMITIVES);
    PrimitiveGroup { kind, dropped: count - primitives.len(), primitives }
}

fn add_primitives<const CORNERS: usize>(raw: &RawMesh, run: &Run, items: &mut Vec<kd::Point>) {
    let primitives = raw.indices[run.corners.clone()].as_chunks::<CORNERS>().0;
    let positions = &raw.positions.stored[..];
    let start = run.corners.start;
    items.par_extend(primitives.par_iter().enumerate().with_min_len(GRAIN_SIZE).map(
        move |(nth, corners)| {
            // The sum orders primitives as their centroid does.
            let center =
                corners.iter().fold(Vec3::ZERO, |sum, &vertex| sum + positions[vertex as usize]);
            kd::Point { center, id: (start + nth * CORNERS) as u32 }
        },
    ));
}
