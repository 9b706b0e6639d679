//! Where every chunk of the scene is in one view. The parts of a frame share this work.

use quadriga::gpu::Rect;
use rayon::prelude::*;

use crate::model::Model;
use crate::projection::{Placement, Projection};

/// Fewer than this many chunks are not worth waking another thread for.
const BATCH: usize = 16_384;

pub(crate) struct Sight {
    pub projection: Projection,
    /// By instance.
    pub placements: Vec<Placement>,
    /// Nearest first. The order depends on the camera alone, so depth ties fall alike in any part.
    pub pieces: Vec<SeenPiece>,
    /// Whether everything is taken to cover the whole window, as in a dry run.
    pub is_worst_case: bool,
}

pub(crate) struct SeenPiece {
    /// Its position in the scene's partition.
    pub index: usize,
    /// The pixels that it could cover.
    pub footprint: Rect,
    distance: f32,
}

impl Sight {
    pub fn new(model: &Model, projection: Projection) -> Self {
        let instances = model.instances.par_iter().with_min_len(BATCH);
        let placements: Vec<_> =
            instances.map(|instance| projection.place(&instance.transform)).collect();
        let pieces =
            model.pieces.par_iter().with_min_len(BATCH).enumerate().map(|(index, piece)| {
                let (placement, bounds) = (&placements[piece.instance], &piece.bounds);
                let distance = placement.clip(bounds.min.midpoint(bounds.max)).z;
                SeenPiece { index, footprint: projection.footprint(placement, bounds), distance }
            });
        let mut pieces: Vec<SeenPiece> = pieces.collect();
        // Positive floats sort as their bits do.
        pieces.sort_unstable_by_key(|piece| {
            u64::from(piece.distance.max(0.0).to_bits()) << 32 | piece.index as u64
        });
        Self { projection, placements, pieces, is_worst_case: false }
    }

    /// A sight that costs at least as much memory as any real one.
    pub fn worst_case(model: &Model, projection: Projection) -> Self {
        let seen = |index| SeenPiece { index, footprint: projection.window, distance: 0.0 };
        let pieces = (0..model.pieces.len()).map(seen).collect();
        Self { projection, placements: Vec::new(), pieces, is_worst_case: true }
    }
}
