//! Stands between a team and the state machine that chooses its plans.

use std::time::Instant;

use quadriga_gpu::Gpus;
use quadriga_graph::Timings;

use super::auto::Auto;
use super::{Goal, Rig, Testimony};
use crate::{Plan, Split};

pub(crate) struct Pilot {
    goal: Goal,
    rig: Rig,
    origin: Instant,
    /// It stays while the user has set another plan, for when they come back to it.
    auto: Option<Auto>,
    /// While it chooses, the number of the first frame that it chose for.
    steering_since: Option<u64>,
}

impl Pilot {
    pub fn new(gpus: &Gpus, goal: Goal, frames_in_flight: Option<usize>) -> Self {
        let rig = Rig { frames_in_flight, ..Rig::of(gpus) };
        Self { goal, rig, origin: Instant::now(), auto: None, steering_since: None }
    }

    /// Takes in the user's plan for the frames from this number on. `first` is its settled form.
    pub fn engage(&mut self, wish: Plan, first: &Plan, number: u64) {
        if wish.split != Split::Auto || first.mask().len() == 1 {
            self.steering_since = None;
        } else if let Some(auto) = self.auto.as_mut().filter(|auto| auto.serves(&wish, first)) {
            if self.steering_since.is_none() {
                auto.resume();
                self.steering_since = Some(number);
            }
        } else {
            self.auto = Some(Auto::new(wish, first.clone(), self.goal, self.rig.clone()));
            self.steering_since = Some(number);
        }
    }

    fn steering(&self) -> Option<&Auto> {
        self.steering_since.and(self.auto.as_ref())
    }

    pub fn in_force(&self) -> Option<&Plan> {
        self.steering().map(Auto::in_force)
    }

    pub fn is_settled(&self) -> bool {
        self.steering().is_none_or(Auto::is_settled)
    }

    /// The GPUs' speeds by index, for a balancer to start from.
    pub fn speeds(&self) -> Vec<f64> {
        self.steering().map_or(&self.rig, Auto::rig).speeds()
    }

    /// The plan for the frame with this number, if it is choosing.
    pub fn next(&mut self, number: u64, size: [u32; 2]) -> Option<Plan> {
        Some(self.steering_since.and(self.auto.as_mut())?.next(number, size))
    }

    /// Takes in that a plan from [`next`](Self::next) could not be set up, while `working` is.
    pub fn refuse(&mut self, plan: Plan, working: &Plan) {
        if let Some(auto) = &mut self.auto {
            auto.refuse(plan, working);
        }
    }

    /// Takes in a finished frame.
    pub fn observe(&mut self, number: u64, plan: &Plan, seen: Testimony, timings: &Timings) {
        let is_its_own = self.steering_since.is_some_and(|since| number >= since);
        if let Some(auto) = self.auto.as_mut().filter(|_| is_its_own) {
            auto.observe(
                plan,
                seen.sample(number, plan, timings, self.rig.gpus.len(), self.origin),
            );
        }
    }
}
