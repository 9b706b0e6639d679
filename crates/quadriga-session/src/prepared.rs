//! A model on the GPUs, and the team that draws it.

use std::time::{Duration, Instant};

use quadriga::gpu::Gpus;
use quadriga::{Plan, Sizing, Team};
use quadriga_render::{SceneRenderer, View};

use crate::remedies::{MemoryDemand, shortfall_in};
use crate::tiles::FALLBACK_SIDE;
use crate::{Error, Options, Result, TileMode};

/// The pictures that a team is asked for.
#[derive(Clone, Copy)]
pub(crate) struct PictureRequest<'a> {
    pub gpus: &'a Gpus,
    pub options: &'a Options,
    /// The mode of the options, or `Never` for the frames of `Session::submit`.
    pub tiles: TileMode,
}

/// A team that has uploaded its model.
pub(crate) struct Prepared {
    pub team: Team<SceneRenderer>,
    /// The view of the newest frame, for which remedies are sought if that does not fit.
    pub last_view: View,
    pub upload_time: Duration,
    /// The size of the team's frames. If it is not the picture's, that is drawn in tiles.
    frame_size: [u32; 2],
}

impl Prepared {
    /// Builds a team for the largest frames that the scene leaves room for. `view` is like those
    /// that it is going to draw.
    pub fn new(request: PictureRequest<'_>, renderer: &SceneRenderer, view: &View) -> Result<Self> {
        let start = Instant::now();
        let built = request.with_largest_frames(|[width, height]| {
            let builder = request.options.team_builder(request.gpus, renderer.clone());
            // The session finds the remedies for a lack of memory itself, for the whole render.
            builder.size(width, height).finds_remedies(false).build()
        });
        let (team, frame_size) =
            built.map_err(|error| request.explain(error, &request.options.plan, renderer, view))?;
        let upload_time = start.elapsed();
        tracing::debug!("The GPUs were prepared in {upload_time:.2?}.");
        Ok(Self { team, last_view: *view, upload_time, frame_size })
    }

    /// Whether a picture is drawn as one frame, and not in tiles.
    pub fn draws_whole(&self, PictureRequest { gpus, options, tiles }: PictureRequest<'_>) -> bool {
        self.frame_size == options.size && !tiles.are_needed(gpus, options.size)
    }

    pub fn set_frame_size(&mut self, size: [u32; 2]) -> quadriga::Result<()> {
        if size != self.frame_size {
            self.team.resize(size[0], size[1])?;
            self.frame_size = size;
        }
        Ok(())
    }

    /// Puts a plan in force, with the largest frames that it leaves room for.
    pub fn set_plan(&mut self, request: PictureRequest<'_>, plan: &Plan) -> Result<()> {
        let earlier_size = self.frame_size;
        let outcome = request.with_largest_frames(|size| {
            self.set_frame_size(size)?;
            self.team.set_plan(plan.clone())
        });
        if let Err(error) = outcome {
            self.set_frame_size(earlier_size)?;
            return Err(self.explain(request, error, plan));
        }
        Ok(())
    }

    /// Uploads the team's data again if it is gone. A fork or a measurement that shares the model's
    /// memory may have freed it, or replaced it by another share.
    pub fn restore_data(&mut self, plan: &Plan) -> quadriga::Result<()> {
        if self.team.renderer().has_lost_data() { self.team.set_plan(plan.clone()) } else { Ok(()) }
    }

    /// The team's `error` under `plan`, with the remedies that would work if it is a lack of memory.
    pub fn explain(
        &mut self,
        request: PictureRequest<'_>,
        error: quadriga::Error,
        plan: &Plan,
    ) -> Error {
        request.explain(error, plan, self.team.renderer(), &self.last_view)
    }
}

impl PictureRequest<'_> {
    /// Calls `attempt` with ever smaller frames until one fits in memory, and gives its result with
    /// that size.
    fn with_largest_frames<T>(
        self,
        mut attempt: impl FnMut([u32; 2]) -> quadriga::Result<T>,
    ) -> quadriga::Result<(T, [u32; 2])> {
        let sizes = self.tiles.frame_sizes(self.gpus, self.options.size);
        let (&smallest, larger) = sizes.split_last().expect("every picture has a frame size");
        for &[width, height] in larger {
            match attempt([width, height]) {
                Err(quadriga::Error::Memory(_)) => tracing::info!(
                    "The scene leaves no room for frames of {width}×{height}, so smaller tiles are \
                     tried."
                ),
                outcome => return Ok((outcome?, [width, height])),
            }
        }
        Ok((attempt(smallest)?, smallest))
    }

    fn explain(
        self,
        error: quadriga::Error,
        plan: &Plan,
        renderer: &SceneRenderer,
        view: &View,
    ) -> Error {
        let Self { gpus, options, tiles } = self;
        if !options.finds_remedies || shortfall_in(&error).is_none() {
            return error.into();
        }
        let mut sizing = Sizing::new(gpus, plan.clone(), options.size);
        sizing.losses = options.injected_losses.lost_sets();
        sizing.reserved_bytes = options.reserved_memory.bytes(options.size);
        sizing.tile_side = (tiles != TileMode::Never).then_some(FALLBACK_SIDE);
        let compresses_textures = options.compress_textures;
        MemoryDemand { sizing, renderer, view: *view, compresses_textures }.add_remedies(error)
    }
}
