//! The options of `quadriga render`, and the checks that need no GPU.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use quadriga::gpu::Gpus;
use quadriga::{Plan, Strip};
use quadriga_session::internal::{Destination, Outputs, is_standard_output};
use quadriga_session::{Options, TileMode};

use crate::args::{FrameArgs, LossArgs, Purpose, SessionArgs, values};
use crate::errors::usage;

#[derive(Args)]
pub struct RenderArgs {
    /// A PNG, JPEG or EXR file. f%04d.png writes every frame, a plain name the last, - a PNG stream
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    #[command(flatten)]
    pub frame: FrameArgs,
    /// Render N frames; a scene that moves advances 1/60 s in each
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..))]
    pub frames: u64,
    /// Turn the camera by so many degrees in each frame
    #[arg(long, value_name = "DEG", default_value_t = 0.0, value_parser = values::number, allow_negative_numbers = true)]
    pub orbit: f64,
    /// Draw in tiles of at most N pixels a side [default: only a picture too large to draw whole]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(i64::from(TileMode::SMALLEST_SIDE)..))]
    tile_size: Option<u32>,
    /// Write a JSON summary of times, shares and memory
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Write a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Work with the other ranks of an MPI job, and say how they divide the work
    #[arg(long, value_name = "BY", num_args = 0..=1, require_equals = true, default_missing_value = "auto", ignore_case = true)]
    pub cluster: Option<RankDivision>,
    #[command(flatten)]
    pub session: SessionArgs,
    #[command(flatten)]
    loss: LossArgs,
}

/// How the ranks of an MPI job divide the work.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum RankDivision {
    /// By frames for a sequence whose scene fits every rank, and otherwise by data
    Auto,
    /// Each rank loads and draws a share of the scene
    Data,
    /// Each rank loads all of it and draws whole frames
    Frames,
}

impl RenderArgs {
    pub fn plan(&self) -> Plan {
        self.session.plan.plan_of(&self.frame)
    }

    /// Refuses options that cannot work on any machine, and gives the pictures' destination.
    pub fn check(&self) -> Result<Destination> {
        self.session.plan.check_strategies(&[self.frame.strategy])?;
        Strip::check_size(self.frame.resolution)?;
        if is_standard_output(&self.output) && io::stdout().is_terminal() {
            return Err(usage("`-o -` writes PNG data; send it to a pipe or a file"));
        }
        Ok(Destination::new(&self.output, self.frame.resolution, self.session.view.no_background)?)
    }

    /// Every file that the run writes.
    pub fn outputs(&self, destination: &Destination) -> Outputs {
        destination.outputs(self.frames, self.report.iter().chain(&self.trace))
    }

    pub fn purpose(&self) -> Purpose {
        let plan = self.plan();
        let needs_one_gpu = plan.properties().primary_draws_alone && plan.offloads.is_empty();
        // Ranks that each use one GPU must not all take the first.
        if needs_one_gpu && self.cluster.is_none() { Purpose::DrawAlone } else { Purpose::Draw }
    }

    pub fn options(&self, gpus: &Gpus) -> Result<Options> {
        let mut options = self.session.options(self.frame.resolution, self.plan());
        options.tile_mode = self.tile_size.map_or(TileMode::WhenNeeded, TileMode::AtMost);
        options.trace = self.trace.is_some();
        options.injected_losses = self.loss.losses(gpus, self.frames)?;
        Ok(options)
    }
}
