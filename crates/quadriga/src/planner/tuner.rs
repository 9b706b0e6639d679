//! Stands between a team and the state machine that chooses its plans.

use std::time::Instant;

use quadriga_gpu::{GpuMask, Gpus};
use quadriga_graph::Timings;

use super::auto::Auto;
use super::{FrameProfile, Goal, Rig};
use crate::{Plan, Split};

pub(crate) struct AutoTuner {
    pub goal: Goal,
    gpus: Gpus,
    rig: Rig,
    origin: Instant,
    /// It stays while the user has set another plan, for when they come back to it.
    auto: Option<Auto>,
    /// While it chooses, the number of the first frame that it chose for.
    steering_since: Option<u64>,
}

impl AutoTuner {
    pub fn new(gpus: &Gpus, goal: Goal, frames_in_flight: Option<usize>) -> Self {
        let rig = Rig { frames_in_flight, ..Rig::of(gpus) };
        let (gpus, origin) = (gpus.clone(), Instant::now());
        Self { goal, gpus, rig, origin, auto: None, steering_since: None }
    }

    /// What it had come to, if the user has asked for this before.
    pub fn last_choice(&self, wish: &Plan) -> Option<Plan> {
        self.auto.as_ref().filter(|auto| auto.wish() == wish).map(|auto| auto.in_force().clone())
    }

    /// Takes in the user's plan for the frames from this number on, and what is now in force for it.
    pub fn start(&mut self, wish: Plan, in_force: &Plan, number: u64) {
        if let Some(auto) = self.auto.as_mut().filter(|auto| *auto.wish() == wish) {
            if self.steering_since.is_none() {
                auto.resume();
                self.steering_since = Some(number);
            }
        } else if wish.split == Split::Auto && in_force.mask().len() > 1 {
            self.auto = Some(Auto::new(wish, in_force.clone(), self.goal, self.rig_with_room()));
            self.steering_since = Some(number);
        } else {
            self.steering_since = None;
        }
    }

    /// The same, forgetting what it had learnt.
    pub fn restart(&mut self, wish: Plan, in_force: &Plan, number: u64) {
        self.auto = None;
        self.start(wish, in_force, number);
    }

    /// If it counts on a GPU that is not `working`, forgets all and returns the user's plan.
    pub fn stop_after_loss(&mut self, working: GpuMask) -> Option<Plan> {
        self.steering().filter(|auto| auto.gpus() & working != auto.gpus())?;
        self.steering_since = None;
        self.auto.take().map(|auto| auto.wish().clone())
    }

    pub fn is_settled(&self) -> bool {
        self.steering().is_none_or(Auto::is_settled)
    }

    /// The GPUs' speeds by index, for a balancer to start from.
    pub fn speeds(&self) -> Vec<f64> {
        self.steering().map_or(&self.rig, Auto::rig).speeds()
    }

    /// If it is choosing, the plan that must be in force for the frame with this number, and the
    /// frame's own where that differs.
    pub fn plans_for(&mut self, number: u64, size: [u32; 2]) -> Option<FramePlans> {
        let auto = self.steering_since.and(self.auto.as_mut())?;
        let odd = auto.next(number, size);
        Some(FramePlans { active: auto.in_force().clone(), probe: odd })
    }

    /// Takes in that a plan from [`plans_for`](Self::plans_for) could not be set up, while `working` is.
    pub fn reject(&mut self, plan: Plan, working: &Plan) {
        if let Some(auto) = &mut self.auto {
            auto.refuse(plan, working);
        }
    }

    /// Whether it is only trying this plan out.
    pub fn is_trial(&self, plan: &Plan) -> bool {
        self.steering().is_some_and(|auto| auto.is_trial(plan))
    }

    /// The plan itself, or the chosen one if it has been refused.
    pub fn replacement_for<'a>(&'a self, plan: &'a Plan) -> &'a Plan {
        self.steering().map_or(plan, |auto| auto.in_place_of(plan))
    }

    /// Takes in a finished frame.
    pub fn observe(&mut self, number: u64, plan: &Plan, seen: &FrameProfile, timings: &Timings) {
        let is_its_own = self.steering_since.is_some_and(|since| number >= since);
        if let Some(auto) = self.auto.as_mut().filter(|_| is_its_own) {
            auto.observe(plan, seen.sample(number, plan, timings, self.gpus.len(), self.origin));
        }
    }

    fn steering(&self) -> Option<&Auto> {
        self.steering_since.and(self.auto.as_ref())
    }

    /// The rig with the memory that is left for frames. The model sees about half of what a frame
    /// takes, since it knows neither the links' buffers nor the renderer's own images.
    fn rig_with_room(&self) -> Rig {
        let mut rig = self.rig.clone();
        for (described, gpu) in rig.gpus.iter_mut().zip(self.gpus.iter()) {
            let usage = gpu.memory_usage();
            described.memory = Some(usage.budget_bytes.saturating_sub(usage.bytes) / 2);
        }
        rig
    }
}

/// What the tuner asks of one frame.
pub(crate) struct FramePlans {
    /// The plan for which the renderer must be ready.
    pub active: Plan,
    /// The plan of this frame alone, if it is one that measures the GPUs.
    pub probe: Option<Plan>,
}

// TRANSITION
#[allow(dead_code)]
impl AutoTuner {
    pub fn engage(&mut self, requested: Plan, active: &Plan, number: u64) {
        self.start(requested, active, number);
    }
    pub fn give_up_without(&mut self, working: GpuMask) -> Option<Plan> {
        self.stop_after_loss(working)
    }
    pub fn refuse(&mut self, plan: Plan, working: &Plan) {
        self.reject(plan, working);
    }
    pub fn in_place_of<'a>(&'a self, plan: &'a Plan) -> &'a Plan {
        self.replacement_for(plan)
    }
    pub fn next(&mut self, number: u64, size: [u32; 2]) -> Option<(Plan, Option<Plan>)> {
        self.plans_for(number, size).map(|plans| (plans.active, plans.probe))
    }
}
