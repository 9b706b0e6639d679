//! What the auto-tuner says of its search. Each change of the chosen plan is one line at the level
//! `info`, and so is the measured result of a search that is the first or changes anything.

use tracing::{Level, debug, info};

use super::ab_test::AbResult;
use super::block::BlockTimes;
use crate::planner::explain::time;
use crate::planner::goal::Goal;
use crate::planner::prediction::Prediction;
use crate::{Error, Plan};

/// Whether anyone would read the predictions' reasons, which take time to make.
pub(super) fn wants_reasons() -> bool {
    tracing::enabled!(Level::INFO)
}

pub(super) fn search_began(chosen: &Plan, times: &BlockTimes) {
    debug!("Auto begins a search from {chosen}, which takes {}.", measured(times));
}

pub(super) fn ranked(predictions: &[Prediction]) {
    for it in predictions {
        debug!("Auto predicts {} for {} ({}).", predicted(it), it.plan, it.reason);
    }
}

pub(super) fn prediction_failed(chosen: &Plan, cause: &Error) {
    info!("Auto keeps {chosen}, because it cannot predict other plans: {cause}.");
}

pub(super) fn chosen_by_prediction(best: &Prediction, former: &Prediction, goal: Goal) {
    /// From this speed-up on, a prediction's reason says what the plan saves against one GPU.
    const CLEAR_GAIN: f64 = 1.02;
    let reason = match best.speed_up > CLEAR_GAIN && best.plan.mask().len() > 1 {
        true => format!(". Against the fastest GPU alone it {}", best.reason),
        false => format!(" ({})", best.reason),
    };
    info!(
        "Auto changes to {}, which it predicts to be {} for {}{reason}.",
        best.plan,
        difference(goal.lead(best, former)),
        objective(goal),
    );
}

pub(super) fn tested(challenger: &Prediction, chosen: &Prediction, verdict: AbResult, goal: Goal) {
    let findings = || {
        format!(
            "for {} it was predicted to be {}, and measured {}",
            objective(goal),
            difference(goal.lead(challenger, chosen)),
            difference(verdict.measured_lead),
        )
    };
    if verdict.has_won {
        info!("Auto changes to {} after a trial: {}.", challenger.plan, findings());
    } else {
        debug!("Auto drops {} after a trial: {}.", challenger.plan, findings());
    }
}

/// `former` is the plan with which the search began and what that took, if it is another.
pub(super) fn search_ended(
    chosen: &Plan,
    times: &BlockTimes,
    former: Option<(&Plan, &BlockTimes)>,
    is_first: bool,
) {
    match former {
        Some((plan, before)) => info!(
            "Auto keeps {chosen}. It takes {}, where {plan} took {}.",
            measured(times),
            measured(before),
        ),
        None if is_first => {
            info!(
                "Auto keeps {chosen}. It takes {}, and no other plan did better.",
                measured(times)
            );
        }
        None => debug!("Auto still keeps {chosen}, which takes {}.", measured(times)),
    }
}

pub(super) fn choice_rejected(rejected: &Plan, replacement: &Plan) {
    info!("Auto goes back to {replacement}, because {rejected} could not be set up.");
}

pub(super) fn trial_rejected(rejected: &Plan) {
    debug!("Auto drops {rejected}, which could not be set up.");
}

fn objective(goal: Goal) -> &'static str {
    match goal {
        Goal::Throughput => "throughput",
        Goal::Latency => "latency",
    }
}

/// A lead in the score, such as `12% better`.
fn difference(lead: f64) -> String {
    let percent = lead.abs().exp_m1() * 100.0;
    format!("{percent:.0}% {}", if lead < 0.0 { "worse" } else { "better" })
}

fn predicted(prediction: &Prediction) -> String {
    frame_times(prediction.frame_time, prediction.latency)
}

fn measured(times: &BlockTimes) -> String {
    frame_times(times.frame_time, times.latency)
}

fn frame_times(frame_time: f64, latency: f64) -> String {
    format!("{} a frame with a latency of {}", time(frame_time), time(latency))
}
