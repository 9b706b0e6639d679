//! Says in plain words why a plan is as fast as it is.

use quadriga_graph::simulate::GpuForecast;

use super::{Prediction, Rig};

const ORDINALS: [&str; 8] =
    ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth"];
/// A smaller difference is within what the model can tell.
const SAME: f64 = 0.01;

fn name(gpu: usize) -> String {
    ORDINALS.get(gpu).map_or_else(|| format!("GPU {gpu}"), |ordinal| format!("the {ordinal} GPU"))
}

fn time(seconds: f64) -> String {
    let ms = seconds * 1000.0;
    format!("{ms:.*} ms", [9.95, 0.995].iter().filter(|&&limit| ms < limit).count())
}

fn size(bytes: u64) -> String {
    match bytes as f64 / f64::from(1 << 20) {
        mib if mib < 1024.0 => format!("{mib:.0} MiB"),
        mib => format!("{:.1} GiB", mib / 1024.0),
    }
}

fn greatest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.enumerate().fold((0, 0.0), |most, next| if next.1 > most.1 { next } else { most })
}

/// `alone` is the fastest GPU alone, and `solo_times` each GPU's work for a whole frame.
pub(super) fn reason(rig: &Rig, it: &Prediction, alone: &Prediction, solo_times: &[f64]) -> String {
    let excess = |(gpu, &needs): (usize, &u64)| {
        let has = rig.gpus[gpu].memory.filter(|&has| needs > has)?;
        Some(format!("{} would need {}, and has {}", name(gpu), size(needs), size(has)))
    };
    if let Some(excess) = it.memory.iter().enumerate().find_map(excess) {
        return excess;
    }
    let fastest = alone.plan.primary_gpu();
    if it.plan.mask().len() == 1 {
        let (gpu, slowness) = (it.plan.primary_gpu(), it.frame_time / alone.frame_time);
        return match slowness < 1.0 + SAME {
            true if gpu == fastest => format!("{} is the fastest alone", name(gpu)),
            true => format!("{} is as fast as {}", name(gpu), name(fastest)),
            false => {
                format!("{} takes {slowness:.1} times as long as {}", name(gpu), name(fastest))
            }
        };
    }
    let cause = match it.frame_time < alone.frame_time * (1.0 - SAME) {
        true => gain(it, alone, solo_times),
        false => loss(it, alone),
    };
    match it.plan.changes_picture() {
        true => format!("{cause}; the shadows lag by a frame, so auto never takes it"),
        false => cause,
    }
}

fn host_limit(it: &Prediction) -> Option<String> {
    let busy = it.forecast.host_busy;
    (busy > 0.8 * it.frame_time).then(|| format!("the CPU needs {} for each frame", time(busy)))
}

fn transfers(it: &Prediction) -> f64 {
    it.forecast.gpus.iter().map(|gpu| gpu.transfer).sum()
}

fn loss(it: &Prediction, alone: &Prediction) -> String {
    let (fastest, lost) = (alone.plan.primary_gpu(), it.frame_time - alone.frame_time);
    let own = if it.busy[fastest] > 0.0 { fastest } else { it.plan.primary_gpu() };
    let GpuForecast { busy, transfer, waits_for, .. } = &it.forecast.gpus[own];
    let (late, wait) = greatest(waits_for.iter().copied());
    let added = transfer - alone.forecast.gpus[fastest].transfer;
    let saved = alone.busy[fastest] + added - busy;
    if let Some(limit) = host_limit(it) {
        limit
    } else if wait > (added - saved).max(0.02 * it.frame_time) {
        let moving = transfers(it) - transfers(alone);
        let why = match it.busy[late] {
            work if work >= 0.9 * alone.frame_time => format!(": its part takes {}", time(work)),
            _ if moving > wait / 2.0 => format!(": transfers take {}", time(moving)),
            _ => String::new(),
        };
        format!("{} would finish {} late{why}", name(late), time(wait))
    } else if added > saved.max(0.0) && saved > 0.0 {
        format!("transfers would cost {} to save {} of work", time(added), time(saved))
    } else if lost > SAME * alone.frame_time {
        format!("sharing the work would cost {} more than it saves", time(lost))
    } else {
        format!("it is no faster than {} alone", name(fastest))
    }
}

fn gain(it: &Prediction, alone: &Prediction, solo_times: &[f64]) -> String {
    let saves = format!("saves {}", time(alone.frame_time - it.frame_time));
    // Each GPU counts by its speed, so these are fractions of what all could do in the time.
    let members = || it.plan.mask().iter().filter(|&gpu| solo_times[gpu] > 0.0);
    let capacity: f64 = members().map(|gpu| it.frame_time / solo_times[gpu]).sum();
    let done: f64 = members().map(|gpu| it.busy[gpu] / solo_times[gpu]).sum();
    let (idle, extra) = (1.0 - done / capacity, (done - 1.0) / capacity);
    let (idlest, _) = greatest((0..it.busy.len()).map(|gpu| match it.plan.mask().contains(gpu) {
        true => (it.frame_time - it.busy[gpu]) / solo_times[gpu],
        false => 0.0,
    }));
    let rest = time((it.frame_time - it.busy[idlest]).max(0.0));

    if let Some(limit) = host_limit(it) {
        format!("{saves}, but {limit}")
    } else if !it.plan.offloads.is_empty() && it.plan.split == crate::Split::Single {
        let primary = it.plan.primary_gpu();
        let helpers =
            it.busy.iter().enumerate().map(|(gpu, &busy)| if gpu == primary { 0.0 } else { busy });
        let (helper, work) = greatest(helpers);
        format!("{saves}: {} does its part in {}", name(helper), time(work))
    } else if idle.max(extra) < 0.02 {
        let waiting = if it.plan.split == crate::Split::Alternate {
            format!(", but each frame still takes {} to draw", time(alone.frame_time))
        } else {
            String::new()
        };
        format!("{saves} and wastes nothing{waiting}")
    } else if extra >= idle {
        let what = if it.plan.divides_data() { "repeated or merged" } else { "repeated or moved" };
        format!("{saves}, though {:.0}% of the time goes on work that is {what}", extra * 100.0)
    } else {
        format!("{saves}, though {} stands idle for {rest} of each frame", name(idlest))
    }
}
