//! The public face of the cost model.

use super::candidates::{self, SearchSpace};
use super::explain::explain;
use super::goal::Goal;
use super::model::CostModel;
use super::predict::predict;
use super::prediction::Prediction;
use super::rig::Rig;
use super::workload::Workload;
use crate::split::{STRATEGIES, Strategy};
use crate::{Error, Plan, Result};

/// A cost model: a machine and a frame's work, of which questions can be asked.
#[derive(Clone, Debug)]
#[doc(alias = "cost model")]
pub struct Planner {
    rig: Rig,
    workload: Workload,
    /// The split strategies that it ranks beside the built-in ones.
    strategies: Vec<&'static dyn Strategy>,
}

impl Planner {
    /// Checks that both make sense, and that they go together.
    pub fn new(rig: Rig, mut workload: Workload) -> Result<Self> {
        rig.check()?;
        workload.check(rig.gpus.len())?;
        Ok(Self { rig, workload, strategies: Vec::new() })
    }

    /// Makes [`rank`](Self::rank) list the [candidates](Strategy::candidates) of a split of your
    /// own too. [`predict`](Self::predict) takes a plan of any split without this.
    #[must_use]
    pub fn consider(mut self, strategy: &'static dyn Strategy) -> Self {
        if !STRATEGIES.contains(&strategy) && !self.strategies.contains(&strategy) {
            self.strategies.push(strategy);
        }
        self
    }

    /// The machine.
    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// The frame's work.
    pub fn workload(&self) -> &Workload {
        &self.workload
    }

    /// Predicts one plan. For [`Split::Auto`](crate::Split::Auto) that is the plan of a team's
    /// first frames.
    pub fn predict(&self, plan: &Plan) -> Result<Prediction> {
        let model = self.model(plan.samples, Goal::Throughput)?;
        let mut prediction = predict(&model, &plan.clone().resolved(self.rig.mask())?)?;
        explain(&model, std::slice::from_mut(&mut prediction))?;
        Ok(prediction)
    }

    /// Predicts the plans worth a look that keep what `requested` gives, the best first. Of many
    /// GPUs, only some counts of the fastest are tried.
    ///
    /// The list holds plans that do not [fit](Prediction::fits), last, and plans that
    /// [change the picture](Plan::changes_picture), which a team never picks by itself.
    pub fn rank(&self, requested: &Plan, goal: Goal) -> Result<Vec<Prediction>> {
        let model = self.model(requested.samples, goal)?;
        let scope = SearchSpace {
            requested,
            available: self.rig.mask(),
            strategies: &self.strategies,
            with_late: true,
        };
        let mut ranking = candidates::rank(&model, &scope)?;
        explain(&model, &mut ranking)?;
        Ok(ranking)
    }

    /// Scales one GPU's [measured](super::Cost::Measured) costs to a later timing: that a frame of
    /// so many samples, drawn by it alone, kept it busy for so many seconds.
    pub fn calibrate(&mut self, gpu: usize, samples: u32, busy: f64) -> Result<()> {
        let expected = self.model(samples, Goal::Throughput)?.solo_times.get(gpu).copied();
        match expected.map(|expected| busy / expected) {
            Some(factor) if factor.is_normal() && factor > 0.0 => {
                self.workload.slow_down(gpu, factor);
                Ok(())
            }
            _ => Err(Error::Setting(format!("GPU {gpu} cannot have been busy for {busy} s"))),
        }
    }

    fn model(&self, samples: u32, goal: Goal) -> Result<CostModel<'_>> {
        CostModel::new(&self.rig, &self.workload, samples, goal)
    }
}
