//! Predicts how fast each plan would be, and chooses among them.
//!
//! A [`Planner`] holds a described machine and a described frame. For each plan it builds the
//! graph that a team would build, with a stand-in for the renderer, and simulates it. None of
//! that needs a GPU. A [`Probe`] gets both descriptions from real ones.
//!
//! ```
//! use quadriga::planner::{Cost, Goal, Planner, Rig, RigGpu, Workload};
//! use quadriga::Plan;
//!
//! let (mut rig, mut workload) = (Rig::default(), Workload::default());
//! rig.gpus = vec![RigGpu::default(); 4];
//! workload.fill = Cost::Scaled(0.040);
//! let ranking = Planner::new(rig, workload)?.rank(&Plan::default(), Goal::Latency)?;
//! assert!(ranking[0].speed_up > 3.0, "{}", ranking[0].reason);
//! # Ok::<(), quadriga::Error>(())
//! ```

mod auto;
mod candidates;
mod explain;
mod fit;
mod goal;
mod predict;
mod probe;
mod profiler;
mod rig;
mod sample;
mod synthetic;
#[cfg(test)]
mod tests;
mod tuner;
mod workload;

use quadriga_graph::simulate::Forecast;

pub use goal::Goal;
pub use probe::Probe;
pub(crate) use profiler::FrameProfile;
pub use rig::{Rig, RigGpu};
pub(crate) use tuner::AutoTuner;
pub use workload::{Compute, Cost, Post, Shadows, Workload};

// TRANSITION
#[allow(unused_imports)]
pub(crate) use {AutoTuner as Pilot, FrameProfile as Testimony};

use crate::{Error, Plan, Result, Split};
use fit::fit;
use predict::Model;
use sample::Sample;

/// A machine and a frame's work, of which questions can be asked.
#[derive(Clone, Debug)]
pub struct Planner {
    rig: Rig,
    workload: Workload,
    /// The most frames that the program has been seen to keep in flight.
    overlap: Option<usize>,
}

/// How a long sequence of frames would go under one plan. Times are in seconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// The plan, with its GPUs and its primary named.
    pub plan: Plan,
    /// The mean time between frames.
    pub frame_time: f64,
    /// From a frame's submission to its delivery, with all frames in flight.
    pub latency: f64,
    /// Against the fastest GPU alone.
    pub speed_up: f64,
    /// Each GPU's share of the drawing, by GPU index.
    pub shares: Vec<f64>,
    /// Each GPU's work in a frame.
    pub busy: Vec<f64>,
    /// The bytes that each GPU would hold.
    pub memory: Vec<u64>,
    /// Whether each GPU can hold them.
    pub fits: bool,
    /// Why it is as fast as it is, in plain words.
    pub reason: String,
    forecast: Forecast,
}

impl Planner {
    /// Checks that both make sense, and that they go together.
    pub fn new(rig: Rig, mut workload: Workload) -> Result<Self> {
        rig.check()?;
        workload.check(rig.gpus.len())?;
        Ok(Self { rig, workload, overlap: None })
    }

    /// The machine.
    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// The frame's work.
    pub fn workload(&self) -> &Workload {
        &self.workload
    }

    /// Predicts one plan. For [`Split::Auto`] that is the plan of a team's first frames.
    pub fn predict(&self, plan: &Plan) -> Result<Prediction> {
        let model = Model::new(self, plan.samples, Goal::Throughput)?;
        let mut prediction = model.predict(&plan.clone().settled(self.rig.mask())?)?;
        model.explain(std::slice::from_mut(&mut prediction))?;
        Ok(prediction)
    }

    /// Predicts the plans worth a look that keep what `wish` gives, the best first. Of many GPUs,
    /// only some counts of the fastest are tried.
    ///
    /// The list holds plans that do not [fit](Prediction::fits), last, and plans that
    /// [change the picture](Plan::changes_picture), which a team never picks by itself.
    pub fn rank(&self, wish: &Plan, goal: Goal) -> Result<Vec<Prediction>> {
        let model = Model::new(self, wish.samples, goal)?;
        let mut ranking = candidates::rank(&model, wish, self.rig.mask(), true)?;
        model.explain(&mut ranking)?;
        Ok(ranking)
    }

    /// Scales one GPU's [measured](Cost::Measured) costs to a later timing: that a frame of so
    /// many samples, drawn by it alone, kept it busy for so many seconds.
    pub fn calibrate(&mut self, gpu: usize, samples: u32, busy: f64) -> Result<()> {
        let expected = Model::new(self, samples, Goal::Throughput)?.solo_times.get(gpu).copied();
        let factor = expected.map(|expected| busy / expected).filter(|f| f.is_normal() && *f > 0.0);
        let problem = || Error::Setting(format!("GPU {gpu} cannot have been busy for {busy} s"));
        self.workload.slow_down(gpu, factor.ok_or_else(problem)?);
        Ok(())
    }
}

impl Plan {
    /// Whether any GPU may be given a whole frame to itself.
    fn leaves_all_open(&self) -> bool {
        let (gpus, primary, shares) = (self.gpus, self.primary, &self.shares);
        gpus.is_none() && primary.is_none() && shares.is_none() && self.offloads.is_empty()
    }

    /// The settled plan that gives the same picture on one GPU.
    fn alone_on(&self, gpu: usize) -> Self {
        let (gpus, primary) = (Some(gpu.into()), Some(gpu));
        Self { split: Split::Single, gpus, primary, offloads: vec![], shares: None, ..self.clone() }
    }
}
