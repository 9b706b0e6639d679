//! Finds the shares at which a plan would settle, without running a balancer for many frames.

use quadriga_graph::simulate::PricedFrame;

use super::cost::Bottleneck;
use super::model::CostModel;
use super::prediction::Prediction;
use crate::balance::LEAST_SHARE;
use crate::offload::DivisionAxis;
use crate::{Plan, Result};

/// Moves a plan's shares, which go by the GPUs' speeds, to where a team's balancer would.
/// Returns a frame with those shares.
pub(super) fn balance(model: &CostModel<'_>, plan: &mut Plan) -> Result<PricedFrame> {
    const MOST_STEPS: usize = 3;
    const TOLERANCE: f64 = 0.01;
    let gpus: Vec<usize> = plan.mask().iter().collect();
    let speed = |&gpu: &usize| model.solo_times[gpu].recip();
    let total_speed: f64 = gpus.iter().map(speed).sum();
    let by_speed: Vec<f64> = gpus.iter().map(|gpu| speed(gpu) / total_speed).collect();
    let slopes: Vec<f64> = gpus.iter().map(|&gpu| divisible_time(model, plan, gpu)).collect();

    let mut shares = by_speed.clone();
    let mut frame = model.first_frame(plan)?;
    for _ in 0..MOST_STEPS {
        let busy: Vec<f64> = gpus.iter().map(|&gpu| frame.busy(gpu)).collect();
        let share_to_finish_at = |at: usize, finish: f64| {
            (shares[at] + (finish - busy[at]) / slopes[at]).max(LEAST_SHARE * by_speed[at])
        };
        let latest = busy.iter().copied().fold(0.0, f64::max);
        let next = water_fill(gpus.len(), latest, share_to_finish_at);
        if next.iter().zip(&shares).all(|(next, share)| (next / share - 1.0).abs() < TOLERANCE) {
            break;
        }
        plan.shares = Some(next.clone());
        shares = next;
        frame = model.first_frame(plan)?;
    }
    Ok(frame)
}

/// The shares nearest to a balanced plan's for which each GPU has room to hold its data.
pub(super) fn within_memory(model: &CostModel<'_>, balanced: &Prediction) -> Vec<f64> {
    /// Rounding must not take a GPU over its limit.
    const USABLE: f64 = 0.99;
    const LEAST_ROOM: f64 = 1e-6;
    /// A share may grow to so many times its balanced size.
    const MOST_GROWTH: f64 = 1e4;
    let room = |gpu: usize| {
        let memory = model.rig.gpus[gpu].memory.unwrap_or(u64::MAX);
        let free = memory.saturating_sub(balanced.forecast.gpus[gpu].memory);
        (USABLE * free as f64 / model.workload.data_bytes.max(1) as f64).max(LEAST_ROOM)
    };
    let gpus: Vec<usize> = balanced.plan.mask().iter().collect();
    let share = |at: usize, growth: f64| (balanced.shares[gpus[at]] * growth).min(room(gpus[at]));
    water_fill(gpus.len(), MOST_GROWTH, share)
}

/// About how much longer a GPU works for all of a split's work than for none.
fn divisible_time(model: &CostModel<'_>, plan: &Plan, gpu: usize) -> f64 {
    /// Too steep a guess only takes more steps, while too flat a one would overshoot.
    const LEAST_FRACTION: f64 = 0.1;
    let work = model.workload;
    let samples = f64::from(model.samples);
    let solo = model.solo_times[gpu];
    let drawing = work.geometry.on(model.rig, gpu, Bottleneck::Geometry)
        + work.fill.on(model.rig, gpu, Bottleneck::Pixels);
    let tasks_dividing_by = |divisor: DivisionAxis| -> f64 {
        let loads = model.task_loads.iter().filter(|load| load.divides_by() == divisor);
        loads.map(|load| load.task.items as f64 * load.item_time(model.rig, gpu)).sum()
    };
    let time = if plan.properties().merges_on_primary {
        drawing * samples * (1.0 - work.repeated_by_data) + tasks_dividing_by(DivisionAxis::Data)
    } else {
        let fixed = work.fixed.on(model.rig, gpu, Bottleneck::Geometry);
        let repeated = samples * (fixed + drawing * work.repeated_with(plan.tiling));
        solo - tasks_dividing_by(DivisionAxis::Data)
            - tasks_dividing_by(DivisionAxis::Nothing)
            - repeated
    };
    time.max(LEAST_FRACTION * solo)
}

/// So many shares that add up to 1. Each is `share(index, level)`, which grows with the level, at
/// the one level up to `highest` at which they do.
fn water_fill(count: usize, highest: f64, share: impl Fn(usize, f64) -> f64) -> Vec<f64> {
    const BISECTIONS: usize = 30;
    let total = |level: f64| (0..count).map(|at| share(at, level)).sum::<f64>();
    let mut low = 0.0;
    let mut high = highest;
    for _ in 0..BISECTIONS {
        let level = (low + high) / 2.0;
        if total(level) < 1.0 {
            low = level;
        } else {
            high = level;
        }
    }
    let total = total(high);
    (0..count).map(|at| share(at, high) / total).collect()
}
