//! What makes one plan better than another.

use super::prediction::Prediction;
use crate::Plan;
use crate::active_plan::ActivePlan;

/// The objective that [`Split::Auto`](crate::Split::Auto) optimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "objective")]
pub enum Goal {
    /// The most frames a second, as for a film.
    #[default]
    Throughput,
    /// The least time from a frame's submission to its delivery, as for a window.
    Latency,
}

impl Goal {
    /// How many frames overlap, unless the user says.
    pub(crate) fn frames_in_flight(self, active: &ActivePlan) -> usize {
        match self {
            Self::Latency if !active.plan().takes_turns() => 2,
            _ => active.frames_in_flight(),
        }
    }

    /// Scores a plan on a logarithmic scale, on which lower is better. Of plans that are as fast,
    /// the one with less latency wins, and then the one with fewer GPUs.
    pub(super) fn score(self, frame_time: f64, latency: f64, plan: &Plan) -> f64 {
        const COST_OF_GPUS: f64 = 0.02;
        let latency_weight = match self {
            Self::Throughput => 0.02,
            Self::Latency => 0.75,
        };
        let [frame_time, latency] = [frame_time, latency].map(|seconds| seconds.max(1e-9).ln());
        let gpus = (plan.mask().len() as f64).ln();
        (1.0 - latency_weight) * frame_time + latency_weight * latency + COST_OF_GPUS * gpus
    }

    /// Puts the best first, and those that do not fit last.
    pub(super) fn sort(self, predictions: &mut [Prediction]) {
        predictions.sort_by(|a, b| {
            b.fits.cmp(&a.fits).then(self.predicted_score(a).total_cmp(&self.predicted_score(b)))
        });
    }

    pub(super) fn predicted_score(self, prediction: &Prediction) -> f64 {
        self.score(prediction.frame_time, prediction.latency, &prediction.plan)
    }

    /// By how much one prediction is better than another: 0.1 is about 10%.
    pub(super) fn lead(self, one: &Prediction, other: &Prediction) -> f64 {
        self.predicted_score(other) - self.predicted_score(one)
    }
}
