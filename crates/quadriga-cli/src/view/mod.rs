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
use quadriga::Sizing;
use quadriga::gpu::Gpus;
use quadriga_render::SceneRenderer;
use winit::event_loop::EventLoop;

use crate::args::{
    FrameArgs, GpuArgs, InputArgs, LossArgs, PlanArgs, Purpose, Strategy, Switch, ViewArgs,
    named_files, usage,
};
use crate::memory_advice::Demand;
use crate::output::{self, Outputs};
use crate::timeline::{self, Slice};
use settings::Settings;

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
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    gpus: GpuArgs,
    #[command(flatten)]
    loss: LossArgs,
    #[command(flatten)]
    plan: PlanArgs,
    /// The files of every model that has been loaded, none of which the trace may replace.
    #[arg(skip)]
    inputs: Mutex<Vec<PathBuf>>,
}

impl Viewer {
    pub fn run(mut self) -> Result<()> {
        self.plan.check_strategies(&[self.frame.strategy])?;
        self.frame.strategy = self.plan.strategy(self.frame.strategy);
        let by_window = if self.plan.has_views() { Strategy::Views } else { Strategy::SortFirst };
        if self.windows && ![Strategy::Auto, by_window].contains(&self.frame.strategy) {
            return Err(usage("--windows divides the screen; leave out --strategy"));
        }
        Outputs::new(&self.trace).check(&named_files(&self.input, &self.view))?;
        // The GPUs are opened first, since connecting to a display may start threads.
        let opened = self.gpus.open(Purpose::Present)?;
        PlanArgs::check(
            &opened.gpus,
            &self.plan.plan(self.frame.strategy, self.frame.tiles),
            self.frame.resolution,
        )?;
        self.loss.check(&opened.gpus, u64::MAX)?;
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
        Outputs::new(&self.trace).protect(files)
    }

    fn write_trace(&self, slices: &[Slice]) -> Result<()> {
        let Some(path) = &self.trace else { return Ok(()) };
        Outputs::new([path]).protect(&self.inputs.lock())?;
        output::write(path, |to| timeline::write_trace(slices, to))
    }

    /// What a window of this size asks of the GPUs under these settings.
    fn demand(
        &self,
        gpus: &Gpus,
        renderer: &SceneRenderer,
        settings: &Settings,
        size: [u32; 2],
    ) -> Demand {
        /// The gathered picture, its kept copy, the copy under a fresh overlay, and one to spare.
        const WINDOW_BYTES_PER_PIXEL: u64 = 16;
        /// The font's atlas and the overlay's vertices.
        const OVERLAY_BYTES: u64 = 4 << 20;
        let mut sizing = Sizing::new(gpus, settings.plan(), size);
        sizing.reserved_bytes =
            WINDOW_BYTES_PER_PIXEL * u64::from(size[0]) * u64::from(size[1]) + OVERLAY_BYTES;
        let compresses = self.input.compress_textures;
        Demand { sizing, renderer: renderer.clone(), view: settings.view, compresses }
    }
}
