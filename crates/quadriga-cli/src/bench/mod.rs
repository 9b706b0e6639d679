//! `quadriga bench`
//!
//! Machines drift, so only ratios within a round count. A round gives each case a short block of
//! the same frames; the figures are medians over the rounds.

mod block;
mod budget;
mod deadline;
mod figures;
mod html;
mod links;
mod preparation;
mod rounds;
mod tables;
mod verdict;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use quadriga::gpu::Gpus;
use quadriga::{Goal, Offload, Plan, Split};
use quadriga_render::SceneRenderer;
use quadriga_scene::Topology;

use crate::args::values::{self, Resolutions};
use crate::args::{
    GpuArgs, InputArgs, Opened, PlanArgs, Purpose, SWIFTSHADER_SETTINGS, Strategy, Tiles, ViewArgs,
    gpu_indices, named_files, tasks_of, usage,
};
use crate::memory_advice::without_remedies;
use crate::output::{self, Outputs};
use crate::{console, timeline};
use budget::Length;
use deadline::Deadline;
use figures::{Device, Measured, Results};
use rounds::Contest;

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
    /// About how long to take in all; it says so first if it needs longer
    #[arg(long, value_name = "S", default_value_t = 50, value_parser = value_parser!(u32).range(1..))]
    seconds: u32,
    /// How often each case is measured; a short --seconds lowers the default [default: 5]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=10_000))]
    rounds: Option<u32>,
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
        let deadline = Deadline::new(self.seconds);
        let files = || self.csv.iter().chain(&self.html).chain(&self.trace);
        let prints = self.json || !files().any(|path| output::is_standard_output(path));
        let outputs = Outputs::new(files().chain(&prints.then(|| PathBuf::from("-"))));
        outputs.check(&named_files(&self.input, &self.view))?;
        self.plan.check_strategies(&self.strategy)?;
        if self.rematch > 0 && !self.strategy.is_empty() && !self.strategy.contains(&Strategy::Auto)
        {
            return Err(usage("--rematch measures auto, so add that to --strategy"));
        }
        let opened = self.open_gpus()?;
        let results = self.measure(&opened.gpus, &outputs, deadline).map_err(|error| {
            without_remedies(
                error,
                "bench needs room on each GPU for all of the scene and for several frames",
            )
        })?;
        opened.close()?;

        if self.json {
            console::print_json(&results)?;
        } else if prints {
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
        if Path::new(SWIFTSHADER_SETTINGS).exists() || !self.gpus.may_name("swiftshader") {
            return self.gpus.open(Purpose::Draw);
        }
        let (home, folder) = (std::env::current_dir()?, tempfile::tempdir()?);
        std::fs::write(folder.path().join(SWIFTSHADER_SETTINGS), "[Processor]\nThreadCount=1\n")?;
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

    /// Each GPU alone, then all at once, then the plans. `indices` are what `--gpus` calls the GPUs.
    fn cases(&self, gpus: &Gpus, indices: &[String], plans: &[Plan]) -> Vec<Measured> {
        let options = |gpus: Option<String>, plan: &Plan| {
            let gpus = gpus.map(|list| format!("--gpus {list}"));
            gpus.into_iter().chain(self.plan.options_for(plan)).collect::<Vec<_>>().join(" ")
        };
        let alone = gpus.iter().zip(indices).map(|(gpu, index)| {
            Measured::alone(gpu, options(Some(index.clone()), &Plan::new(Split::Single)))
        });
        let planned = plans.iter().map(|plan| {
            let chosen = (!self.gpus.is_default()).then(|| indices.join(","));
            let mut case = Measured::plan(plan, options(chosen, plan));
            case.changes_picture = plan.changes_picture() && self.plan.offload.is_empty();
            case
        });
        alone.chain([Measured::all_at_once()]).chain(planned).collect()
    }

    fn measure(&self, gpus: &Gpus, outputs: &Outputs, mut deadline: Deadline) -> Result<Results> {
        let sizes: Vec<[u32; 2]> =
            self.resolution.iter().flat_map(|sizes| sizes.0.clone()).collect();
        for &size in &sizes {
            let mut plans = self.plans(gpus.len(), &[]).into_iter().chain([Plan::default()]);
            plans.try_for_each(|plan| PlanArgs::check(gpus, &plan, size))?;
        }
        let renderer =
            self.view.rigging()?.renderer(gpus, self.input.load(outputs)?, &self.input)?;
        // The links get about a twentieth of the time.
        let links_end = deadline.share(20);
        let memory_copy_gb_per_s = links::memory_copy(links_end)?;
        let links = links::measure(gpus, self.plan.link(), links_end)?;

        let length = Length {
            rounds: self.rounds,
            frames: self.frames,
            rematch: self.rematch,
            must_predict: self.json,
        };
        let indices = gpu_indices(gpus)?;
        let mut runs = Vec::new();
        for &size in &sizes {
            let sizes_left = sizes.len() - runs.len();
            let end = deadline.share(sizes_left);
            let eye = self.plan.eye_size(size);
            let path =
                self.view.path(renderer.scene(), self.input.is_built_in(), eye, self.orbit)?;
            let plans = self.plans(gpus.len(), &tasks_of(&renderer, &path.first));
            if runs.is_empty() {
                self.plan.note_idle_offloads(&renderer, &path.first);
            }
            let team = |mut plan: Plan| {
                plan.stereo = self.plan.stereo;
                Ok(self.plan.team(gpus, &renderer, plan, size, Goal::Throughput)?)
            };
            let mut tilings: Vec<_> = plans.iter().map(|plan| plan.tiling).collect();
            tilings.sort_by_key(|&tiling| tiling as u8);
            tilings.dedup();
            let probe = |rounds: usize| {
                let probe = self.plan.probe(size).tilings(&tilings).rounds(rounds);
                Ok(probe.measure(gpus, &mut renderer.clone(), |frame| path.at(frame as f64))?)
            };
            let cases = self.cases(gpus, &indices, &plans);
            let mut contest =
                Contest::new(gpus, &plans, self.plan.samples, path.clone(), cases, team)?;
            if runs.is_empty() {
                self.input.warn(&renderer.warnings())?;
            }
            contest.prepare(length, end, &mut deadline, sizes_left, tilings.len(), probe)?;
            runs.push(contest.run(size, length, end, &mut deadline)?);
        }
        Ok(Results {
            scene: self.input.name(),
            triangles: renderer.scene().count(Topology::Triangles),
            gpus: gpus.iter().map(Device::of).collect(),
            rounds: runs.iter().map(|run| run.rounds).min().unwrap_or(0),
            samples: self.plan.samples,
            memory_copy_gb_per_s,
            links,
            runs,
        })
    }
}
