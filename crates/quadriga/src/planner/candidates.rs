//! Lists and ranks the plans that are worth predicting.
//!
//! A slower GPU is never a better partner than a faster one, so the only sets tried are the
//! fastest so many. Each split strategy proposes its own plans for such a set. Offloads are tried
//! one at a time, and then those that helped together.

use quadriga_gpu::GpuMask;

use super::model::{CostModel, alone_on};
use super::predict::{counts_to_try, predict, predict_pooled};
use super::prediction::Prediction;
use crate::offload::DivisionAxis;
use crate::split::{self, PlanningContext, Strategy};
use crate::{Offload, Plan, Result, Split, Task};

/// GPUs whose speeds differ by a smaller factor are alike.
const ALIKE: f64 = 1.02;
/// So many unlike GPUs are each tried alone.
const MOST_ALONE: usize = 4;

/// The plans among which to choose.
pub(super) struct SearchSpace<'a> {
    /// What this gives, such as its GPUs or its offloads, every plan keeps.
    pub requested: &'a Plan,
    pub available: GpuMask,
    /// The split strategies to try beside the built-in ones.
    pub strategies: &'a [&'static dyn Strategy],
    /// Whether to add plans with late tasks, which change the picture.
    pub with_late: bool,
}

struct Ranking<'a> {
    model: &'a CostModel<'a>,
    scope: &'a SearchSpace<'a>,
    predictions: Vec<Prediction>,
}

/// The best first, without reasons.
pub(super) fn rank(model: &CostModel<'_>, scope: &SearchSpace<'_>) -> Result<Vec<Prediction>> {
    let requested = scope.requested;
    // The requested split is ignored, but its other settings must make sense.
    Plan { split: Split::Auto, ..requested.clone() }.resolved(scope.available)?;
    let times = &model.solo_times;
    let mut gpus: Vec<usize> = requested.gpus.unwrap_or(scope.available).iter().collect();
    gpus.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    gpus.sort_by_key(|&gpu| Some(gpu) != requested.primary);

    let mut ranking = Ranking { model, scope, predictions: Vec::new() };
    let may_drop_gpus = requested.gpus.is_none() && requested.shares.is_none();
    if gpus.len() == 1 || may_drop_gpus && requested.offloads.is_empty() {
        ranking.add_single_gpus(&gpus)?;
    }
    let sizes = if may_drop_gpus { set_sizes(&gpus, times) } else { vec![gpus.len()] };
    for size in sizes.into_iter().filter(|&size| size > 1) {
        // Offloads take many predictions, so only the fastest pair and the whole set try them.
        ranking.add_set(&gpus[..size], size == 2 || size == gpus.len())?;
    }
    model.goal.sort(&mut ranking.predictions);
    Ok(ranking.predictions)
}

/// Every count up to 8, then a few more, and those after which the GPUs get much slower.
fn set_sizes(gpus: &[usize], times: &[f64]) -> Vec<usize> {
    const MUCH_SLOWER: f64 = 1.5;
    let is_step = |size: usize| times[gpus[size]] > MUCH_SLOWER * times[gpus[size - 1]];
    let is_tried = |&size: &usize| {
        size <= 8 || size == gpus.len() || [12, 16, 24].contains(&size) || is_step(size)
    };
    (2..=gpus.len()).filter(is_tried).collect()
}

/// The ways in which a task is worth offloading on time.
fn offloads_of(task: &Task) -> Vec<Offload> {
    let offload = Offload::new(&task.name);
    // One indivisible item can only move as a whole, so it needs no count.
    if task.items == 1 && task.description.unwrap_or_default().divides_by == DivisionAxis::Nothing {
        return vec![offload];
    }
    counts_to_try(task.items).into_iter().map(|count| offload.clone().count(count)).collect()
}

impl Ranking<'_> {
    /// The requested plan on these GPUs, with its split still to be set.
    fn plan_on(&self, gpus: &[usize], primary: usize) -> Plan {
        let gpus = Some(gpus.iter().copied().collect());
        Plan { gpus, primary: Some(primary), ..self.scope.requested.clone() }
    }

    /// The plan in which the first of these GPUs draws, and any others only do tasks.
    fn undivided_on(&self, gpus: &[usize]) -> Plan {
        Plan { split: Split::Single, shares: None, ..self.plan_on(gpus, gpus[0]) }
    }

    /// Returns the plan's score, which is infinite if it does not fit.
    fn add(&mut self, plan: &Plan) -> Result<f64> {
        let mut prediction = predict(self.model, plan)?;
        if !prediction.fits && plan.divides_data() && plan.shares.is_none() {
            prediction = predict_pooled(self.model, &prediction)?;
        }
        let score = match prediction.fits {
            true => self.model.goal.predicted_score(&prediction),
            false => f64::INFINITY,
        };
        self.predictions.push(prediction);
        Ok(score)
    }

    /// `gpus` have the fastest first.
    fn add_single_gpus(&mut self, gpus: &[usize]) -> Result<()> {
        let CostModel { rig, solo_times, .. } = self.model;
        let mut unlike = gpus.to_vec();
        unlike.dedup_by(|a, b| solo_times[*a] == solo_times[*b] && rig.gpus[*a] == rig.gpus[*b]);
        unlike.truncate(if self.scope.requested.primary.is_some() { 1 } else { MOST_ALONE });
        for gpu in unlike {
            self.add(&self.undivided_on(&[gpu]))?;
        }
        Ok(())
    }

    /// `gpus` are several, the fastest first.
    fn add_set(&mut self, gpus: &[usize], with_offloads: bool) -> Result<()> {
        let requested = self.scope.requested;
        let fastest = gpus[0];
        let lowest_index = gpus.iter().copied().min().unwrap_or(fastest);
        let context = PlanningContext {
            gpus,
            solo_times: &self.model.solo_times,
            samples: requested.samples,
            default_primary: requested.primary.unwrap_or(lowest_index),
            primaries: &self.primaries(gpus),
        };
        // The plans on top of which offloads are tried, each with its score without them.
        let mut bases = Vec::new();
        for (strategy, candidate) in split::candidates(self.scope.strategies, &context) {
            let plan = self.plan_on(gpus, candidate.primary).with_strategy(strategy);
            // A user's strategy may have named a primary that is none of these GPUs.
            let plan = plan.resolved(self.scope.available)?;
            let score = self.add(&plan)?;
            if candidate.tries_offloads {
                bases.push((Plan { primary: Some(fastest), ..plan }, score));
            }
        }

        let has_tasks = self.model.tasks.iter().any(|task| task.items > 0);
        if !requested.offloads.is_empty() {
            if requested.shares.is_none() {
                self.add(&self.undivided_on(gpus))?;
            }
        } else if with_offloads && has_tasks {
            if requested.shares.is_none() {
                let alone = predict(self.model, &alone_on(requested, fastest))?;
                let score = self.model.goal.predicted_score(&alone);
                self.add_offloads(&self.undivided_on(gpus), score)?;
            }
            for (base, score) in bases {
                self.add_offloads(&base, score)?;
            }
        }
        Ok(())
    }

    /// The GPUs that are worth trying as a primary which has work of its own: the fastest, the
    /// slowest, and the one that shows the picture.
    fn primaries(&self, gpus: &[usize]) -> Vec<usize> {
        let fastest = gpus[0];
        let slowest = gpus[gpus.len() - 1];
        let mut primaries = vec![fastest];
        if self.scope.requested.primary.is_some() {
            return primaries;
        }
        if self.model.solo_times[slowest] > ALIKE * self.model.solo_times[fastest] {
            primaries.push(slowest);
        }
        if let Some(display_gpu) = self.model.workload.shown_on
            && gpus.contains(&display_gpu)
            && !primaries.contains(&display_gpu)
        {
            primaries.push(display_gpu);
        }
        primaries
    }

    /// Adds `base` with each task offloaded, and with all those offloads that beat its score.
    fn add_offloads(&mut self, base: &Plan, base_score: f64) -> Result<()> {
        let mut together = base.clone();
        for task in self.model.tasks.iter().filter(|task| task.items > 0) {
            let tries_late = self.scope.with_late
                && task.description.unwrap_or_default().may_be_late
                && base.properties().primary_draws_alone;
            let mut best_score = base_score;
            let mut best = None;
            for offload in offloads_of(task) {
                if tries_late {
                    self.add(&base.clone().offload(offload.clone().late()))?;
                }
                let score = self.add(&base.clone().offload(offload.clone()))?;
                if score < best_score {
                    best_score = score;
                    best = Some(offload);
                }
            }
            together.offloads.extend(best);
        }
        if together.offloads.len() > 1 {
            self.add(&together)?;
        }
        Ok(())
    }
}
