//! The plan that the user has requested, and the plans that have been active for it and before it.

use crate::Plan;
use crate::active_plan::ActivePlan;

pub(super) struct Plans {
    /// The plan as the user gave it.
    requested: Plan,
    /// The active plan first, and then earlier ones with what their balancers have learnt. It is
    /// empty only while the team is being built.
    started: Vec<ActivePlan>,
}

impl Plans {
    pub fn new(requested: Plan) -> Self {
        Self { requested, started: Vec::new() }
    }

    pub fn requested(&self) -> &Plan {
        &self.requested
    }

    /// Returns the plan that had been requested before.
    pub fn replace_requested(&mut self, requested: Plan) -> Plan {
        std::mem::replace(&mut self.requested, requested)
    }

    pub fn active(&self) -> &ActivePlan {
        &self.started[0]
    }

    pub fn active_mut(&mut self) -> &mut ActivePlan {
        &mut self.started[0]
    }

    /// The state of a resolved plan that is active or has been.
    pub fn find(&self, plan: &Plan) -> Option<&ActivePlan> {
        self.started.iter().find(|started| started.plan() == plan)
    }

    pub fn find_mut(&mut self, plan: &Plan) -> Option<&mut ActivePlan> {
        self.started.iter_mut().find(|started| started.plan() == plan)
    }

    /// Whether `fresh` would divide the data among the GPUs in a way that no plan has before.
    pub fn divides_data_anew(&self, fresh: &ActivePlan) -> bool {
        fresh.resident().is_some()
            && self.started.iter().all(|started| started.resident() != fresh.resident())
    }

    /// Makes `fresh` the active plan. If the same plan has run on the same data before, that one's
    /// state serves instead, so that its balancers need not learn again.
    pub fn activate(&mut self, fresh: ActivePlan) {
        let is_same = |started: &ActivePlan| {
            started.plan() == fresh.plan() && started.resident() == fresh.resident()
        };
        let active = match self.started.iter().position(is_same) {
            Some(position) => self.started.remove(position),
            None => fresh,
        };
        // A plan with fixed shares has no balance worth keeping.
        self.started.retain(|it| it.plan().shares.is_none() && it.plan() != active.plan());
        self.started.insert(0, active);
    }
}
