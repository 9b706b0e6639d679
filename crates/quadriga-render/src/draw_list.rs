//! What one part has to draw. The CPU looks at whole chunks; their clusters are left to the GPU.

use std::ops::Range;

use quadriga::gpu::Rect;
use quadriga::graph::{Region, Tiles};
use quadriga_scene::Cluster;

use crate::host_scene::{HostScene, PlacedChunk};
use crate::visibility::Visibility;

/// The side of the tiles in which a layer crosses a link.
const TILE: u32 = 8;

/// The side of the tiles in which full-screen passes leave out empty pixels.
const COARSE_TILE: u32 = 32;

/// Some clusters of one chunk of one instance.
#[derive(Clone)]
pub(crate) struct DrawItem {
    pub placed: PlacedChunk,
    pub clusters: Range<u32>,
    /// The pixels of the part's bounds that the chunk could cover.
    pub screen_bounds: Rect,
}

impl DrawItem {
    /// Which of its chunk's primitives it draws.
    pub fn primitives(&self) -> Range<u32> {
        let before =
            |cluster: u32| (cluster * Cluster::MAX_PRIMITIVES as u32).min(self.placed.primitives);
        before(self.clusters.start)..before(self.clusters.end)
    }
}

/// The items of a share of the data that may be seen in `region`, nearest first.
pub(crate) fn items(
    host: &HostScene,
    visibility: &Visibility,
    region: &Region,
    data: Range<f64>,
    cull: bool,
) -> Vec<DrawItem> {
    let [width, height] = visibility.projection.size;
    let wanted = (region.rects().len() > 1).then(|| {
        let mut tiles = Tiles::new(width, height, TILE);
        region.rects().iter().for_each(|&rect| tiles.mark(rect));
        tiles
    });
    let is_wanted =
        |rect: Rect| wanted.as_ref().map_or(!rect.is_empty(), |tiles| tiles.touches(rect));

    let bounds = region.bounds();
    // For each placed chunk, the clusters that belong to this share of the data.
    let mut assigned = vec![Range::default(); host.placed_chunks.len()];
    host.partition.slice(data).for_each(|(index, clusters)| assigned[index] = clusters);
    let items = visibility.chunks.iter().filter_map(|projected| {
        let clusters = assigned[projected.index].clone();
        let screen_bounds = projected.screen_bounds.intersection(bounds);
        let is_drawn = !clusters.is_empty() && (!cull || is_wanted(screen_bounds));
        is_drawn.then(|| DrawItem {
            placed: host.placed_chunks[projected.index],
            clusters,
            screen_bounds,
        })
    });
    items.collect()
}

/// The tiles that `items` may draw on.
pub(crate) fn coverage(items: &[DrawItem], host: &HostScene, visibility: &Visibility) -> Region {
    let mut tiles = Tiles::new(visibility.projection.size[0], visibility.projection.size[1], TILE);
    for item in items {
        if item.placed.variant.vertex_kind().is_body || visibility.is_worst_case {
            tiles.mark(item.screen_bounds);
        }
        if tiles.covers(item.screen_bounds) {
            continue;
        }
        let clusters = &host.chunk(item.placed.chunk).clusters;
        let transform = &visibility.transforms[item.placed.instance];
        for cluster in &clusters[item.clusters.start as usize..item.clusters.end as usize] {
            tiles.mark(visibility.projection.screen_bounds(transform, &cluster.bounds));
        }
    }
    tiles.region()
}

/// Like [`coverage`], but from whole chunks and in larger tiles, which is quicker.
pub(crate) fn coarse_coverage<'a>(
    items: impl Iterator<Item = &'a DrawItem>,
    size: [u32; 2],
) -> Region {
    let mut tiles = Tiles::new(size[0], size[1], COARSE_TILE);
    items.for_each(|item| tiles.mark(item.screen_bounds));
    tiles.region()
}

/// The rectangle that holds the screen bounds of all `items`.
pub(crate) fn screen_bounds(items: &[DrawItem]) -> Rect {
    items.iter().map(|item| item.screen_bounds).fold(Rect::default(), Rect::hull)
}
