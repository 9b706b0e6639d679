//! Tells the user which plan a team has put in force, and why. The auto-tuner tells of its own
//! choices.

use std::fmt;
use std::ops::Range;

use quadriga_gpu::{GpuMask, Gpus};
use tracing::info;

use crate::Plan;
use crate::active_plan::ActivePlan;
use crate::balance::length;
use crate::plan::GpuList;

/// The active plan at one moment, to compare with a later one.
#[derive(PartialEq)]
pub(super) struct PlanSnapshot {
    plan: Plan,
    resident: Option<Vec<Range<f64>>>,
}

impl PlanSnapshot {
    pub fn of(active: &ActivePlan) -> Self {
        Self { plan: active.plan().clone(), resident: active.resident().map(<[_]>::to_vec) }
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}

/// Why a plan is in force. It displays as the end of a sentence that names the plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    Requested,
    AutoHasOneGpu,
    AutoStarts,
    AutoResumes,
    DataDoesNotFit,
    FrameDoesNotFit,
    Lost(GpuMask),
    OutOfMemory,
}

impl Reason {
    /// Why a `requested` plan has led to the `active` one, when the team set out to activate `tried`.
    pub fn for_request(gpus: &Gpus, requested: &Plan, tried: &Plan, active: &Plan) -> Self {
        let lost = lost_members(gpus, tried);
        if active.divides_data() && !tried.divides_data() {
            Self::DataDoesNotFit
        } else if !lost.is_empty() {
            Self::Lost(lost)
        } else if active != tried {
            Self::FrameDoesNotFit
        } else if !requested.is_auto() {
            Self::Requested
        } else if requested.clone().resolved(gpus.mask()).is_ok_and(|first| first != *tried) {
            Self::AutoResumes
        } else if active.mask().len() > 1 {
            Self::AutoStarts
        } else {
            Self::AutoHasOneGpu
        }
    }

    /// Why recovery has had to change the plan that was active `before`.
    pub fn for_recovery(gpus: &Gpus, before: &Plan) -> Self {
        let lost = lost_members(gpus, before);
        if lost.is_empty() { Self::OutOfMemory } else { Self::Lost(lost) }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Requested => write!(f, "as requested"),
            Self::AutoHasOneGpu => write!(f, "because auto has only one GPU to choose from"),
            Self::AutoStarts => write!(f, "which auto starts with until it has measured the GPUs"),
            Self::AutoResumes => write!(f, "which auto chose earlier"),
            Self::DataDoesNotFit => write!(f, "because the scene does not fit on each GPU"),
            Self::FrameDoesNotFit => write!(f, "because auto's usual plan does not fit in memory"),
            Self::Lost(gpus) => write!(f, "after the loss of {}", GpuList(*gpus)),
            Self::OutOfMemory => write!(f, "because a GPU ran out of memory"),
        }
    }
}

/// Logs the active plan, unless it is as it was `before`. A new team has no plan before.
pub(super) fn plan_in_force(
    before: Option<&PlanSnapshot>,
    active: &ActivePlan,
    reason: impl FnOnce() -> Reason,
) {
    let plan = active.plan();
    match before {
        Some(before) if *before == PlanSnapshot::of(active) => return,
        Some(before) if before.plan == *plan => info!("Dividing the scene anew, {}.", reason()),
        Some(_) => info!("The plan changes to {plan}, {}.", reason()),
        None => info!("The plan is {plan}, {}.", reason()),
    }
    if let Some(resident) = active.resident() {
        let held = |gpu: usize| format!("GPU {gpu} holds {:.0}%", 100.0 * length(&resident[gpu]));
        info!("Of the scene, {}.", plan.mask().iter().map(held).collect::<Vec<_>>().join(", "));
    }
}

fn lost_members(gpus: &Gpus, plan: &Plan) -> GpuMask {
    plan.mask().iter().filter(|&gpu| gpus[gpu].is_lost()).collect()
}
