//! The viewer's command line.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use quadriga::{Goal, Plan, Split};
use quadriga_session::internal::{Outputs, ReservedMemory};
use quadriga_session::{Options, TileMode};

use crate::args::{FrameArgs, LossArgs, SessionArgs, Switch};
use crate::errors::usage;

/// What the viewer holds on a GPU beside the model and its frames.
const WINDOW_MEMORY: ReservedMemory = ReservedMemory {
    // This is four images: the gathered picture, its saved copy, the one that a repaint draws the
    // overlay on, and one to spare.
    bytes_per_pixel: 16,
    // This covers the font atlas and the overlay's vertices.
    fixed_bytes: 4 << 20,
};

#[derive(Args)]
pub struct ViewerArgs {
    #[command(flatten)]
    pub(super) frame: FrameArgs,
    /// Give each GPU, or each view of --stereo or --wall, a borderless window, or a monitor if there is one for each
    #[arg(long)]
    pub(super) windows: bool,
    /// Wait for the display before showing a frame
    #[arg(long, default_value = "on", ignore_case = true)]
    pub(super) vsync: Switch,
    /// Start with the overlay hidden
    #[arg(long)]
    pub(super) no_overlay: bool,
    /// On quitting, write a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    pub(super) trace: Option<PathBuf>,
    #[command(flatten)]
    pub(super) session: SessionArgs,
    #[command(flatten)]
    pub(super) loss: LossArgs,
}

impl ViewerArgs {
    /// Refuses what can be seen to be wrong before any GPU is opened.
    pub(super) fn check(&self) -> Result<()> {
        self.session.plan.check_strategies(&[self.frame.strategy])?;
        let plan = self.plan();
        if self.windows && !plan.is_auto() && plan.strategy() != self.window_plan().strategy() {
            return Err(usage("--windows divides the screen; leave out --strategy"));
        }
        Ok(Outputs::new(&self.trace).check(&self.session.named_files())?)
    }

    pub(super) fn plan(&self) -> Plan {
        self.session.plan.plan_of(&self.frame)
    }

    /// The split under which each window of `--windows` is drawn by the GPU that presents it.
    pub(super) fn window_plan(&self) -> Plan {
        Plan::new(if self.session.plan.has_views() { Split::Views } else { Split::SortFirst })
    }

    pub(super) fn session_options(&self) -> Options {
        let mut options = self.session.options(self.frame.resolution, self.plan());
        options.goal = Goal::Latency;
        options.tile_mode = TileMode::Never;
        options.reserved_memory = WINDOW_MEMORY;
        options
    }
}
