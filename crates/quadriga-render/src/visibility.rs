//! Where every chunk of the scene is in one view. The parts of a frame share this work.

use quadriga::gpu::Rect;
use rayon::prelude::*;

use crate::host_scene::HostScene;
use crate::projection::{InstanceTransform, Projection};

/// Fewer than this many chunks are not worth waking another thread for.
const MIN_PER_THREAD: usize = 16_384;

pub(crate) struct Visibility {
    pub projection: Projection,
    /// There is one for each instance.
    pub transforms: Vec<InstanceTransform>,
    /// These are sorted nearest first. The order depends on the camera alone, so depth ties
    /// fall alike in any part.
    pub chunks: Vec<ProjectedChunk>,
    /// Whether everything is taken to cover the whole window, as in a dry run.
    pub is_worst_case: bool,
}

pub(crate) struct ProjectedChunk {
    /// Its position in the scene's partition.
    pub index: usize,
    /// The pixels that it could cover.
    pub screen_bounds: Rect,
    distance: f32,
}

impl Visibility {
    pub fn new(host: &HostScene, projection: Projection) -> Self {
        let instances = host.instances.par_iter().with_min_len(MIN_PER_THREAD);
        let transforms: Vec<_> =
            instances.map(|instance| projection.instance_transform(&instance.transform)).collect();
        let chunks = host.placed_chunks.par_iter().with_min_len(MIN_PER_THREAD).enumerate().map(
            |(index, chunk)| {
                let transform = &transforms[chunk.instance];
                let bounds = &chunk.bounds;
                let distance = transform.clip(bounds.min.midpoint(bounds.max)).z;
                ProjectedChunk {
                    index,
                    screen_bounds: projection.screen_bounds(transform, bounds),
                    distance,
                }
            },
        );
        let mut chunks: Vec<ProjectedChunk> = chunks.collect();
        // Positive floats sort as their bits do.
        chunks.sort_unstable_by_key(|chunk| {
            u64::from(chunk.distance.max(0.0).to_bits()) << 32 | chunk.index as u64
        });
        Self { projection, transforms, chunks, is_worst_case: false }
    }

    /// Takes every chunk to cover the whole window, which costs at least as much memory as any view.
    pub fn worst_case(host: &HostScene, projection: Projection) -> Self {
        let covering =
            |index| ProjectedChunk { index, screen_bounds: projection.window, distance: 0.0 };
        let chunks = (0..host.placed_chunks.len()).map(covering).collect();
        Self { projection, transforms: Vec::new(), chunks, is_worst_case: true }
    }
}
