//! The plans that are worth predicting.
//!
//! A slower GPU is never a better partner than a faster one, so the only sets tried are the
//! fastest so many. Offloads are tried one at a time, and then those that helped together.

use quadriga_gpu::GpuMask;

use super::predict::{Model, counts};
use super::synthetic::{SHADOWS, tasks};
use super::{Goal, Prediction};
use crate::{Offload, Plan, Result, Split};

/// Speeds that differ by less are alike.
const ALIKE: f64 = 1.02;
const MOST_ALONE: usize = 4;
const MOST_UNEQUAL_TURNS: f64 = 32.0;

struct Ranking<'a> {
    model: &'a Model<'a>,
    wish: &'a Plan,
    goal: Goal,
    with_late: bool,
    predictions: Vec<Prediction>,
}

/// The best first, without reasons. Late offloads are added only `with_late`.
pub(super) fn rank(
    model: &Model<'_>,
    wish: &Plan,
    available: GpuMask,
    with_late: bool,
) -> Result<Vec<Prediction>> {
    Plan { split: Split::SortFirst, ..wish.clone() }.settled(available)?;
    let (times, goal) = (&model.solo_times, model.goal);
    let mut gpus: Vec<usize> = wish.gpus.unwrap_or(available).iter().collect();
    gpus.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    gpus.sort_by_key(|&gpu| Some(gpu) != wish.primary);
    let mut ranking = Ranking { model, wish, goal, with_late, predictions: Vec::new() };

    let may_drop = wish.gpus.is_none() && wish.shares.is_none();
    if gpus.len() == 1 || may_drop && wish.offloads.is_empty() {
        let mut alone = gpus.clone();
        alone.dedup_by(|a, b| {
            times[*a] == times[*b] && model.planner.rig.gpus[*a] == model.planner.rig.gpus[*b]
        });
        for &gpu in alone.iter().take(if wish.primary.is_some() { 1 } else { MOST_ALONE }) {
            ranking.add(ranking.plan(Split::Single, &[gpu], gpu))?;
        }
    }
    let sizes = if may_drop { sizes(&gpus, times) } else { vec![gpus.len()] };
    for &size in sizes.iter().filter(|&&size| size > 1) {
        ranking.add_splits(&gpus[..size], size == 2 || size == gpus.len())?;
    }
    goal.sort(&mut ranking.predictions);
    Ok(ranking.predictions)
}

/// Every count up to 8, then a few more, and those after which the GPUs get much slower.
fn sizes(gpus: &[usize], times: &[f64]) -> Vec<usize> {
    let is_step = |size: usize| times[gpus[size]] > 1.5 * times[gpus[size - 1]];
    let is_tried = |&size: &usize| {
        size <= 8 || size == gpus.len() || [12, 16, 24].contains(&size) || is_step(size)
    };
    (2..=gpus.len()).filter(is_tried).collect()
}

impl Ranking<'_> {
    fn plan(&self, split: Split, gpus: &[usize], primary: usize) -> Plan {
        let shares = self.wish.shares.clone().filter(|_| split != Split::Single);
        let (gpus, primary) = (Some(gpus.iter().copied().collect()), Some(primary));
        Plan { split, gpus, primary, shares, ..self.wish.clone() }
    }

    /// Returns its score, which is infinite if it does not fit.
    fn add(&mut self, plan: Plan) -> Result<f64> {
        let mut prediction = self.model.predict(&plan)?;
        if !prediction.fits && plan.divides_data() && plan.shares.is_none() {
            prediction = self.model.predict_pooled(&prediction)?;
        }
        let score =
            if prediction.fits { self.goal.predicted_score(&prediction) } else { f64::INFINITY };
        self.predictions.push(prediction);
        Ok(score)
    }

    /// `gpus` are several, the fastest first.
    fn add_splits(&mut self, gpus: &[usize], with_offloads: bool) -> Result<()> {
        let (wish, times, work) = (self.wish, &self.model.solo_times, &self.model.planner.workload);
        let (fastest, slowest) = (gpus[0], gpus[gpus.len() - 1]);
        // Where the primary is just one of the GPUs, it is the one that a team takes by default.
        let first = wish.primary.or(gpus.iter().copied().min()).unwrap_or(fastest);
        let mut primaries = vec![fastest];
        if wish.primary.is_none() {
            primaries.extend(Some(slowest).filter(|_| times[slowest] > ALIKE * times[fastest]));
            primaries
                .extend(work.shown_on.filter(|gpu| gpus.contains(gpu) && !primaries.contains(gpu)));
        }

        let by_screen = self.plan(Split::SortFirst, gpus, first);
        let score = self.add(by_screen.clone())?;
        // A much slower GPU would need more frames in flight than a team allows it.
        let can_take_turns = times[slowest] < MOST_UNEQUAL_TURNS * times[fastest];
        if can_take_turns {
            self.add(self.plan(Split::Alternate, gpus, first))?;
        }
        for &primary in &primaries {
            self.add(self.plan(Split::SortLast, gpus, primary))?;
        }
        if gpus.len() > 3 {
            self.add(self.plan(Split::Hybrid, gpus, first))?;
        }
        if wish.samples > 1 && can_take_turns {
            self.add(self.plan(Split::Subpixel, gpus, first))?;
        }

        let helped = self.plan(Split::Single, gpus, fastest);
        if !wish.offloads.is_empty() {
            if wish.shares.is_none() {
                self.add(helped)?;
            }
        } else if with_offloads && tasks(work).iter().any(|task| task.items > 0) {
            if wish.shares.is_none() {
                let alone =
                    self.goal.predicted_score(&self.model.predict(&wish.alone_on(fastest))?);
                self.add_offloads(&helped, alone)?;
            }
            self.add_offloads(&Plan { primary: Some(fastest), ..by_screen }, score)?;
        }
        Ok(())
    }

    /// `base` has this score without them.
    fn add_offloads(&mut self, base: &Plan, score: f64) -> Result<()> {
        let mut together = base.clone();
        for task in tasks(&self.model.planner.workload).iter().filter(|task| task.items > 0) {
            let (plain, mut best) = (Offload::new(&task.name), (score, None));
            let offloads = match task.name == SHADOWS {
                true => {
                    counts(task.items).into_iter().map(|count| plain.clone().count(count)).collect()
                }
                false => vec![plain],
            };
            for offload in offloads {
                if self.with_late && task.name == SHADOWS && base.split == Split::Single {
                    self.add(base.clone().offload(offload.clone().late()))?;
                }
                let score = self.add(base.clone().offload(offload.clone()))?;
                if score < best.0 {
                    best = (score, Some(offload));
                }
            }
            together.offloads.extend(best.1);
        }
        if together.offloads.len() > 1 {
            self.add(together)?;
        }
        Ok(())
    }
}
