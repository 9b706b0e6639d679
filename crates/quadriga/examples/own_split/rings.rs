//! A split that gives each GPU a ring about the middle of the picture.
//!
//! It puts the picture's tiles in order of their distance from the middle. A range of that order is
//! a ring, so the library's share balancer can move the borders between the rings.

use quadriga::gpu::Rect;
use quadriga::graph::Tiles;
use quadriga::split::{
    Assigner, Assignment, Load, Participants, RegionAssignment, Route, Setup, ShareBalancer,
    Strategy,
};

const TILE_SIDE: u32 = 16;

/// The description of the split. The defaults of the trait suit a split by screen.
pub struct Rings;

impl Strategy for Rings {
    fn name(&self) -> &'static str {
        "rings"
    }

    fn summary(&self) -> &'static str {
        "Each GPU draws a ring about the middle of the screen"
    }

    fn start(&self, Setup { participants, samples, .. }: Setup) -> Box<dyn Assigner> {
        Box::new(RingAssigner {
            balancer: participants.share_balancer(),
            participants,
            samples,
            size: [0, 0],
            tiles: Vec::new(),
        })
    }
}

/// The split at work.
struct RingAssigner {
    participants: Participants,
    samples: usize,
    balancer: ShareBalancer,
    /// The size of the picture that `tiles` cover.
    size: [u32; 2],
    /// The innermost tile is the first.
    tiles: Vec<Rect>,
}

impl Assigner for RingAssigner {
    fn assign(&mut self, size: [u32; 2]) -> Assignment {
        if size != self.size {
            self.size = size;
            self.tiles = tiles_from_the_middle(size);
        }
        let count = self.tiles.len() as f64;
        let mut regions = Vec::new();
        for (&gpu, share) in self.participants.gpus().iter().zip(self.balancer.ranges()) {
            // Neighbouring shares meet exactly, so they round to the same tile.
            let first = (share.start * count).round();
            let end = (share.end * count).round();
            let mut ring = Tiles::new(size[0], size[1], TILE_SIDE);
            for &tile in &self.tiles[first as usize..end as usize] {
                ring.mark(tile);
            }
            let region = RegionAssignment::on_gpu(ring.region(), gpu, self.samples);
            regions.push(region.with_extent(first / count..end / count));
        }
        Assignment::new(regions, self.participants.by_gpu_index(self.balancer.shares()))
    }

    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        self.balancer.learn(&assignment.extents(), &self.participants.loads(loads));
    }

    fn routes(&self) -> Vec<Route> {
        self.participants.routes_to_host()
    }
}

fn tiles_from_the_middle([width, height]: [u32; 2]) -> Vec<Rect> {
    let mut tiles = Vec::new();
    for y in (0..height).step_by(TILE_SIDE as usize) {
        for x in (0..width).step_by(TILE_SIDE as usize) {
            tiles.push(Rect::new(x, y, TILE_SIDE, TILE_SIDE));
        }
    }
    let distance = |start: u32, side: u32| u64::from((start + TILE_SIDE / 2).abs_diff(side / 2));
    tiles.sort_by_key(|tile| distance(tile.x, width).pow(2) + distance(tile.y, height).pow(2));
    tiles
}
