//! The options of a session.

use glam::DVec3;
use quadriga::gpu::{Gpus, LinkChoice, Selection, ValidationLog};
use quadriga::{Goal, Plan, Renderer, Strip, Team, TeamBuilder};

use crate::error::check_validation;
use crate::injected_loss::InjectedLosses;
use crate::remedies::ReservedMemory;
use crate::{CameraOptions, Error, Lighting, Result, TileMode};

/// How a [`Session`](crate::Session) draws. Start from the default, and set the fields that differ.
///
/// What may change from frame to frame, such as shadows, exposure and effects, is in the
/// [`View`](crate::View) instead.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The GPUs that [`Session::new`](crate::Session::new) opens. The default is all.
    pub gpus: Selection,
    /// The most bytes that it uses on each of them. The default is what their drivers offer.
    pub memory_budget: Option<u64>,
    /// The log of Vulkan's validation layer, which `Session::new` then turns on. Any message in it
    /// fails the next frame.
    pub validation: Option<ValidationLog>,
    /// The picture's width and height. The default is 1024×768.
    pub size: [u32; 2],
    /// When a large picture is drawn in tiles, one after another. How sort-first cuts the screen is
    /// [`Plan::tiling`].
    pub tile_mode: TileMode,
    /// How the GPUs divide a frame. The default leaves that to the session.
    pub plan: Plan,
    /// What the session strives for when it chooses the plan.
    pub goal: Goal,
    /// How pixels move between the GPUs and to the host.
    pub link: LinkChoice,
    /// How many frames may overlap. The default is the fewest that keep every GPU busy.
    pub frames_in_flight: Option<usize>,
    /// The direction that is up in the model. The default is +Y.
    pub up: Option<DVec3>,
    /// Where the camera starts.
    pub camera: CameraOptions,
    /// The lights and the environment that are added to each model.
    pub lighting: Lighting,
    /// Whether textures are block-compressed, to a quarter or an eighth of their memory.
    pub compress_textures: bool,
    /// Whether a warning about a model is an [error](Error::Strict).
    pub strict: bool,
    /// Whether to keep the times of all work, for [`Session::save_trace`](crate::Session::save_trace).
    pub trace: bool,
    /// The GPUs that a sequence loses on purpose.
    #[doc(hidden)]
    pub injected_losses: InjectedLosses,
    /// What the caller holds on each GPU, which remedies for a lack of memory must allow for.
    #[doc(hidden)]
    pub reserved_memory: ReservedMemory,
    /// Whether to search for those remedies. They do not hold if several sessions share the GPUs.
    #[doc(hidden)]
    pub finds_remedies: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            gpus: Selection::All,
            memory_budget: None,
            validation: None,
            size: [1024, 768],
            tile_mode: TileMode::default(),
            plan: Plan::default(),
            goal: Goal::Throughput,
            link: LinkChoice::Auto,
            frames_in_flight: None,
            up: None,
            camera: CameraOptions::default(),
            lighting: Lighting::default(),
            compress_textures: false,
            strict: false,
            trace: false,
            injected_losses: InjectedLosses::default(),
            reserved_memory: ReservedMemory::default(),
            finds_remedies: true,
        }
    }
}

impl Options {
    pub(crate) fn up_axis(&self) -> DVec3 {
        self.up.map_or(DVec3::Y, DVec3::normalize)
    }

    pub(crate) fn open_gpus(&self) -> Result<Gpus> {
        let mut builder = Gpus::builder(self.gpus.clone());
        if let Some(bytes) = self.memory_budget {
            builder = builder.memory_budget(bytes);
        }
        if let Some(log) = &self.validation {
            builder = builder.validation(log);
        }
        Ok(builder.open()?)
    }

    /// Refuses at once what a team would refuse only after a long load.
    pub(crate) fn check(&self, gpus: &Gpus) -> Result<()> {
        if self.up.is_some_and(|up| up.try_normalize().is_none()) {
            return Err(Error::usage("the up direction must be finite, and not zero"));
        }
        if self.frames_in_flight == Some(0) {
            return Err(Error::usage("at least 1 frame must be in flight"));
        }
        self.lighting.check()?;
        self.tile_mode.check()?;
        self.check_plan(gpus, &self.plan)?;
        self.check_size(gpus, self.size)
    }

    pub(crate) fn check_plan(&self, gpus: &Gpus, plan: &Plan) -> Result<()> {
        // Every GPU can draw one pixel, so any refusal is of the plan.
        plan.check(gpus, 1, 1).map_err(Error::usage)
    }

    pub(crate) fn check_size(&self, gpus: &Gpus, size: [u32; 2]) -> Result<()> {
        match self.tile_mode {
            TileMode::Never => Ok(self.plan.check(gpus, size[0], size[1])?),
            _ => Ok(Strip::check_size(size)?),
        }
    }

    /// Fails if validation is on, and the layer has said anything since the last check.
    pub(crate) fn check_validation(&self) -> Result<()> {
        self.validation.as_ref().map_or(Ok(()), check_validation)
    }

    /// Starts to build a team with these options, for any renderer.
    #[doc(hidden)]
    pub fn team_builder<R: Renderer>(&self, gpus: &Gpus, renderer: R) -> TeamBuilder<R> {
        let builder = Team::builder(gpus, renderer)
            .plan(self.plan.clone())
            .size(self.size[0], self.size[1])
            .link(self.link)
            .goal(self.goal);
        match self.frames_in_flight {
            Some(frames) => builder.frames_in_flight(frames),
            None => builder,
        }
    }
}
