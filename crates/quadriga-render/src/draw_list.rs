//! What one part has to draw, nearest first. The CPU looks at whole chunks; their clusters are
//! left to the GPU.

use std::ops::Range;

use quadriga::Part;
use quadriga::gpu::Rect;
use quadriga::graph::{Region, Tiles};
use quadriga_scene::{Chunk, Cluster};

use crate::model::Model;
use crate::projection::{Placement, Projection};

/// The side of the tiles in which a layer crosses a link.
const TILE: u32 = 16;

pub(crate) struct DrawList {
    pub items: Vec<Item>,
    pub placements: Vec<Placement>,
}

/// Some clusters of one chunk of one instance.
pub(crate) struct Item {
    pub chunk: usize,
    pub clusters: Range<u32>,
    pub primitives: u32,
    /// An index into [`DrawList::placements`].
    pub placement: usize,
    /// The pixels of the part's bounds that the chunk could cover.
    pub footprint: Rect,
    distance: f32,
}

impl DrawList {
    pub fn new(model: &Model, projection: &Projection, part: &Part, cull: bool) -> Self {
        let [width, height] = part.size();
        let (bounds, mut wanted) = (part.region().bounds(), Tiles::new(width, height, TILE));
        part.region().rects().iter().for_each(|&rect| wanted.mark(rect));

        let mut list = Self { items: Vec::new(), placements: Vec::new() };
        let mut placement_of = vec![None; model.instances.len()];
        for (piece, clusters) in model.partition.slice(part.data()) {
            let piece = model.partition.pieces()[piece];
            let (instance, number) = (piece.instance as usize, model.chunk_of(piece));
            let placement = *placement_of[instance].get_or_insert_with(|| {
                list.placements.push(projection.place(&model.instances[instance].transform));
                list.placements.len() - 1
            });
            let (chunk, placed) = (model.chunk(number), &list.placements[placement]);
            let footprint = projection.footprint(placed, &chunk.bounds).intersection(bounds);
            if !cull || wanted.touches(footprint) {
                let distance = placed.clip(chunk.bounds.min.midpoint(chunk.bounds.max)).z;
                let primitives = primitives(chunk, &clusters).len() as u32;
                list.items.push(Item {
                    chunk: number,
                    clusters,
                    primitives,
                    placement,
                    footprint,
                    distance,
                });
            }
        }
        // The order depends on the camera alone, so depth ties fall alike in every part.
        list.items.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        list
    }

    /// The tiles that may be drawn on.
    pub fn coverage(&self, model: &Model, projection: &Projection, part: &Part) -> Region {
        let mut tiles = Tiles::new(part.size()[0], part.size()[1], TILE);
        for item in &self.items {
            if tiles.covers(item.footprint) {
                continue;
            }
            let clusters = &model.chunk(item.chunk).clusters;
            for cluster in &clusters[item.clusters.start as usize..item.clusters.end as usize] {
                tiles.mark(projection.footprint(&self.placements[item.placement], &cluster.bounds));
            }
        }
        tiles.region()
    }
}

/// Which of a chunk's primitives are in these clusters.
pub(crate) fn primitives(chunk: &Chunk, clusters: &Range<u32>) -> Range<u32> {
    let before = |cluster: u32| {
        (cluster * Cluster::MAX_PRIMITIVES as u32).min(chunk.primitive_count() as u32)
    };
    before(clusters.start)..before(clusters.end)
}
