//! Says in plain words why a plan is as fast as it is.

use quadriga_graph::simulate::GpuForecast;

use super::model::{CostModel, alone_on};
use super::predict::predict;
use super::prediction::Prediction;
use super::rig::Rig;
use crate::{Plan, Result};

const ORDINALS: [&str; 8] =
    ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth"];
/// A smaller difference between frame times is within what the model can tell.
const SAME: f64 = 0.01;
/// A smaller fraction of a frame is not worth a mention.
const NEGLIGIBLE: f64 = 0.02;

/// Fills in the reasons and the speed-ups.
pub(super) fn explain(model: &CostModel<'_>, predictions: &mut [Prediction]) -> Result<()> {
    let times = &model.solo_times;
    let fastest = (0..times.len()).min_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0);
    let plan = Plan { samples: model.samples, ..Plan::default() };
    let alone = predict(model, &alone_on(&plan, fastest))?;
    for prediction in predictions {
        prediction.speed_up = alone.frame_time / prediction.frame_time;
        prediction.reason = reason(model, prediction, &alone);
    }
    Ok(())
}

/// Seconds as milliseconds with two or three significant digits.
pub(super) fn time(seconds: f64) -> String {
    let ms = seconds * 1000.0;
    let decimals = match ms {
        ..0.995 => 2,
        ..9.95 => 1,
        _ => 0,
    };
    format!("{ms:.decimals$} ms")
}

fn name(gpu: usize) -> String {
    ORDINALS.get(gpu).map_or_else(|| format!("GPU {gpu}"), |ordinal| format!("the {ordinal} GPU"))
}

fn size(bytes: u64) -> String {
    match bytes as f64 / f64::from(1 << 20) {
        mib if mib < 1024.0 => format!("{mib:.0} MiB"),
        mib => format!("{:.1} GiB", mib / 1024.0),
    }
}

/// The index and the size of the first greatest value, or zeros if none is above zero.
fn greatest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.enumerate().fold((0, 0.0), |most, next| if next.1 > most.1 { next } else { most })
}

/// `alone` is the prediction for the fastest GPU alone.
fn reason(model: &CostModel<'_>, it: &Prediction, alone: &Prediction) -> String {
    if let Some(shortage) = memory_shortage(model.rig, it) {
        return shortage;
    }
    if it.plan.mask().len() == 1 {
        return against_fastest(it, alone);
    }
    let cause = match it.frame_time < alone.frame_time * (1.0 - SAME) {
        true => gain(it, alone, &model.solo_times),
        false => loss(it, alone),
    };
    match it.plan.offloads.iter().find(|offload| offload.late) {
        Some(late) => {
            let verb = if late.task.ends_with('s') { "lag" } else { "lags" };
            format!("{cause}; the {} {verb} by a frame, so auto never takes it", late.task)
        }
        None => cause,
    }
}

fn memory_shortage(rig: &Rig, it: &Prediction) -> Option<String> {
    it.memory.iter().enumerate().find_map(|(gpu, &needs)| {
        let has = rig.gpus[gpu].memory.filter(|&has| needs > has)?;
        Some(format!("{} would need {}, and has {}", name(gpu), size(needs), size(has)))
    })
}

/// For a plan of one GPU.
fn against_fastest(it: &Prediction, alone: &Prediction) -> String {
    let gpu = it.plan.primary_gpu();
    let fastest = alone.plan.primary_gpu();
    let slowness = it.frame_time / alone.frame_time;
    if slowness >= 1.0 + SAME {
        format!("{} takes {slowness:.1} times as long as {}", name(gpu), name(fastest))
    } else if gpu == fastest {
        format!("{} is the fastest alone", name(gpu))
    } else {
        format!("{} is as fast as {}", name(gpu), name(fastest))
    }
}

fn host_limit(it: &Prediction) -> Option<String> {
    const NEARLY_ALL: f64 = 0.8;
    let busy = it.forecast.host_busy;
    (busy > NEARLY_ALL * it.frame_time)
        .then(|| format!("the CPU needs {} for each frame", time(busy)))
}

fn transfers(it: &Prediction) -> f64 {
    it.forecast.gpus.iter().map(|gpu| gpu.transfer).sum()
}

/// For a plan of several GPUs that is no faster than one.
fn loss(it: &Prediction, alone: &Prediction) -> String {
    const NEARLY_ALL: f64 = 0.9;
    let fastest = alone.plan.primary_gpu();
    let lost = it.frame_time - alone.frame_time;
    // The story is told from the GPU that would otherwise draw alone.
    let own = if it.busy[fastest] > 0.0 { fastest } else { it.plan.primary_gpu() };
    let GpuForecast { busy, transfer, waits_for, .. } = &it.forecast.gpus[own];
    let (late, wait) = greatest(waits_for.iter().copied());
    let added = transfer - alone.forecast.gpus[fastest].transfer;
    let saved = alone.busy[fastest] + added - busy;
    if let Some(limit) = host_limit(it) {
        limit
    } else if wait > (added - saved).max(NEGLIGIBLE * it.frame_time) {
        let moving = transfers(it) - transfers(alone);
        let why = if it.busy[late] >= NEARLY_ALL * alone.frame_time {
            format!(": its part takes {}", time(it.busy[late]))
        } else if moving > wait / 2.0 {
            format!(": transfers take {}", time(moving))
        } else {
            String::new()
        };
        format!("{} would finish {} late{why}", name(late), time(wait))
    } else if added > saved && saved > 0.0 {
        format!("transfers would cost {} to save {} of work", time(added), time(saved))
    } else if lost > SAME * alone.frame_time {
        format!("sharing the work would cost {} more than it saves", time(lost))
    } else {
        format!("it is no faster than {} alone", name(fastest))
    }
}

/// For a plan of several GPUs that is faster than one. `solo_times` are by GPU index.
fn gain(it: &Prediction, alone: &Prediction, solo_times: &[f64]) -> String {
    let properties = it.plan.properties();
    let saves = format!("saves {}", time(alone.frame_time - it.frame_time));
    // Each GPU counts by its speed, so these are in whole frames' worth of work.
    let members = || it.plan.mask().iter().filter(|&gpu| solo_times[gpu] > 0.0);
    let capacity: f64 = members().map(|gpu| it.frame_time / solo_times[gpu]).sum();
    let done: f64 = members().map(|gpu| it.busy[gpu] / solo_times[gpu]).sum();
    let idle = 1.0 - done / capacity;
    let extra = (done - 1.0) / capacity;

    if let Some(limit) = host_limit(it) {
        format!("{saves}, but {limit}")
    } else if properties.primary_draws_alone && !it.plan.offloads.is_empty() {
        let primary = it.plan.primary_gpu();
        let helping = |(gpu, &busy): (usize, &f64)| if gpu == primary { 0.0 } else { busy };
        let (helper, work) = greatest(it.busy.iter().enumerate().map(helping));
        format!("{saves}: {} does its part in {}", name(helper), time(work))
    } else if idle.max(extra) < NEGLIGIBLE {
        let caveat = match properties.alternates_frames {
            true => format!(", but each frame still takes {} to draw", time(alone.frame_time)),
            false => String::new(),
        };
        format!("{saves} and wastes nothing{caveat}")
    } else if extra >= idle {
        let what = if properties.divides_data { "repeated or merged" } else { "repeated or moved" };
        format!("{saves}, though {:.0}% of the time goes on work that is {what}", extra * 100.0)
    } else {
        let unused = |gpu: usize| match it.plan.mask().contains(gpu) {
            true => (it.frame_time - it.busy[gpu]) / solo_times[gpu],
            false => 0.0,
        };
        let (idlest, _) = greatest((0..it.busy.len()).map(unused));
        let rest = time((it.frame_time - it.busy[idlest]).max(0.0));
        format!("{saves}, though {} stands idle for {rest} of each frame", name(idlest))
    }
}
