//! The tiles of a picture that is too large to draw whole.

mod axis;
mod grid;

pub(crate) use grid::{SMALLEST_TILE, Tile, TileGrid, least_tile_side, side_for_reach};
