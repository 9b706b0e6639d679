//! A model on the GPUs, and the team that draws it.

use std::time::{Duration, Instant};

use quadriga::gpu::Gpus;
use quadriga::{Plan, Sizing, Team};
use quadriga_render::{SceneRenderer, View};

use crate::remedies::{MemoryDemand, shortfall_in};
use crate::tiles::MODEST_SIDE;
use crate::{Error, Options, Result, Tiles};

/// A team that has uploaded its model.
pub(crate) struct Prepared {
    pub team: Team<SceneRenderer>,
    /// Whether the team's frames have the picture's size. If not, it draws the picture in tiles.
    pub has_whole_frames: bool,
    /// The view of the newest frame, for which remedies are sought if that does not fit.
    pub last_view: View,
    pub upload_time: Duration,
}

impl Prepared {
    /// Builds a team for the largest frames that the scene leaves room for. `view` is like those
    /// that it is going to draw.
    pub fn new(
        gpus: &Gpus,
        options: &Options,
        renderer: &SceneRenderer,
        view: &View,
    ) -> Result<Self> {
        let start = Instant::now();
        let mut sizes = options.tiles.frame_sizes(gpus, options.size).into_iter().peekable();
        loop {
            let [width, height] = sizes.next().expect("the last size ends the loop");
            match options.team_builder(gpus, renderer.clone()).size(width, height).build() {
                Ok(team) => {
                    let has_whole_frames = [width, height] == options.size;
                    let upload_time = start.elapsed();
                    tracing::debug!("The GPUs were prepared in {upload_time:.2?}.");
                    return Ok(Self { team, has_whole_frames, last_view: *view, upload_time });
                }
                Err(quadriga::Error::Memory(_)) if sizes.peek().is_some() => {
                    tracing::info!(
                        "The scene leaves no room for frames of {width}×{height}, so smaller tiles \
                         are tried."
                    );
                }
                Err(error) => {
                    return Err(with_remedies(error, gpus, options, &options.plan, renderer, view));
                }
            }
        }
    }

    /// The team's `error` under `plan`, with the remedies that would work if it is a lack of memory.
    pub fn explain(
        &mut self,
        error: quadriga::Error,
        gpus: &Gpus,
        options: &Options,
        plan: &Plan,
    ) -> Error {
        with_remedies(error, gpus, options, plan, self.team.renderer(), &self.last_view)
    }
}

fn with_remedies(
    error: quadriga::Error,
    gpus: &Gpus,
    options: &Options,
    plan: &Plan,
    renderer: &SceneRenderer,
    view: &View,
) -> Error {
    if !options.finds_remedies || shortfall_in(&error).is_none() {
        return error.into();
    }
    let mut sizing = Sizing::new(gpus, plan.clone(), options.size);
    sizing.losses = options.injected_losses.lost_sets();
    sizing.reserved_bytes = options.reserved_memory.bytes(options.size);
    sizing.tile_side = (options.tiles != Tiles::Never).then_some(MODEST_SIDE);
    let compresses_textures = options.compress_textures;
    MemoryDemand { sizing, renderer, view: *view, compresses_textures }.add_remedies(error)
}
