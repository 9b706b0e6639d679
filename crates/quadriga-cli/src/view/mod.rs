//! `quadriga view`

mod app;
mod clock;
mod controls;
mod layout;
mod loading;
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
use winit::event_loop::EventLoop;

use crate::args::{
    FrameArgs, GpuArgs, InputArgs, LossArgs, PlanArgs, Purpose, Strategy, Switch, ViewArgs, usage,
};
use crate::output;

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
}

impl Viewer {
    pub fn run(mut self) -> Result<()> {
        self.plan.check_strategies(&[self.frame.strategy])?;
        self.frame.strategy = self.plan.strategy(self.frame.strategy);
        let by_window = if self.plan.has_views() { Strategy::Views } else { Strategy::SortFirst };
        if self.windows && ![Strategy::Auto, by_window].contains(&self.frame.strategy) {
            return Err(usage("--windows divides the screen; leave out --strategy"));
        }
        output::check_all(&self.trace)?;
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
}
