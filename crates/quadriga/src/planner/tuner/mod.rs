//! The auto-tuner, which chooses a team's plans under [`Split::Auto`](crate::Split::Auto).
//!
//! This file connects a team to the pure state machine in `search.rs`.

mod ab_test;
mod backoff;
mod block;
mod calibration;
mod log;
mod search;
mod shortlist;
#[cfg(test)]
mod tests;

use std::time::Instant;

use quadriga_gpu::{GpuMask, Gpus};
use quadriga_graph::Timings;

use super::goal::Goal;
use super::profiler::FrameProfile;
use super::rig::Rig;
use crate::Plan;
use crate::split::{STRATEGIES, Strategy};
use search::PlanSearch;

pub(crate) struct AutoTuner {
    pub goal: Goal,
    gpus: Gpus,
    /// The machine as it is known before any frame.
    rig: Rig,
    /// The split strategies to try beside the built-in ones.
    strategies: Vec<&'static dyn Strategy>,
    /// The moment from which the frames' times are counted.
    origin: Instant,
    /// It stays while the user has set another plan, for when they come back to it.
    search: Option<PlanSearch>,
    /// While it chooses the plans, the number of the first frame that it chose for.
    tuning_since: Option<u64>,
}

/// What the tuner asks of one frame.
pub(crate) struct FramePlans {
    /// The plan for which the renderer must be ready.
    pub active: Plan,
    /// The plan of this frame alone, if it is one that measures the GPUs.
    pub probe: Option<Plan>,
}

impl AutoTuner {
    pub fn new(gpus: &Gpus, goal: Goal, frames_in_flight: Option<usize>) -> Self {
        Self {
            goal,
            gpus: gpus.clone(),
            rig: Rig { frames_in_flight, ..Rig::of(gpus) },
            strategies: Vec::new(),
            origin: Instant::now(),
            search: None,
            tuning_since: None,
        }
    }

    /// Adds a user's split to those that it tries. Call it before [`start`](Self::start).
    pub fn consider(&mut self, strategy: &'static dyn Strategy) {
        if !STRATEGIES.contains(&strategy) && !self.strategies.contains(&strategy) {
            self.strategies.push(strategy);
        }
    }

    /// The plan that it had come to, if the user has requested the same before.
    pub fn last_choice(&self, requested: &Plan) -> Option<Plan> {
        let search = self.search.as_ref().filter(|search| search.requested() == requested)?;
        Some(search.active().clone())
    }

    /// Notes the user's plan for the frames from this number on, and the plan that is active for
    /// it. It tunes from then on if the user has left it anything to choose.
    pub fn start(&mut self, requested: Plan, active: &Plan, number: u64) {
        if let Some(search) = self.search.as_mut().filter(|it| *it.requested() == requested) {
            if self.tuning_since.is_none() {
                search.resume();
                self.tuning_since = Some(number);
            }
        } else if requested.is_auto() && active.mask().len() > 1 {
            let mut search =
                PlanSearch::new(requested, active.clone(), self.goal, self.rig_with_free_memory());
            search.strategies = self.strategies.clone();
            self.search = Some(search);
            self.tuning_since = Some(number);
        } else {
            self.tuning_since = None;
        }
    }

    /// Forgets what it has learnt, and then [starts](Self::start).
    pub fn restart(&mut self, requested: Plan, active: &Plan, number: u64) {
        self.search = None;
        self.start(requested, active, number);
    }

    /// If it counts on a GPU that is not `working`, forgets all and returns the user's plan.
    pub fn stop_after_loss(&mut self, working: GpuMask) -> Option<Plan> {
        let gpus = self.running_search()?.gpus();
        if gpus & working == gpus {
            return None;
        }
        self.tuning_since = None;
        self.search.take().map(|search| search.requested().clone())
    }

    /// Whether it has stopped trying plans for the time being.
    pub fn is_settled(&self) -> bool {
        self.running_search().is_none_or(PlanSearch::is_settled)
    }

    /// The GPUs' speeds by index, for a balancer to start from.
    pub fn speeds(&self) -> Vec<f64> {
        self.running_search().map_or(&self.rig, PlanSearch::rig).speeds()
    }

    /// The plans for the frame with this number and size, if it is tuning.
    pub fn plans_for(&mut self, number: u64, size: [u32; 2]) -> Option<FramePlans> {
        let search = self.tuning_since.and(self.search.as_mut())?;
        let probe = search.begin_frame(number, size);
        Some(FramePlans { active: search.active().clone(), probe })
    }

    /// Notes that a plan which it named could not be set up, while `working` is.
    pub fn reject(&mut self, plan: Plan, working: &Plan) {
        if let Some(search) = &mut self.search {
            search.reject(plan, working);
        }
    }

    /// Whether it is only trying this plan out.
    pub fn is_trial(&self, plan: &Plan) -> bool {
        self.running_search().is_some_and(|search| search.is_trial(plan))
    }

    /// The plan itself, or the chosen one if it has been rejected.
    pub fn replacement_for<'a>(&'a self, plan: &'a Plan) -> &'a Plan {
        self.running_search().map_or(plan, |search| search.replacement_for(plan))
    }

    /// Notes a finished frame.
    pub fn observe(&mut self, number: u64, plan: &Plan, profile: &FrameProfile, timings: &Timings) {
        let is_its_own = self.tuning_since.is_some_and(|since| number >= since);
        if let Some(search) = self.search.as_mut().filter(|_| is_its_own) {
            let sample = profile.sample(number, plan, timings, self.gpus.len(), self.origin);
            search.observe(plan, profile.tasks(), sample);
        }
    }

    fn running_search(&self) -> Option<&PlanSearch> {
        self.tuning_since.and(self.search.as_ref())
    }

    /// The rig with the memory that is left for frames. The model sees about half of what a frame
    /// takes, since it knows neither the links' buffers nor the renderer's own images.
    fn rig_with_free_memory(&self) -> Rig {
        let mut rig = self.rig.clone();
        for (described, gpu) in rig.gpus.iter_mut().zip(self.gpus.iter()) {
            let usage = gpu.memory_usage();
            described.memory = Some(usage.budget_bytes.saturating_sub(usage.bytes) / 2);
        }
        rig
    }
}
