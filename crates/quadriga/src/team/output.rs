//! What the frames of a team show: whole pictures of one size, or tiles of a larger picture.

use std::collections::HashMap;

use crate::Window;

pub(super) struct Output {
    size: [u32; 2],
    /// What the frames that are tiles show, by their numbers.
    tiles: HashMap<u64, Window>,
}

impl Output {
    pub fn new(size: [u32; 2]) -> Self {
        Self { size, tiles: HashMap::new() }
    }

    /// The size of the next frame.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    pub fn set_size(&mut self, size: [u32; 2]) {
        self.size = size;
    }

    /// What the frame with this number shows, if it is a tile.
    pub fn window_of(&self, frame: u64) -> Option<Window> {
        self.tiles.get(&frame).copied()
    }

    /// The size of one eye's whole picture, while tiles of it are being drawn.
    pub fn tiled_picture(&self) -> Option<[u32; 2]> {
        self.tiles.values().next().map(|window| window.picture)
    }

    pub fn add_tile(&mut self, frame: u64, window: Window) {
        self.tiles.insert(frame, window);
    }

    pub fn remove_tile(&mut self, frame: u64) {
        self.tiles.remove(&frame);
    }

    pub fn clear_tiles(&mut self) {
        self.tiles.clear();
    }
}
