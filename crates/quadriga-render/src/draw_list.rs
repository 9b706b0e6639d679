//! What one part has to draw. The CPU looks at whole chunks; their clusters are left to the GPU.

use std::ops::Range;

use quadriga::gpu::Rect;
use quadriga::graph::{Region, Tiles};
use quadriga_scene::Cluster;

use crate::model::{Model, Piece};
use crate::sight::Sight;

/// The side of the tiles in which a layer crosses a link.
const TILE: u32 = 8;

/// The side of the tiles in which full-screen passes leave out empty pixels.
const ROUGH_TILE: u32 = 32;

/// Some clusters of one chunk of one instance.
#[derive(Clone)]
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

/// The items of a share of the data that may be seen in `region`, nearest first.
pub(crate) fn items(
    model: &Model,
    sight: &Sight,
    (region, data): (&Region, Range<f64>),
    cull: bool,
) -> Vec<Item> {
    let [width, height] = sight.projection.size;
    let wanted = (region.rects().len() > 1).then(|| {
        let mut tiles = Tiles::new(width, height, TILE);
        region.rects().iter().for_each(|&rect| tiles.mark(rect));
        tiles
    });
    let is_wanted =
        |rect: Rect| wanted.as_ref().map_or(!rect.is_empty(), |tiles| tiles.touches(rect));

    let (bounds, mut dealt) = (region.bounds(), vec![0..0; model.pieces.len()]);
    model.partition.slice(data).for_each(|(piece, clusters)| dealt[piece] = clusters);
    let items = sight.pieces.iter().filter_map(|seen| {
        let (clusters, footprint) =
            (dealt[seen.index].clone(), seen.footprint.intersection(bounds));
        let is_drawn = !clusters.is_empty() && (!cull || is_wanted(footprint));
        is_drawn.then(|| Item { piece: model.pieces[seen.index], clusters, footprint })
    });
    items.collect()
}

/// The tiles that `items` may draw on.
pub(crate) fn coverage(items: &[Item], model: &Model, sight: &Sight) -> Region {
    let mut tiles = Tiles::new(sight.projection.size[0], sight.projection.size[1], TILE);
    for item in items {
        if item.piece.variant.vertices().is_body || sight.is_worst_case {
            tiles.mark(item.footprint);
        }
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

/// The same from whole chunks and in larger tiles, which is quicker.
pub(crate) fn rough_coverage<'a>(items: impl Iterator<Item = &'a Item>, size: [u32; 2]) -> Region {
    let mut tiles = Tiles::new(size[0], size[1], ROUGH_TILE);
    items.for_each(|item| tiles.mark(item.footprint));
    tiles.region()
}
