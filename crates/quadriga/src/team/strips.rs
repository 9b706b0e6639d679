//! Pictures too large for one image. Each tile is a frame of its own, so every plan, and the
//! recovery from a loss, serve tiles as they do frames.

use std::collections::VecDeque;

use quadriga_gpu::Rect;
use tracing::debug;

use super::coordinator::{BeforeTiles, Team};
use crate::tile_grid::{SMALLEST_TILE, Tile, TileGrid, side_for_reach};
use crate::{Error, Frame, Renderer, Result, Window};

/// Larger tiles would save little, and take memory.
const USUAL_TILE: u32 = 2048;
const BYTES_PER_PIXEL: usize = 4;

/// A row of tiles: whole rows of pixels of a picture that is drawn in tiles; see [`Team::strips`].
#[derive(Debug)]
#[non_exhaustive]
#[doc(alias("tile row", "scanlines"))]
pub struct Strip {
    /// Where it lies in the picture.
    pub area: Rect,
    /// Laid out as a [frame's](Frame::pixels).
    pub pixels: Vec<u8>,
    /// The frames that were its tiles, with their timings and without their pixels.
    pub tiles: Vec<Frame>,
}

impl Strip {
    /// The fewest pixels that a tile may have a side. It is public only for the other crates of Quadriga.
    #[doc(hidden)]
    pub const SMALLEST_TILE: u32 = SMALLEST_TILE;

    /// Checks that a picture of this size can be drawn in strips, which is worth knowing before a
    /// long load.
    pub fn check_size([width, height]: [u32; 2]) -> Result<()> {
        // Beyond this, a 32-bit float no longer places a pixel finely enough.
        const MOST: u32 = 1 << 20;
        if width.min(height) == 0 || width.max(height) > MOST {
            return Err(Error::Setting(format!(
                "a picture of {width}×{height} cannot be drawn; each side must be from 1 to {MOST} \
                 pixels"
            )));
        }
        Ok(())
    }
}

impl<R: Renderer> Team<R> {
    /// Draws a picture of any size, up to 1,048,576 pixels a side, and gives it in strips from the
    /// top, so that it never has to be in memory whole.
    ///
    /// Each tile is drawn as a frame under the plan in force, and the renderer must follow
    /// [`Part::window`](crate::Part::window). Tiles overlap by the
    /// [reach](Renderer::post_reach) of post-processing. They are no larger than `largest_tile` a
    /// side, and shrink until they fit the GPUs' memory. Frames submitted earlier stay for
    /// [`next_frame`](Self::next_frame).
    #[doc(alias("tiled rendering", "poster"))]
    pub fn strips<'a>(
        &'a mut self,
        view: &'a R::View,
        size: [u32; 2],
        largest_tile: Option<u32>,
    ) -> Result<impl Iterator<Item = Result<Strip>> + 'a> {
        Strip::check_size(size)?;
        if largest_tile.is_some_and(|side| side < SMALLEST_TILE) {
            return Err(Error::Setting(format!("a tile needs {SMALLEST_TILE} pixels a side")));
        }
        let picture = self.plan().eye_size(size);
        let eyes = self.plan().eye_count();
        let reach = self.renderer().post_reach(view, picture).unwrap_or(0);
        let side = (USUAL_TILE.max(side_for_reach(reach)))
            .min(largest_tile.unwrap_or(u32::MAX))
            .min(self.gpus().image_side() / eyes);
        let grid = TileGrid::new(picture, side, reach).ok_or(Error::Reach { reach, side })?;
        let before = self.begin_tiles()?;
        debug!("Drawing {size:?} pixels in tiles of {:?}.", grid.side());
        Ok(Strips {
            team: self,
            before,
            view,
            size,
            eyes,
            grid,
            top: 0,
            next: grid.tile([0, 0]),
            in_flight: VecDeque::new(),
        })
    }
}

struct Strips<'a, R: Renderer> {
    team: &'a mut Team<R>,
    /// The team gets this back at the end.
    before: BeforeTiles,
    view: &'a R::View,
    size: [u32; 2],
    eyes: u32,
    grid: TileGrid,
    /// The first row that has not been given.
    top: u32,
    /// The first tile that has not been submitted.
    next: Option<Tile>,
    in_flight: VecDeque<Tile>,
}

impl<R: Renderer> Strips<'_, R> {
    /// Submits as many tiles as may be in flight, and at least one.
    fn submit_tiles(&mut self) -> Result<()> {
        let [width, height] = self.grid.side();
        self.team.resize(width * self.eyes, height)?;
        while (self.in_flight.is_empty() || self.team.has_room())
            && let Some(tile) = self.next.take()
        {
            let area = Rect::new(tile.across.origin, tile.down.origin, width, height);
            let window = Window { picture: self.grid.picture, area };
            self.team.submit_tile(self.view, window)?;
            self.next = self.grid.after(&tile);
            self.in_flight.push_back(tile);
        }
        Ok(())
    }

    fn draw_strip(&mut self) -> Result<Strip> {
        let rows = self.grid.tile([0, self.top]).map_or(0, |tile| tile.down.taken.len());
        let area = Rect::new(0, self.top, self.size[0], rows as u32);
        let mut strip = Strip { area, pixels: Vec::new(), tiles: Vec::new() };
        let bytes = BYTES_PER_PIXEL * area.area() as usize;
        strip.pixels.try_reserve_exact(bytes).map_err(|_| {
            Error::Setting(format!("the host has no memory for {}×{rows} pixels", area.width))
        })?;
        strip.pixels.resize(bytes, 0);
        loop {
            self.submit_tiles()?;
            let mut frame = self.team.next_tile()?;
            let tile = self.in_flight.pop_front().expect("a tile has just been submitted");
            self.paste(&frame, &tile, &mut strip);
            frame.pixels = None;
            strip.tiles.push(frame);
            if tile.across.taken.end == self.grid.picture[0] {
                return Ok(strip);
            }
        }
    }

    /// Copies a tile without its border into the strip. In stereo, a tile holds the same window of
    /// both eyes' pictures, side by side.
    fn paste(&self, frame: &Frame, Tile { across, down }: &Tile, strip: &mut Strip) {
        let bytes = |pixels: u32| BYTES_PER_PIXEL * pixels as usize;
        let drawn = frame.pixels().chunks(bytes(frame.size[0]));
        let rows = strip.pixels.chunks_mut(bytes(self.size[0]));
        for (row, drawn) in rows.zip(drawn.skip((down.taken.start - down.origin) as usize)) {
            let eyes = row.chunks_mut(bytes(self.grid.picture[0]));
            for (row, drawn) in eyes.zip(drawn.chunks(bytes(self.grid.side()[0]))) {
                let end = bytes(across.taken.end).min(row.len());
                let row = &mut row[bytes(across.taken.start)..end];
                let length = row.len();
                row.copy_from_slice(&drawn[bytes(across.taken.start - across.origin)..][..length]);
            }
        }
    }

    /// Makes ready to draw the strip again in less memory, if there is a way.
    fn reduce_memory(&mut self, shortage: Error) -> Result<()> {
        if let Some(smaller) = self.grid.smaller() {
            debug!("Shrinking the tiles to {:?}, because {shortage:#}.", smaller.side());
            self.grid = smaller;
        } else {
            // The tiles cannot shrink further, so the team may now keep fewer in flight, and less
            // data on a GPU.
            let was_disabled = self.team.enable_memory_recovery();
            if !was_disabled {
                return Err(shortage);
            }
        }
        self.team.discard_tiles();
        self.in_flight.clear();
        self.team.free_spare_memory();
        self.next = self.grid.tile([0, self.top]);
        Ok(())
    }
}

impl<R: Renderer> Iterator for Strips<'_, R> {
    type Item = Result<Strip>;

    fn next(&mut self) -> Option<Result<Strip>> {
        while self.top < self.size[1] {
            let failure = match self.draw_strip() {
                Ok(strip) => {
                    self.top = strip.area.bottom();
                    return Some(Ok(strip));
                }
                Err(error) if error.is_out_of_memory() => self.reduce_memory(error).err(),
                Err(error) => Some(error),
            };
            if let Some(error) = failure {
                self.top = self.size[1];
                return Some(Err(error));
            }
        }
        None
    }
}

impl<R: Renderer> Drop for Strips<'_, R> {
    fn drop(&mut self) {
        self.team.end_tiles(std::mem::take(&mut self.before));
    }
}
