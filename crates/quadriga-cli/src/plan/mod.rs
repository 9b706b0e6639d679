//! `quadriga plan`

mod ranking;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use quadriga::planner::{Goal, Planner};
use quadriga::{Plan, Tiling};
use quadriga_session::internal::Outputs;
use quadriga_session::{Options, RigFile, TileMode};

pub use ranking::describe;

use crate::args::values::{positive, resolution};
use crate::args::{Purpose, SessionArgs, tiling_parser};
use crate::console;
use crate::errors::{usage, without_remedies};
use ranking::{Advice, Ranking};

/// How far the camera turns from one measured frame to the next.
const DEGREES_PER_FRAME: f64 = 1.0;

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
    #[arg(long, default_value = "bands", ignore_case = true, value_parser = tiling_parser())]
    tiles: Tiling,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    session: SessionArgs,
}

/// A planner for one workload, with that workload's name.
struct NamedPlanner {
    name: String,
    planner: Planner,
}

impl Predict {
    pub fn run(self) -> Result<()> {
        let mut inputs = self.session.named_files();
        inputs.extend(self.rig.clone());
        Outputs::printed().protect(&inputs)?;
        let requested = self.session.plan.complete(Plan::default(), self.tiles);
        let mut file = self.rig.as_ref().map(RigFile::read).transpose()?;
        if let Some((file, frames)) = file.as_mut().zip(self.session.plan.frames_in_flight) {
            file.rig.frames_in_flight = Some(frames.into());
        }
        let planners = self.planners(file.as_ref(), &requested)?;
        let goal = match self.goal {
            GoalName::Throughput => Goal::Throughput,
            GoalName::Latency => Goal::Latency,
        };
        let rankings = planners.iter().map(|NamedPlanner { name, planner }| {
            Ok(Ranking::new(name, planner, &planner.rank(&requested, goal).map_err(usage)?))
        });
        let advice = Advice {
            rig: file.map(|file| file.name),
            gpus: planners[0].planner.rig().gpus.iter().map(|gpu| gpu.name.clone()).collect(),
            goal: format!("{goal:?}").to_lowercase(),
            workloads: rankings.collect::<Result<_>>()?,
        };
        if self.json { console::print_json(&advice) } else { console::print(&advice.text()) }
    }

    fn planners(&self, file: Option<&RigFile>, requested: &Plan) -> Result<Vec<NamedPlanner>> {
        let planner = match file {
            Some(file) if !file.workloads.is_empty() && !self.session.input.names_a_scene() => {
                return self.described(file);
            }
            // The plan is for the rig's GPUs, and one of this machine's is enough to measure on.
            Some(file) => {
                let measured = self.measure(Purpose::DrawAlone, Plan::default())?;
                file.planner_for(&measured, self.frame_ms.map(|ms| ms / 1000.0))?
            }
            None => self.measure(Purpose::Draw, requested.clone())?,
        };
        Ok(vec![NamedPlanner { name: self.session.input.name(), planner }])
    }

    /// The planners for the rig file's own workloads.
    fn described(&self, file: &RigFile) -> Result<Vec<NamedPlanner>> {
        if self.frame_ms.is_some() {
            return Err(usage("--frame-ms scales a measured scene; name a model or a --scene"));
        }
        let planners = file.workloads.iter().map(|(name, workload)| {
            let resized = workload.clone().resized(self.resolution.unwrap_or(workload.size));
            let planner = Planner::new(file.rig.clone(), resized).map_err(usage)?;
            Ok(NamedPlanner { name: name.clone(), planner })
        });
        planners.collect()
    }

    fn measure(&self, purpose: Purpose, mut plan: Plan) -> Result<Planner> {
        plan.tiling = self.tiles;
        // The measured frames show one eye across the whole picture, so the camera is framed for that.
        plan.stereo = false;
        let size = self.resolution.unwrap_or(Options::default().size);
        let mut options = self.session.options(size, plan);
        options.tile_mode = TileMode::Never;

        let open = self.session.gpus.open(purpose)?;
        let mut session = open.session(options)?;
        self.session.load(&mut session, &Outputs::printed())?;
        let path = self.session.view_path(&session, DEGREES_PER_FRAME)?;
        let planner = session.measure(&path).map_err(|error| {
            without_remedies(error.into(), "plan needs room on each GPU for several whole frames")
        })?;
        drop(session);
        open.close()?;
        Ok(planner)
    }
}
