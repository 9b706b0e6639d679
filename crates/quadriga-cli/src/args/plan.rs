use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use quadriga::gpu::{Gpus, LinkChoice};
use quadriga::planner::Probe;
use quadriga::{Error, Goal, Offload, Plan, Renderer, Split, Task, Team, TeamBuilder, Tiling};
use quadriga_render::{SceneRenderer, View};

use super::{usage, values};
use crate::console;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Strategy {
    /// Leave the choice to Quadriga
    Auto,
    /// One GPU draws everything
    Single,
    /// Each GPU draws part of the screen
    SortFirst,
    /// Each GPU draws part of the model
    SortLast,
    /// Each GPU draws whole frames
    Alternate,
    /// By screen between groups of GPUs, and by model within each
    Hybrid,
    /// Each GPU draws some of the --samples
    Subpixel,
    /// Each GPU draws whole eyes of --stereo, or displays of a --wall
    Views,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Tiles {
    /// Whole rows
    Bands,
    /// Whole columns
    Columns,
    /// Compact patches of small tiles
    Grid,
    /// Interleaved tiles
    Checker,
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
    #[arg(short, long, default_value = "auto", ignore_case = true)]
    pub strategy: Strategy,
    /// How sort-first and hybrid cut the screen
    #[arg(long, default_value = "bands", ignore_case = true)]
    pub tiles: Tiles,
}

#[derive(Args)]
#[command(next_help_heading = "Dividing the work")]
pub struct PlanArgs {
    /// A fixed share for each GPU, such as 95,5 [default: balanced from timings]
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = values::share)]
    shares: Option<Vec<f64>>,
    /// Move tasks to another GPU: shadows[=N], async-shadows[=N] (N lights), post, compute
    #[arg(long, value_name = "TASK[=N],…", value_delimiter = ',', value_parser = values::offload)]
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
    pub fn plan(&self, strategy: Strategy, tiles: Tiles) -> Plan {
        let mut plan = Plan::new(match strategy {
            Strategy::Auto => Split::Auto,
            Strategy::Single => Split::Single,
            Strategy::SortFirst => Split::SortFirst,
            Strategy::SortLast => Split::SortLast,
            Strategy::Alternate => Split::Alternate,
            Strategy::Hybrid => Split::Hybrid,
            Strategy::Subpixel => Split::Subpixel,
            Strategy::Views => Split::Views,
        });
        plan.tiling = match tiles {
            Tiles::Bands => Tiling::Bands,
            Tiles::Columns => Tiling::Columns,
            Tiles::Grid => Tiling::Grid,
            Tiles::Checker => Tiling::Checker,
        };
        plan.shares = self.shares.clone().filter(|_| strategy != Strategy::Single);
        (plan.samples, plan.offloads) = (self.samples, self.offload.clone());
        (plan.stereo, plan.wall) = (self.stereo, self.wall.unwrap_or(plan.wall));
        plan
    }

    /// Whether there are eyes or displays to deal.
    pub fn has_views(&self) -> bool {
        self.stereo || self.wall.is_some()
    }

    /// A wall means nothing to the other strategies, so it takes the choice from `auto`.
    pub fn strategy(&self, given: Strategy) -> Strategy {
        if given == Strategy::Auto && self.wall.is_some() { Strategy::Views } else { given }
    }

    /// The size that the camera has to fill.
    pub fn eye_size(&self, size: [u32; 2]) -> [u32; 2] {
        self.plan(Strategy::Single, Tiles::Bands).eye_size(size)
    }

    /// Refuses strategies that have nothing to divide.
    pub fn check_strategies(&self, given: &[Strategy]) -> Result<()> {
        if given.contains(&Strategy::Views) && !self.has_views() {
            return Err(usage("-s views deals eyes or displays; add --stereo or --wall COLSxROWS"));
        }
        Ok(())
    }

    /// Says which offloads have nothing to move.
    pub fn note_idle_offloads(&self, renderer: &SceneRenderer, view: &View) {
        let tasks = tasks_of(renderer, view);
        for Offload { task, .. } in self.offload.iter().filter(|it| !tasks.contains(&it.task)) {
            let cause = match &**task {
                SceneRenderer::SHADOWS => "no light casts any; see --light",
                Task::POST => "there is no effect; see --post",
                _ => "only --scene swarm has any",
            };
            console::note(format!("--offload {task} does nothing here, since {cause}"));
        }
    }

    pub fn link(&self) -> LinkChoice {
        match self.link {
            Link::Auto => LinkChoice::Auto,
            Link::Shared => LinkChoice::Shared,
            Link::Staged => LinkChoice::Staged,
        }
    }

    /// Refuses, before a long load, what [`team`](Self::team) would refuse after it.
    pub fn check(gpus: &Gpus, plan: &Plan, [width, height]: [u32; 2]) -> Result<()> {
        plan.check(gpus, width, height).map_err(|error| match error {
            Error::Setting(_) if plan.check(gpus, 1, 1).is_err() => usage(error),
            other => other.into(),
        })
    }

    pub fn probe(&self, [width, height]: [u32; 2]) -> Probe {
        let probe = Probe::new(width, height).link(self.link());
        self.frames_in_flight
            .into_iter()
            .fold(probe, |probe, frames| probe.frames_in_flight(frames.into()))
    }

    pub fn team(
        &self,
        gpus: &Gpus,
        renderer: &SceneRenderer,
        plan: Plan,
        size: [u32; 2],
        goal: Goal,
    ) -> quadriga::Result<Team<SceneRenderer>> {
        self.builder(gpus, renderer.clone(), size, goal).plan(plan).build()
    }

    /// The options that select `plan`, beside those that choose the GPUs.
    pub fn options_for(&self, plan: &Plan) -> Vec<String> {
        fn joined(values: &[impl ToString]) -> String {
            values.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
        }
        let is_tiled = matches!(plan.split, Split::SortFirst | Split::Hybrid)
            || plan.tiling != Tiling::default();
        let link = self.link.to_possible_value().filter(|_| self.link() != LinkChoice::Auto);
        let options = [
            Some(format!("-s {}", plan.split)),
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

    /// All of a team but its plan.
    pub fn builder<R: Renderer>(
        &self,
        gpus: &Gpus,
        renderer: R,
        [width, height]: [u32; 2],
        goal: Goal,
    ) -> TeamBuilder<R> {
        let team = Team::builder(gpus, renderer).size(width, height).link(self.link()).goal(goal);
        self.frames_in_flight.into_iter().fold(team, |team, it| team.frames_in_flight(it.into()))
    }
}

/// The names of the tasks that have anything to do.
pub fn tasks_of(renderer: &SceneRenderer, view: &View) -> Vec<String> {
    let own = renderer.tasks(view).into_iter().filter(|task| task.items > 0).map(|task| task.name);
    own.chain(renderer.post_reach(view, [1; 2]).map(|_| Task::POST.to_owned())).collect()
}
