//! `quadriga bench`
//!
//! Machines drift, so only ratios within a round count. A round gives each case a short block of
//! the same frames; the figures are medians over the rounds.

mod block;
mod figures;
mod html;
mod links;
mod rounds;
mod tables;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use quadriga::gpu::Gpus;
use quadriga::{Goal, Offload, Plan, Split};
use quadriga_render::SceneRenderer;
use quadriga_scene::Topology;

use crate::args::values::{self, Resolutions};
use crate::args::{
    GpuArgs, InputArgs, Opened, PlanArgs, Purpose, Strategy, Tiles, ViewArgs, tasks_of, usage,
};
use crate::{console, output, timeline};
use figures::{Device, Results};
use rounds::{Contest, Length};

#[derive(Args)]
pub struct Bench {
    /// One size or several, as 1024x768,1920x1080
    #[arg(short, long, value_name = "WxH", default_value = "1024x768", value_parser = values::resolutions)]
    resolution: Vec<Resolutions>,
    /// The strategies to compare [default: auto, and all that differ on these GPUs]
    #[arg(short, long, value_name = "S,…", value_delimiter = ',', ignore_case = true)]
    strategy: Vec<Strategy>,
    /// The tilings to compare [default: bands, with grid and checker if no strategy is given]
    #[arg(long, value_name = "T,…", value_delimiter = ',', ignore_case = true)]
    tiles: Vec<Tiles>,
    /// About how long to measure; a heavy scene takes longer
    #[arg(long, value_name = "S", default_value_t = 50, value_parser = value_parser!(u32).range(1..))]
    seconds: u32,
    /// How often each case is measured
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u32).range(1..=10_000))]
    rounds: u32,
    /// Then let auto and the best other case take turns for so many more rounds
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u32).range(..=10_000))]
    rematch: u32,
    /// The frames that are timed in each round [default: as many as --seconds allows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    frames: Option<u32>,
    /// Turn the camera by so many degrees in each frame
    #[arg(long, value_name = "DEG", default_value_t = 1.0, value_parser = values::number, allow_negative_numbers = true)]
    orbit: f64,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Write a row for each case
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a self-contained page with charts and timelines
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write some frames of each case as a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    gpus: GpuArgs,
    #[command(flatten)]
    plan: PlanArgs,
}

impl Bench {
    pub fn run(self) -> Result<()> {
        let files = || self.csv.iter().chain(&self.html).chain(&self.trace);
        let printed = self.json.then(|| PathBuf::from("-"));
        output::check_all(files().chain(&printed))?;
        self.plan.check_strategies(&self.strategy)?;
        if self.rematch > 0 && !self.strategy.is_empty() && !self.strategy.contains(&Strategy::Auto)
        {
            return Err(usage("--rematch measures auto, so add that to --strategy"));
        }
        let opened = self.open_gpus()?;
        let results = self.measure(&opened.gpus)?;
        opened.close()?;

        if self.json {
            console::print_json(&results)?;
        } else if !files().any(|path| output::is_standard_output(path)) {
            console::print(&tables::text(&results))?;
        }
        if let Some(path) = &self.csv {
            output::write(path, |to| tables::write_csv(&results, to))?;
        }
        if let Some(path) = &self.html {
            output::write(path, |to| to.write_all(html::page(&results).as_bytes()))?;
        }
        if let Some(path) = &self.trace {
            let cases = results.runs.iter().flat_map(|run| &run.cases);
            let slices: Vec<_> = cases.flat_map(|case| case.timeline.clone()).collect();
            output::write(path, |to| timeline::write_trace(&slices, to))?;
        }
        Ok(())
    }

    /// SwiftShader takes every core, unless the working directory has a file that says otherwise
    /// when it is opened. Its timings would then depend on what the other devices leave it.
    fn open_gpus(&self) -> Result<Opened> {
        const SETTINGS: &str = "SwiftShader.ini";
        if Path::new(SETTINGS).exists() || !self.gpus.may_name("swiftshader") {
            return self.gpus.open(Purpose::Draw);
        }
        let (home, folder) = (std::env::current_dir()?, tempfile::tempdir()?);
        std::fs::write(folder.path().join(SETTINGS), "[Processor]\nThreadCount=1\n")?;
        std::env::set_current_dir(&folder)?;
        let opened = self.gpus.open(Purpose::Draw);
        std::env::set_current_dir(home)?;
        opened
    }

    /// The splits to compare, with no offload.
    fn splits(&self, gpus: usize) -> Vec<Plan> {
        let differs = |strategy: &Strategy| match strategy {
            Strategy::Single => false,
            Strategy::Hybrid => gpus > 2,
            Strategy::Subpixel => gpus > 1 && self.plan.samples > 1,
            Strategy::Views => gpus > 1 && self.plan.has_views(),
            _ => gpus > 1,
        };
        let strategies: Vec<Strategy> = match &self.strategy[..] {
            [] => Strategy::value_variants().iter().copied().filter(differs).collect(),
            // Each GPU alone is always measured.
            chosen => chosen.iter().copied().filter(|&one| one != Strategy::Single).collect(),
        };
        let tilings = |strategy| match (strategy, &self.tiles[..]) {
            (Strategy::SortFirst, []) if self.strategy.is_empty() => {
                &[Tiles::Bands, Tiles::Grid, Tiles::Checker][..]
            }
            (Strategy::Auto | Strategy::SortFirst | Strategy::Hybrid, chosen @ [_, ..]) => chosen,
            _ => &[Tiles::Bands],
        };
        let plans =
            |strategy| tilings(strategy).iter().map(move |&tiles| self.plan.plan(strategy, tiles));
        let mut plans: Vec<Plan> = strategies.into_iter().flat_map(plans).collect();
        plans.iter_mut().for_each(|plan| plan.offloads.clear());
        plans
    }

    /// The splits, and each of them and one GPU with the offloads given. With no choice made,
    /// each of the scene's `tasks` is tried.
    fn plans(&self, gpus: usize, tasks: &[String]) -> Vec<Plan> {
        let (splits, given) = (self.splits(gpus), &self.plan.offload);
        let with = |mut plan: Plan, offloads: &[Offload]| {
            plan.offloads = offloads.to_vec();
            plan
        };
        let [alone, sort_first] =
            [Strategy::Single, Strategy::SortFirst].map(|it| self.plan.plan(it, Tiles::Bands));
        let mut offloaded = Vec::new();
        if !given.is_empty() {
            let tries_alone = self.strategy.is_empty() || self.strategy.contains(&Strategy::Single);
            let plans = tries_alone.then_some(alone).into_iter().chain(splits.clone());
            offloaded.extend(plans.map(|plan| with(plan, given)));
        } else if self.strategy.is_empty() && gpus > 1 {
            for offload in tasks.iter().map(Offload::new) {
                offloaded.push(alone.clone().offload(offload.clone()));
                if offload.task == SceneRenderer::SHADOWS {
                    offloaded.push(alone.clone().offload(offload.clone().late()));
                    offloaded.push(sort_first.clone().offload(offload));
                }
            }
        }
        let mut plans = [splits, offloaded].concat();
        plans.sort_by_key(|plan| plan.split == Split::Auto);
        plans
    }

    fn measure(&self, gpus: &Gpus) -> Result<Results> {
        let sizes: Vec<[u32; 2]> =
            self.resolution.iter().flat_map(|sizes| sizes.0.clone()).collect();
        for &size in &sizes {
            let mut plans = self.plans(gpus.len(), &[]).into_iter().chain([Plan::default()]);
            plans.try_for_each(|plan| PlanArgs::check(gpus, &plan, size))?;
        }
        let renderer = self.view.rigging()?.renderer(gpus, self.input.load()?, &self.input)?;
        let length = Length {
            time: Duration::from_secs(self.seconds.into()) / sizes.len() as u32,
            rounds: self.rounds,
            rematch: self.rematch,
            frames: self.frames,
        };
        let mut runs = Vec::new();
        for &size in &sizes {
            let eye = self.plan.eye_size(size);
            let path =
                self.view.path(renderer.scene(), self.input.is_built_in(), eye, self.orbit)?;
            let plans = self.plans(gpus.len(), &tasks_of(&renderer, &path.first));
            if runs.is_empty() {
                self.plan.note_idle_offloads(&renderer, &path.first);
            }
            let team = |mut plan: Plan| {
                plan.stereo = self.plan.stereo;
                self.plan.team(gpus, renderer.clone(), plan, size, Goal::Throughput)
            };
            let mut tilings: Vec<_> = plans.iter().map(|plan| plan.tiling).collect();
            tilings.sort_by_key(|&tiling| tiling as u8);
            tilings.dedup();
            let probe = self.plan.probe(size).tilings(&tilings);
            let planner =
                probe.measure(gpus, &mut renderer.clone(), |frame| path.at(frame as f64))?;
            let contest = Contest::new(gpus, &plans, self.plan.samples, path, planner, team)?;
            if runs.is_empty() {
                self.input.warn(&renderer.warnings())?;
            }
            runs.push(contest.run(size, &length)?);
        }
        Ok(Results {
            scene: self.input.name(),
            triangles: renderer.scene().count(Topology::Triangles),
            gpus: gpus.iter().map(Device::of).collect(),
            rounds: self.rounds,
            samples: self.plan.samples,
            memory_copy_gb_per_s: links::memory_copy(),
            links: links::measure(gpus, self.plan.link())?,
            runs,
        })
    }
}
