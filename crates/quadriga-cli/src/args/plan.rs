//! The options that say how the GPUs divide a frame.

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum, value_parser};
use quadriga::gpu::LinkChoice;
use quadriga::split::{self, STRATEGIES};
use quadriga::{Offload, Plan, Split, Task, Tiling};
use quadriga_render::SceneTask;

use super::{offload, values};
use crate::console;
use crate::errors::usage;

/// A row of the library's table of splits.
pub type Strategy = &'static dyn split::Strategy;

pub fn strategy_parser() -> impl TypedValueParser<Value = Strategy> {
    let value = |strategy: &Strategy| PossibleValue::new(strategy.name()).help(strategy.summary());
    PossibleValuesParser::new(STRATEGIES.iter().map(value))
        .try_map(|name| split::find(&name.to_lowercase()))
}

#[derive(Clone, Copy, ValueEnum)]
enum TilingName {
    /// Whole rows
    Bands,
    /// Whole columns
    Columns,
    /// Compact patches of small tiles
    Grid,
    /// Interleaved tiles
    Checker,
}

pub fn tiling_parser() -> impl TypedValueParser<Value = Tiling> {
    clap::builder::EnumValueParser::new().map(|name| match name {
        TilingName::Bands => Tiling::Bands,
        TilingName::Columns => Tiling::Columns,
        TilingName::Grid => Tiling::Grid,
        TilingName::Checker => Tiling::Checker,
    })
}

#[derive(Clone, Copy, ValueEnum)]
enum Link {
    Auto,
    Shared,
    Staged,
}

// One size and one split. A benchmark takes lists of them instead.
#[derive(Args)]
pub struct FrameArgs {
    /// The picture's size
    #[arg(short, long, value_name = "WxH", default_value = "1024x768", value_parser = values::resolution)]
    pub resolution: [u32; 2],
    /// How the GPUs divide each frame
    #[arg(short, long, default_value = "auto", ignore_case = true, value_parser = strategy_parser())]
    pub strategy: Strategy,
    /// How sort-first and hybrid cut the screen
    #[arg(long, default_value = "bands", ignore_case = true, value_parser = tiling_parser())]
    pub tiles: Tiling,
}

#[derive(Args)]
#[command(next_help_heading = "Dividing the work")]
pub struct PlanArgs {
    /// A fixed share for each GPU, such as 95,5 [default: balanced from timings]
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = values::share)]
    shares: Option<Vec<f64>>,
    #[arg(long, value_name = "TASK[=N],…", value_delimiter = ',', value_parser = offload::parse, help = offload::help())]
    pub offload: Vec<Offload>,
    /// Samples per pixel, which smooth edges
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=i64::from(Plan::MAX_SAMPLES)))]
    pub samples: u32,
    /// Draw the left and the right eye side by side, each in half of the picture
    #[arg(long)]
    pub stereo: bool,
    /// The picture is for a wall of so many displays, and each is a view for one GPU
    #[arg(long, value_name = "COLSxROWS", value_parser = values::wall)]
    pub wall: Option<[u32; 2]>,
    /// Move pixels through memory that the GPUs share, or staged by a copy on the CPU
    #[arg(long, default_value = "auto", ignore_case = true)]
    link: Link,
    /// How many frames overlap; 1 gives the least latency [default: enough to keep all GPUs busy]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=64))]
    pub frames_in_flight: Option<u8>,
}

impl PlanArgs {
    /// `base`, which has the split, with this tiling and all that these options add.
    pub fn complete(&self, base: Plan, tiling: Tiling) -> Plan {
        let mut plan = base;
        plan.tiling = tiling;
        plan.shares = self.shares.clone().filter(|_| !plan.properties().primary_draws_alone);
        plan.samples = self.samples;
        plan.offloads = self.offload.clone();
        plan.stereo = self.stereo;
        plan.wall = self.wall.unwrap_or(plan.wall);
        plan
    }

    /// The plan of a command that draws with one split.
    pub fn plan_of(&self, frame: &FrameArgs) -> Plan {
        let mut base = Plan::from_strategy(frame.strategy);
        // A wall means nothing to the other splits, so it takes the choice from `auto`.
        if base.is_auto() && self.wall.is_some() {
            base = Plan::new(Split::Views);
        }
        self.complete(base, frame.tiles)
    }

    /// Whether there are eyes or displays to divide among the GPUs.
    pub fn has_views(&self) -> bool {
        self.stereo || self.wall.is_some()
    }

    /// Refuses strategies that have nothing to divide.
    pub fn check_strategies(&self, given: &[Strategy]) -> Result<()> {
        match given.iter().find(|strategy| strategy.properties().needs_views) {
            Some(strategy) if !self.has_views() => Err(usage(format!(
                "-s {strategy} divides eyes or displays; add --stereo or --wall COLSxROWS"
            ))),
            _ => Ok(()),
        }
    }

    /// Says which offloads have nothing to move, given the tasks that have work.
    pub fn note_idle_offloads(&self, busy: &[Task]) {
        let is_idle = |offload: &&Offload| busy.iter().all(|task| task.name != offload.task);
        let idle = self.offload.iter().filter(is_idle);
        for task in idle.filter_map(|offload| SceneTask::named(&offload.task)) {
            let SceneTask { name, no_work_hint, .. } = task;
            console::note(format!("--offload {name} does nothing here, since {no_work_hint}"));
        }
    }

    pub fn link(&self) -> LinkChoice {
        match self.link {
            Link::Auto => LinkChoice::Auto,
            Link::Shared => LinkChoice::Shared,
            Link::Staged => LinkChoice::Staged,
        }
    }

    /// The options that select `plan`, beside those that choose the GPUs.
    pub fn options_for(&self, plan: &Plan) -> Vec<String> {
        fn joined(values: &[impl ToString]) -> String {
            values.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
        }
        let is_tiled = plan.properties().uses_tiling || plan.tiling != Tiling::default();
        let link = self.link.to_possible_value().filter(|_| self.link() != LinkChoice::Auto);
        let options = [
            Some(format!("-s {}", plan.strategy())),
            is_tiled.then(|| format!("--tiles {}", plan.tiling)),
            plan.shares.as_ref().map(|shares| format!("--shares {}", joined(shares))),
            (!plan.offloads.is_empty()).then(|| format!("--offload {}", joined(&plan.offloads))),
            (self.samples > 1).then(|| format!("--samples {}", self.samples)),
            self.stereo.then(|| "--stereo".to_owned()),
            self.wall.map(|[columns, rows]| format!("--wall {columns}x{rows}")),
            link.map(|link| format!("--link {}", link.get_name())),
            self.frames_in_flight.map(|frames| format!("--frames-in-flight {frames}")),
        ];
        options.into_iter().flatten().collect()
    }
}
