//! One spatial order over the whole scene, from which each GPU takes a run.

use std::ops::Range;

use glam::Vec3;

use crate::{Cluster, Instance, Mesh, kd};

/// The share that is all of the geometry.
pub(crate) const WHOLE_SHARE: Range<f64> = 0.0..1.0;
pub(crate) const EMPTY_SHARE: Range<f64> = 0.0..0.0;

/// A chunk instance: one chunk of one instance.
#[doc(alias = "chunk instance")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Piece {
    /// An index into [`Scene::instances`](crate::Scene::instances).
    pub instance: u32,
    /// An index into the chunks of that instance's mesh.
    pub chunk: u32,
}

/// A spatial partition: every [`Piece`] of a scene, in k-d order over world space.
///
/// Any run of it is compact, whether the scene is one huge mesh or a thousand files.
#[doc(alias = "k-d order", alias = "spatial sort")]
#[derive(Clone, Debug)]
pub struct Partition {
    pieces: Vec<Piece>,
    /// The number of primitives before each piece, and then the total.
    starts: Vec<u64>,
}

impl Partition {
    pub(crate) fn new(meshes: &[Mesh], instances: &[Instance]) -> Self {
        let mut unordered = Vec::new();
        let mut items = Vec::new();
        let mut reference = None;
        for (instance, Instance { mesh, transform }) in (0..).zip(instances) {
            for (chunk, data) in (0..).zip(&meshes[*mesh].chunks) {
                let center = data.bounds.transformed(transform).center();
                // Centres are taken relative to the first piece, so that survey coordinates survive in f32.
                let center = (center - *reference.get_or_insert(center)).as_vec3();
                let center = if center.is_finite() { center } else { Vec3::ZERO };
                items.push(kd::Point { center, id: unordered.len() as u32 });
                unordered.push((Piece { instance, chunk }, data.primitive_count() as u64));
            }
        }
        kd::sort(&mut items, 1);

        let mut pieces = Vec::new();
        let mut starts = vec![0];
        let mut total = 0;
        for item in items {
            let (piece, primitives) = unordered[item.id as usize];
            total += primitives;
            pieces.push(piece);
            starts.push(total);
        }
        Self { pieces, starts }
    }

    /// The pieces, in spatial order.
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// The clusters in a share of the primitives, as indices into [`pieces`](Self::pieces), each
    /// with a non-empty range of that piece's clusters.
    ///
    /// `0.0..1.0` is everything. A cluster belongs to the share that holds its first primitive, so
    /// adjacent shares cover every cluster exactly once, and a small share may be empty.
    pub fn slice(&self, share: Range<f64>) -> impl Iterator<Item = (usize, Range<u32>)> + '_ {
        let starts = &self.starts[..self.pieces.len()];
        let total = self.starts[self.pieces.len()];
        let primitive = |fraction: f64| (fraction.clamp(0.0, 1.0) * total as f64).round() as u64;
        let from = primitive(share.start);
        let to = primitive(share.end);
        let first = starts.partition_point(|&start| start <= from).saturating_sub(1);
        let last = starts.partition_point(|&start| start < to);
        (first..last).filter_map(move |piece| {
            let start = self.starts[piece];
            let end = self.starts[piece + 1];
            // All clusters of a chunk but the last are full.
            let cluster = |primitive: u64| {
                (primitive.clamp(start, end) - start).div_ceil(Cluster::MAX_PRIMITIVES as u64)
                    as u32
            };
            let clusters = cluster(from)..cluster(to);
            (!clusters.is_empty()).then_some((piece, clusters))
        })
    }
}
