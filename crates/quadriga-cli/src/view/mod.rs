//! `quadriga view`

mod app;
mod clock;
mod controls;
mod layout;
mod loading;
mod model;
mod navigation;
mod overlay;
mod pick;
mod screens;
mod settings;
mod stage;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use clap::Args;
use parking_lot::Mutex;
use quadriga::{Goal, Plan, Split};
use quadriga_session::internal::{InjectedLosses, Outputs, ReservedMemory, Slice, write_trace};
use quadriga_session::{Options, Tiles};
use winit::event_loop::EventLoop;

use crate::args::{FrameArgs, LossArgs, Purpose, SessionArgs, Switch};
use crate::errors::usage;
use crate::output;

/// What the viewer holds on a GPU beside the model and its frames.
const WINDOW_MEMORY: ReservedMemory = ReservedMemory {
    // The gathered picture, its kept copy, the copy under a fresh overlay, and one to spare.
    bytes_per_pixel: 16,
    // The font's atlas and the overlay's vertices.
    fixed_bytes: 4 << 20,
};

#[derive(Args)]
pub struct Viewer {
    #[command(flatten)]
    frame: FrameArgs,
    /// Give each GPU, or each view of --stereo or --wall, a borderless window, or a monitor if there is one for each
    #[arg(long)]
    windows: bool,
    /// Wait for the display before showing a frame
    #[arg(long, default_value = "on", ignore_case = true)]
    vsync: Switch,
    /// Start with the overlay hidden
    #[arg(long)]
    no_overlay: bool,
    /// On quitting, write a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    session: SessionArgs,
    #[command(flatten)]
    loss: LossArgs,
    #[arg(skip)]
    losses: InjectedLosses,
    /// The files of every model that has been loaded, none of which the trace may replace.
    #[arg(skip)]
    inputs: Mutex<Vec<PathBuf>>,
}

impl Viewer {
    pub fn run(mut self) -> Result<()> {
        self.session.plan.check_strategies(&[self.frame.strategy])?;
        let by_window = if self.session.plan.has_views() { Split::Views } else { Split::SortFirst };
        if self.windows && !self.plan().is_auto() && self.plan().split != by_window {
            return Err(usage("--windows divides the screen; leave out --strategy"));
        }
        Outputs::new(&self.trace).check(&self.session.named_files())?;
        // The GPUs are opened first, since connecting to a display may start threads.
        let opened = self.session.gpus.open(Purpose::Present)?;
        opened.session(self.options(self.frame.resolution, self.plan()))?;
        self.losses = self.loss.losses(&opened.gpus, u64::MAX)?;
        let events = EventLoop::new().map_err(|_| {
            anyhow!("there is no display to open a window on; `quadriga render MODEL -o picture.png` needs none")
        })?;

        let mut app = app::App::new(Arc::new(self), &opened);
        events.run_app(&mut app).map_err(|cause| anyhow!("the display failed: {cause}"))?;
        app.finish()?;
        opened.close()
    }

    /// Takes in files that a load reads, and fails if the trace would replace one.
    fn note_inputs(&self, files: &[PathBuf]) -> Result<()> {
        if self.trace.is_some() {
            self.inputs.lock().extend_from_slice(files);
        }
        Ok(Outputs::new(&self.trace).protect(files)?)
    }

    fn write_trace(&self, slices: &[Slice]) -> Result<()> {
        let Some(path) = &self.trace else { return Ok(()) };
        Outputs::new([path]).protect(&self.inputs.lock())?;
        output::write(path, |to| write_trace(slices, to))
    }

    fn plan(&self) -> Plan {
        self.session.plan.plan_of(&self.frame)
    }

    fn options(&self, size: [u32; 2], plan: Plan) -> Options {
        let mut options = self.session.options(size, plan);
        options.goal = Goal::Latency;
        options.tiles = Tiles::Never;
        options.reserved_memory = WINDOW_MEMORY;
        options
    }
}
