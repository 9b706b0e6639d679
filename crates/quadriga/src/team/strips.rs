//! Pictures too large for one image. Each tile is a frame of its own, so every plan, and the
//! recovery from a loss, serve tiles as they do frames.

use std::collections::VecDeque;

use quadriga_gpu::Rect;

use super::Team;
use crate::tile_grid::{Grid, SMALLEST_TILE, Tile};
use crate::{Error, Eye, Frame, Renderer, Result, Window};

/// Larger tiles would save little, and take memory.
const USUAL_TILE: u32 = 2048;

/// Whole rows of a picture that is drawn in tiles; see [`Team::strips`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Strip {
    /// Where it lies in the picture.
    pub area: Rect,
    /// Laid out as a [frame's](Frame::pixels).
    pub pixels: Vec<u8>,
    /// The frames that were its tiles, with their timings and without their pixels.
    pub tiles: Vec<Frame>,
}

impl Strip {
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
        let (picture, eyes) = (self.plan().eye_size(size), Eye::all(self.plan().stereo).len());
        let reach = self.renderer.post_reach(view, picture).unwrap_or(0);
        let side = (USUAL_TILE.max(reach.saturating_mul(5)))
            .min(largest_tile.unwrap_or(u32::MAX))
            .min(self.gpus.image_side() / eyes as u32);
        let grid = Grid::new(picture, side, reach).ok_or(Error::Reach { reach, side })?;
        self.finish_all()?;
        let earlier = (self.size, std::mem::take(&mut self.finished));
        self.tiles_can_shrink = true;
        Ok(Strips {
            team: self,
            earlier,
            view,
            size,
            eyes: eyes as u32,
            grid,
            top: 0,
            next: grid.tile([0, 0]),
            underway: VecDeque::new(),
        })
    }
}

struct Strips<'a, R: Renderer> {
    team: &'a mut Team<R>,
    /// The team's own size and frames, which it gets back.
    earlier: ([u32; 2], VecDeque<Frame>),
    view: &'a R::View,
    size: [u32; 2],
    eyes: u32,
    grid: Grid,
    /// The first row that has not been given.
    top: u32,
    /// The first tile that has not been submitted.
    next: Option<Tile>,
    underway: VecDeque<Tile>,
}

impl<R: Renderer> Strips<'_, R> {
    fn top_up(&mut self) -> Result<()> {
        let [width, height] = self.grid.side();
        self.team.resize(width * self.eyes, height)?;
        while (self.underway.is_empty() || self.team.has_room())
            && let Some(tile) = self.next.take()
        {
            let area = Rect::new(tile[0].origin, tile[1].origin, width, height);
            let window = Window { picture: self.grid.picture, area };
            self.team.windows.insert(self.team.submitted, window);
            self.team.submit(self.view)?;
            self.next = self.grid.after(&tile);
            self.underway.push_back(tile);
        }
        Ok(())
    }

    fn draw_strip(&mut self) -> Result<Strip> {
        let rows = self.grid.tile([0, self.top]).map_or(0, |[_, down]| down.taken.len());
        let area = Rect::new(0, self.top, self.size[0], rows as u32);
        let (mut strip, bytes) =
            (Strip { area, pixels: Vec::new(), tiles: Vec::new() }, 4 * area.area() as usize);
        strip.pixels.try_reserve_exact(bytes).map_err(|_| {
            Error::Setting(format!("the host has no memory for {}×{rows} pixels", area.width))
        })?;
        strip.pixels.resize(bytes, 0);
        loop {
            self.top_up()?;
            let (mut frame, tile) = (self.team.next_frame()?.zip(self.underway.pop_front()))
                .expect("a tile has just been submitted");
            self.team.windows.remove(&frame.number);
            self.paste(&frame, &tile, &mut strip);
            frame.pixels = None;
            strip.tiles.push(frame);
            if tile[0].taken.end == self.grid.picture[0] {
                return Ok(strip);
            }
        }
    }

    /// In stereo, a tile holds the same window of both eyes' pictures, side by side.
    fn paste(&self, frame: &Frame, [across, down]: &Tile, strip: &mut Strip) {
        let bytes = |pixels: u32| 4 * pixels as usize;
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
    fn economize(&mut self, shortage: Error) -> Result<()> {
        match self.grid.smaller() {
            Some(smaller) => self.grid = smaller,
            // The team's own ways are left: fewer tiles at once, and less data on a GPU.
            None if self.team.tiles_can_shrink => self.team.tiles_can_shrink = false,
            None => return Err(shortage),
        }
        self.give_up_tiles();
        self.team.executor.free_spare_memory();
        self.next = self.grid.tile([0, self.top]);
        Ok(())
    }

    fn give_up_tiles(&mut self) {
        while self.team.in_flight() > 0 {
            // Nobody wants them, whole or failed.
            let _ = self.team.next_frame();
        }
        self.underway.clear();
        self.team.windows.clear();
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
                Err(error) if error.is_out_of_memory() => self.economize(error).err(),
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
        self.give_up_tiles();
        self.team.tiles_can_shrink = false;
        (self.team.size, self.team.finished) = std::mem::take(&mut self.earlier);
    }
}
