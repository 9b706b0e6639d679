//! Frames that are too large to be drawn whole.

use std::sync::mpsc;
use std::thread;
use std::time::Instant;

use anyhow::{Result, anyhow, bail};
use quadriga::gpu::Gpus;
use quadriga::{Error, Renderer, Strip, Team};
use quadriga_render::{Effects, SceneRenderer, View};

use super::{Render, Run};
use crate::console::Progress;
use crate::timeline::Slice;

/// A larger picture takes much less memory in tiles, and no more time.
const MOST_PIXELS: u64 = 1 << 26;
/// Advice on memory allows for tiles of this side. Smaller ones would work too, but slowly.
pub(super) const MODEST_TILE: u32 = 256;
pub(super) const SMALLEST_TILE: u32 = 64;

impl Render {
    /// The sizes of frames for which a team may be built, the largest first: the picture's own, and
    /// those of tiles. Tiles grow or shrink from there to the memory that is left.
    pub(super) fn sizes_to_try(&self, gpus: &Gpus) -> Vec<[u32; 2]> {
        let picture = self.frame.resolution;
        let tiles = [MODEST_TILE, SMALLEST_TILE].map(|most| picture.map(|side| side.min(most)));
        let mut sizes = Vec::from_iter((!self.needs_tiles(gpus)).then_some(picture));
        sizes.extend(tiles);
        sizes.dedup();
        sizes
    }

    /// Whether it is known from the start that the picture needs tiles.
    pub(super) fn needs_tiles(&self, gpus: &Gpus) -> bool {
        let [width, height] = self.frame.resolution;
        self.tile_size.is_some()
            || width.max(height) > gpus.image_side()
            || u64::from(width) * u64::from(height) > MOST_PIXELS
    }

    /// Draws the frames from `first` on, each while a thread encodes it.
    pub(super) fn draw_in_tiles(&self, run: &mut Run<'_>, first: u64) -> Result<()> {
        let (size, progress) = (self.frame.resolution, Progress::of_steps("Rendering rows"));
        let rows = |frames: u64| frames.saturating_mul(size[1].into());
        for number in first..self.frames {
            let (view, gpus, start) =
                (run.path.at(number as f64), &run.opened.gpus, Instant::now());
            let is_wanted = run.destination.takes(number, self.frames);
            let (sender, receiver) = mpsc::sync_channel(0);
            self.loss.strike(gpus, number);
            let (drawn, written) = thread::scope(|scope| {
                let destination = &run.destination;
                let encoder = scope.spawn(move || match is_wanted {
                    true => destination.write_strips(number, size, receiver),
                    false => {
                        receiver.into_iter().for_each(drop);
                        Ok(())
                    }
                });
                let draw = || {
                    for strip in run.team.strips(&view, size, self.tile_size)? {
                        let strip: Strip = strip?;
                        run.opened.check()?;
                        strip.tiles.iter().for_each(|tile| run.report.add_work(tile));
                        let traced = strip.tiles.iter().filter(|_| self.trace.is_some());
                        run.slices.extend(traced.flat_map(Slice::of));
                        progress
                            .set(rows(number) + u64::from(strip.area.bottom()), rows(self.frames));
                        if sender.send(strip).is_err() {
                            // The encoder knows why.
                            break;
                        }
                    }
                    drop(sender);
                    anyhow::Ok(())
                };
                (draw(), encoder.join().unwrap_or_else(|_| bail!("the encoder failed")))
            });
            drawn.map_err(|error| self.naming_effect(error, &mut run.team, &view)).and(written)?;
            run.report.add_deliveries(1, start);
            self.loss.reveal(gpus, number);
            run.warn();
        }
        Ok(())
    }

    /// If effects reach too far for tiles, says which reaches furthest.
    fn naming_effect(
        &self,
        error: anyhow::Error,
        team: &mut Team<SceneRenderer>,
        view: &View,
    ) -> anyhow::Error {
        let Some(&Error::Reach { reach, side }) = error.downcast_ref() else { return error };
        type Switch = fn(&mut Effects) -> &mut bool;
        let switches: [(&str, Switch); 4] = [
            ("bloom", |effects| &mut effects.bloom),
            ("dof", |effects| &mut effects.depth_of_field),
            ("outline", |effects| &mut effects.outline),
            ("fxaa", |effects| &mut effects.fxaa),
        ];
        let reach_without = |(_, switch): &(&str, Switch)| {
            let mut view = *view;
            *switch(&mut view.effects) = false;
            team.renderer().post_reach(&view, self.frame.resolution)
        };
        let name = switches.into_iter().min_by_key(reach_without).map_or("", |(name, _)| name);
        let remedy = match self.tile_size {
            Some(_) => "raise --tile-size",
            None => "lower the picture's height",
        };
        anyhow!(
            "{name} cannot be drawn in tiles here: it reaches {reach} pixels each way, and tiles \
             can have only {side} a side; leave it out with --post, or {remedy}"
        )
    }
}
