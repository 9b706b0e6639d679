//! The options that every command which draws has, and the session that they describe.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use quadriga::Plan;
use quadriga_session::internal::Outputs;
use quadriga_session::{Options, Session, ViewPath};

use super::{GpuArgs, InputArgs, OpenGpus, PlanArgs, SWIFTSHADER_SETTINGS, ViewArgs};
use crate::events::EventPrinter;

#[derive(Args)]
#[group(skip)]
pub struct SessionArgs {
    #[command(flatten)]
    pub input: InputArgs,
    #[command(flatten)]
    pub view: ViewArgs,
    #[command(flatten)]
    pub gpus: GpuArgs,
    #[command(flatten)]
    pub plan: PlanArgs,
}

impl SessionArgs {
    /// The files that a run is known to read before it loads anything. Its models name more.
    pub fn named_files(&self) -> Vec<PathBuf> {
        let lighting = self.view.light.lighting().files();
        [self.input.paths(), lighting, vec![SWIFTSHADER_SETTINGS.into()]].concat()
    }

    pub fn options(&self, size: [u32; 2], plan: Plan) -> Options {
        let mut options = Options::default();
        options.size = size;
        options.plan = plan;
        options.link = self.plan.link();
        options.frames_in_flight = self.plan.frames_in_flight.map(usize::from);
        options.up = self.view.up();
        options.camera = self.view.camera();
        options.lighting = self.view.light.lighting();
        options.compress_textures = self.input.compress_textures;
        options.strict = self.input.strict;
        options
    }

    /// Loads the models into `session`, and shows its events on the terminal from then on. It fails
    /// if one of `outputs` is a file of the scene.
    pub fn load(&self, session: &mut Session, outputs: &Outputs) -> Result<()> {
        session.on_event(EventPrinter::listener());
        let input = self.input.input()?;
        Ok(session.load_with(&input, |scene| outputs.protect(&scene.source_files))?)
    }

    /// The views of a sequence in which the camera turns by so many degrees in each frame.
    pub fn view_path(&self, session: &Session, degrees_per_frame: f64) -> Result<ViewPath> {
        let mut path = session.view_path(degrees_per_frame)?;
        self.view.apply(&mut path.first);
        Ok(path)
    }
}

impl OpenGpus {
    /// A session on these GPUs, which fails on what the validation layer says.
    pub fn session(&self, mut options: Options) -> Result<Session> {
        options.validation = Some(self.validation.clone());
        Ok(Session::with_gpus(&self.gpus, options)?)
    }
}
