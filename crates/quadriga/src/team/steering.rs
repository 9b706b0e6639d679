//! Following the choices of [`Split::Auto`](crate::Split::Auto).

use super::Team;
use crate::division::Division;
use crate::{Plan, Renderer, Result};

impl<R: Renderer> Team<R> {
    /// Whether the team has stopped trying plans for now. It always has, unless its split is
    /// [`Auto`](crate::Split::Auto).
    pub fn is_settled(&self) -> bool {
        self.pilot.is_settled()
    }

    /// Puts the pilot's choice in force for the next frame. Returns that frame's own division, if
    /// it is one of a survey, which asks nothing of a GPU that the plan in force may not.
    pub(super) fn steer(&mut self) -> Result<Option<Division>> {
        if let Some(wish) = self.pilot.give_up_without(self.gpus.working()) {
            self.set_plan(wish)?;
        }
        let Some((chosen, odd)) = self.pilot.next(self.submitted, self.size) else {
            return Ok(None);
        };
        // A plan that cannot be set up leaves the old one in force.
        if chosen != *self.plan() && !self.try_out(&chosen) {
            self.pilot.refuse(chosen, &self.plans[0].plan);
            return self.make_room().map(|()| None);
        }
        Ok(odd.map(|plan| Division::new(plan, &self.pilot.speeds())))
    }

    /// No trial is worth dividing the data anew, which takes as long as loading it.
    fn try_out(&mut self, plan: &Plan) -> bool {
        let is_cheap = |fresh: &Division| {
            let is_same = |known: &Division| known.held == fresh.held;
            (fresh.held.is_none() || self.plans.iter().any(is_same)) && !self.is_tight(fresh)
        };
        let division = self.division_for(plan).filter(is_cheap);
        let room = self.room.clone();
        let is_adopted = division.is_some_and(|division| self.adopt(division).is_ok());
        // A trial that runs out of memory says nothing against the plan in force.
        self.room = room;
        is_adopted
    }
}
