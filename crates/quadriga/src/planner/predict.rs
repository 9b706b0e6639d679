//! Predicts one plan: settles what it leaves to the balancers, simulates it and counts its memory.

use super::model::{CostModel, LEAST_TIME, Simulation};
use super::prediction::Prediction;
use super::shares;
use crate::balance::length;
use crate::offload::DivisionAxis;
use crate::{Plan, Result};

/// The counts of a task's items that are worth trying to move.
pub(super) fn counts_to_try(items: usize) -> Vec<usize> {
    let mut counts = vec![1, items.div_ceil(4), items.div_ceil(2), (3 * items).div_ceil(4), items];
    counts.dedup();
    counts
}

/// Predicts a resolved plan, without the reason and the speed-up.
pub(super) fn predict(model: &CostModel<'_>, plan: &Plan) -> Result<Prediction> {
    // Where an offload gives no count, a team's task scheduler finds the best one. So does this,
    // for one task after another.
    let mut best: Option<Prediction> = None;
    for (index, offload) in plan.offloads.iter().enumerate() {
        let task = model.tasks.iter().find(|task| task.name == offload.task);
        let Some(task) = task.filter(|task| task.items > 1 && offload.count.is_none()) else {
            continue;
        };
        let mut counted = best.take().map_or_else(|| plan.clone(), |best| best.plan);
        for count in counts_to_try(task.items) {
            counted.offloads[index].count = Some(count);
            let prediction = predict_counted(model, &counted)?;
            if best.as_ref().is_none_or(|best| prediction.frame_time < best.frame_time) {
                best = Some(prediction);
            }
        }
    }
    match best {
        Some(best) => Ok(Prediction { plan: plan.clone(), ..best }),
        None => predict_counted(model, plan),
    }
}

/// Predicts a plan that divides the data, with fixed shares that let each GPU hold only its own.
pub(super) fn predict_pooled(model: &CostModel<'_>, balanced: &Prediction) -> Result<Prediction> {
    let shares = shares::within_memory(model, balanced);
    predict(model, &Plan { shares: Some(shares), ..balanced.plan.clone() })
}

fn predict_counted(model: &CostModel<'_>, plan: &Plan) -> Result<Prediction> {
    let is_balanced = plan.shares.is_none() && !plan.properties().primary_draws_alone;
    let mut fixed = plan.clone();
    if is_balanced {
        fixed.shares = Some(plan.mask().iter().map(|gpu| model.solo_times[gpu].recip()).collect());
    }
    let Simulation { forecast, mut shares } = if plan.takes_turns() {
        model.simulate_turns(&fixed)?
    } else if is_balanced {
        let frame = shares::balance(model, &mut fixed)?;
        model.simulate_alike(&fixed, &frame)?
    } else {
        model.simulate_alike(&fixed, &model.first_frame(&fixed)?)?
    };
    shares.resize(model.rig.gpus.len(), 0.0);

    let held = forecast.gpus.iter().zip(resident_fractions(model, plan)).map(|(gpu, fraction)| {
        gpu.memory.saturating_add((model.workload.data_bytes as f64 * fraction) as u64)
    });
    let memory: Vec<u64> = held.collect();
    let mut needs = model.rig.gpus.iter().zip(&memory);
    Ok(Prediction {
        plan: plan.clone(),
        frame_time: forecast.frame_time.max(LEAST_TIME),
        latency: forecast.latency,
        speed_up: 1.0,
        shares,
        busy: forecast.gpus.iter().map(|gpu| gpu.busy).collect(),
        fits: needs.all(|(gpu, &needed)| gpu.memory.is_none_or(|has| needed <= has)),
        memory,
        reason: String::new(),
        forecast,
    })
}

/// By GPU index, the fraction of the data that each must hold.
fn resident_fractions(model: &CostModel<'_>, plan: &Plan) -> Vec<f64> {
    let is_offloaded = |name: &str| plan.offloads.iter().any(|offload| offload.task == name);
    let mut loads = model.task_loads.iter();
    let tasks_need_all =
        loads.any(|load| load.divides_by() == DivisionAxis::Data && is_offloaded(&load.task.name));
    // Shares that move may come to any of the data.
    let shares_move = plan.shares.is_none() && !plan.properties().primary_draws_alone;
    let active = model.activate(plan);
    let fraction = |gpu: usize| {
        if !plan.mask().contains(gpu) {
            0.0
        } else if tasks_need_all || shares_move {
            1.0
        } else {
            length(&active.data(gpu))
        }
    };
    (0..model.rig.gpus.len()).map(fraction).collect()
}
