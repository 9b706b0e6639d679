//! The predictions of one search, and which of them deserve an A/B test.

use super::ab_test::GainEstimate;
use super::block::BlockTimes;
use crate::Plan;
use crate::planner::goal::Goal;
use crate::planner::model::LEAST_TIME;
use crate::planner::prediction::Prediction;

/// A search makes at most so many A/B tests.
const MOST_TESTS: usize = 2;
/// The logarithm of how far speeds may move within a search.
const DRIFT: f64 = 0.4;
/// The seconds by which the model may misjudge a frame's submissions, of which it knows little.
const UNKNOWN_OVERHEAD: f64 = 1e-3;
const MOST_OVERHEAD_ERROR: f64 = 0.4;

pub(super) struct Shortlist {
    /// The prediction for the chosen plan.
    pub chosen: Prediction,
    /// The plans that have had no test, the best first.
    pub rivals: Vec<Prediction>,
    goal: Goal,
    /// The standard deviation of the logarithm of a predicted ratio.
    error: f64,
    tests: usize,
}

impl Shortlist {
    pub fn new(chosen: Prediction, rivals: Vec<Prediction>, goal: Goal, error: f64) -> Self {
        Self { chosen, rivals, goal, error, tests: 0 }
    }

    /// The best plan, if it divides the data and leads all that do not by more than this.
    pub fn dividing_data_with_lead(&self, lead: f64) -> Option<&Plan> {
        let best = self.rivals.first()?;
        let undivided = self.rivals.iter().find(|rival| !rival.plan.divides_data())?;
        (self.goal.lead(best, undivided) > lead).then_some(&best.plan)
    }

    /// The best rival that has a fair chance to beat the chosen plan by its margin, with the prior
    /// for its test. `times` are what the chosen plan has just taken.
    pub fn next_challenger(
        &mut self,
        times: &BlockTimes,
        margin: impl Fn(&Plan) -> f64,
    ) -> Option<(Plan, GainEstimate)> {
        if self.tests >= MOST_TESTS {
            return None;
        }
        let misfit = self.misfit(times);
        // Short frames are predicted worst, and cost least to try.
        let overhead_error = (UNKNOWN_OVERHEAD / times.frame_time).min(MOST_OVERHEAD_ERROR);
        let prior = |rival: &Prediction| GainEstimate {
            mean: -self.goal.lead(rival, &self.chosen) - misfit.max(0.0) / 2.0,
            deviation: self.error + misfit.abs() + overhead_error,
        };
        let rival = self.rivals.iter().find(|it| prior(it).may_win_by(margin(&it.plan)))?;
        let challenger = (rival.plan.clone(), prior(rival));
        self.tests += 1;
        Some(challenger)
    }

    /// Removes a rival that has had its test.
    pub fn take(&mut self, plan: &Plan) -> Option<Prediction> {
        let at = self.rivals.iter().position(|rival| rival.plan == *plan)?;
        Some(self.rivals.remove(at))
    }

    /// The logarithm of how much slower the chosen plan is than predicted, apart from drift.
    fn misfit(&self, times: &BlockTimes) -> f64 {
        // How long the busiest GPU idles does not drift, so it shows how well the model fits.
        let stretch = |frame_time: f64, busy: &[f64]| {
            frame_time / busy.iter().copied().fold(LEAST_TIME, f64::max)
        };
        let predicted = stretch(self.chosen.frame_time, &self.chosen.busy);
        let in_idling = (stretch(times.frame_time, &times.busy) / predicted).ln();
        // A frame time can be told to be wrong only if it is further off than drift takes it.
        let in_all = (times.frame_time / self.chosen.frame_time).ln();
        in_idling + (in_all - in_idling - DRIFT).max(0.0)
    }
}
