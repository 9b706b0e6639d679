//! `quadriga plan`

mod ranking;
mod rig_file;
mod schema;
mod values;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use quadriga::gpu::Gpus;
use quadriga::planner::{Goal, Planner, Rig, RigGpu};
use quadriga::{Plan, Split};

pub use ranking::describe;

use crate::args::values::{positive, resolution};
use crate::args::{
    GpuArgs, InputArgs, PlanArgs, Purpose, Strategy, Tiles, ViewArgs, named_files, usage,
};
use crate::console;
use crate::memory_advice::without_remedies;
use crate::output::Outputs;
use ranking::{Advice, Ranking};
use rig_file::RigFile;

#[derive(Clone, Copy, ValueEnum)]
enum GoalName {
    /// The most frames a second, as `render` has it
    Throughput,
    /// The least delay, as `view` has it
    Latency,
}

#[derive(Args)]
pub struct Predict {
    /// Ask about the machine that this TOML file describes, and its workloads unless a scene is named
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
    /// Scale the measured scene to take so long on the rig's GPU of speed 1 [default: as on the fastest here]
    #[arg(long, value_name = "MS", requires = "rig", value_parser = positive)]
    frame_ms: Option<f64>,
    /// The picture's size [default: the workload's own, or 1024x768]
    #[arg(short, long, value_name = "WxH", value_parser = resolution)]
    resolution: Option<[u32; 2]>,
    /// What the plans are ranked by
    #[arg(long, default_value = "throughput", ignore_case = true)]
    goal: GoalName,
    /// How sort-first and hybrid cut the screen
    #[arg(long, default_value = "bands", ignore_case = true)]
    tiles: Tiles,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    gpus: GpuArgs,
    #[command(flatten)]
    plan: PlanArgs,
}

impl Predict {
    pub fn run(self) -> Result<()> {
        let mut inputs = named_files(&self.input, &self.view);
        inputs.extend(self.rig.clone());
        Outputs::printed().protect(&inputs)?;
        let wish = self.plan.plan(Strategy::Auto, self.tiles);
        let mut file = self.rig.as_deref().map(rig_file::read).transpose()?;
        if let Some((file, frames)) = file.as_mut().zip(self.plan.frames_in_flight) {
            file.rig.frames_in_flight = Some(frames.into());
        }
        let planners = match &file {
            Some(file) if !file.workloads.is_empty() && !self.input.names_a_scene() => {
                self.described(file)?
            }
            Some(file) => {
                vec![(self.input.name(), self.moved_to(&file.rig, &self.measure(&wish)?)?)]
            }
            None => vec![(self.input.name(), self.measure(&wish)?)],
        };
        let goal = match self.goal {
            GoalName::Throughput => Goal::Throughput,
            GoalName::Latency => Goal::Latency,
        };
        let rankings = planners.iter().map(|(name, planner)| {
            Ok(Ranking::new(name, planner, &planner.rank(&wish, goal).map_err(usage)?))
        });
        let advice = Advice {
            rig: file.map(|file| file.name),
            gpus: planners[0].1.rig().gpus.iter().map(|gpu| gpu.name.clone()).collect(),
            goal: format!("{goal:?}").to_lowercase(),
            workloads: rankings.collect::<Result<_>>()?,
        };
        if self.json { console::print_json(&advice) } else { console::print(&advice.text()) }
    }

    fn described(&self, file: &RigFile) -> Result<Vec<(String, Planner)>> {
        if self.frame_ms.is_some() {
            return Err(usage("--frame-ms scales a measured scene; name a model or a --scene"));
        }
        let planners = file.workloads.iter().map(|(name, workload)| {
            let resized = workload.clone().resized(self.resolution.unwrap_or(workload.size));
            Ok((name.clone(), Planner::new(file.rig.clone(), resized).map_err(usage)?))
        });
        planners.collect()
    }

    fn measure(&self, wish: &Plan) -> Result<Planner> {
        // A rig's GPUs are all described, so one of these is enough to measure on.
        let opened =
            self.gpus.open(if self.rig.is_some() { Purpose::DrawAlone } else { Purpose::Draw })?;
        let planner = self.measure_on(&opened.gpus, wish).map_err(|error| {
            without_remedies(error, "plan needs room on each GPU for several whole frames")
        })?;
        opened.close()?;
        Ok(planner)
    }

    fn measure_on(&self, gpus: &Gpus, wish: &Plan) -> Result<Planner> {
        let size = self.resolution.unwrap_or([1024, 768]);
        PlanArgs::check(
            gpus,
            &if self.rig.is_some() { Plan::default() } else { wish.clone() },
            size,
        )?;
        let rigging = self.view.rigging()?;
        let scene = self.input.load(&Outputs::printed())?;
        let mut renderer = rigging.renderer(gpus, scene, &self.input)?;
        let path = self.view.path(renderer.scene(), self.input.is_built_in(), size, 1.0)?;
        let probe = self.plan.probe(size).tilings(&[wish.tiling]);
        let planner = probe.measure(gpus, &mut renderer, |frame| path.at(frame as f64))?;
        self.input.warn(&renderer.warnings())?;
        Ok(planner)
    }

    /// The workload that was measured here, on another machine.
    fn moved_to(&self, rig: &Rig, here: &Planner) -> Result<Planner> {
        let alone = |gpu: usize| {
            let mut plan = Plan::new(Split::Single);
            plan.primary = Some(gpu);
            Ok((gpu, here.predict(&plan)?.busy[gpu]))
        };
        let times = (0..here.rig().gpus.len()).map(alone).collect::<Result<Vec<_>>>()?;
        let fastest = times.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |it| it.0);
        let scaled = |factor| here.workload().clone().scaled_from(fastest, factor);
        // Transfers take what the rig's bus says, so only the rest is scaled.
        let busy = |factor| {
            // On a single queue copies add to the drawing, so they can be subtracted below.
            let mut gpu = RigGpu::default();
            gpu.rates.queues.clear();
            let mut one = Rig::default();
            one.gpus.push(gpu);
            anyhow::Ok(Planner::new(one, scaled(factor))?.predict(&Plan::default())?.busy[0])
        };
        let time = (busy(1.0)? - busy(0.0)?).max(1e-9);
        let factor = self.frame_ms.map_or(1.0, |ms| ms / 1000.0 / time);
        Planner::new(rig.clone(), scaled(factor)).map_err(usage)
    }
}
