//! What one part has to draw. The CPU looks at whole chunks; their clusters are left to the GPU.

use std::ops::Range;

use quadriga::Part;
use quadriga::gpu::Rect;
use quadriga::graph::{Region, Tiles};
use quadriga_scene::Cluster;

use crate::model::{Model, Piece};
use crate::sight::Sight;

/// The side of the tiles in which a layer crosses a link.
const TILE: u32 = 8;

/// Some clusters of one chunk of one instance.
pub(crate) struct Item {
    pub piece: Piece,
    pub clusters: Range<u32>,
    /// The pixels of the part's bounds that the chunk could cover.
    pub footprint: Rect,
}

impl Item {
    /// Which of its chunk's primitives it draws.
    pub fn primitives(&self) -> Range<u32> {
        let before =
            |cluster: u32| (cluster * Cluster::MAX_PRIMITIVES as u32).min(self.piece.primitives);
        before(self.clusters.start)..before(self.clusters.end)
    }
}

/// The items of a part, nearest first.
pub(crate) fn items(model: &Model, sight: &Sight, part: &Part, cull: bool) -> Vec<Item> {
    let (region, [width, height]) = (part.region(), part.size());
    let wanted = (region.rects().len() > 1).then(|| {
        let mut tiles = Tiles::new(width, height, TILE);
        region.rects().iter().for_each(|&rect| tiles.mark(rect));
        tiles
    });
    let is_wanted =
        |rect: Rect| wanted.as_ref().map_or(!rect.is_empty(), |tiles| tiles.touches(rect));

    let (bounds, mut dealt) = (region.bounds(), vec![0..0; model.pieces.len()]);
    model.partition.slice(part.data()).for_each(|(piece, clusters)| dealt[piece] = clusters);
    let items = sight.pieces.iter().filter_map(|seen| {
        let (clusters, footprint) =
            (dealt[seen.index].clone(), seen.footprint.intersection(bounds));
        let is_drawn = !clusters.is_empty() && (!cull || is_wanted(footprint));
        is_drawn.then(|| Item { piece: model.pieces[seen.index], clusters, footprint })
    });
    items.collect()
}

/// The tiles that `items` may draw on.
pub(crate) fn coverage(items: &[Item], model: &Model, sight: &Sight, part: &Part) -> Region {
    let mut tiles = Tiles::new(part.size()[0], part.size()[1], TILE);
    for item in items {
        if tiles.covers(item.footprint) {
            continue;
        }
        let (clusters, placement) =
            (&model.chunk(item.piece.chunk).clusters, &sight.placements[item.piece.instance]);
        for cluster in &clusters[item.clusters.start as usize..item.clusters.end as usize] {
            tiles.mark(sight.projection.footprint(placement, &cluster.bounds));
        }
    }
    tiles.region()
}
