//! Finds what the CPU and the links add to a frame.

use super::median::median;
use crate::planner::rig::Rig;
use crate::planner::sample::{Copies, FrameSample};
use crate::planner::workload::Workload;

/// The time of a smaller copy is mostly that of starting it.
const LEAST_BYTES: f64 = 4096.0;

pub(super) fn fit_host(work: &mut Workload, samples: &[FrameSample]) {
    let parts = |sample: &FrameSample| sample.parts.len() as f64;
    let fewest = samples.iter().map(parts).fold(f64::INFINITY, f64::min);
    let (simplest, others): (Vec<_>, Vec<_>) = samples.iter().partition(|it| parts(it) == fewest);
    let Some(build) = median(simplest.iter().map(|sample| sample.build)) else { return };

    let per_part = others.iter().map(|sample| (sample.build - build) / (parts(sample) - fewest));
    let most_per_part = build / fewest;
    work.build_per_part = median(per_part).unwrap_or(most_per_part / 2.0).clamp(0.0, most_per_part);
    work.build = build - (fewest - 1.0) * work.build_per_part;

    let record = |sample: &&FrameSample| {
        sample.gpus.iter().map(|gpu| gpu.record).sum::<f64>() / sample.samples_per_pixel
    };
    work.record = median(simplest.iter().map(record)).unwrap_or(0.0);
}

pub(super) fn fit_links(rig: &mut Rig, samples: &[FrameSample]) {
    for (index, gpu) in rig.gpus.iter_mut().enumerate() {
        let usages = || samples.iter().map(|sample| &sample.gpus[index]);
        if let Some(bus) = median(usages().filter_map(|usage| rate(usage.transfers))) {
            gpu.rates.bus = bus;
            // A software GPU's memory is the host's, so all of its copies are alike.
            if gpu.rates.cores > 0.0 {
                gpu.rates.memory = bus;
            }
        }
        gpu.rates.staged |= usages().any(|usage| usage.staging.bytes > 0.0);
    }
    let staging = samples.iter().flat_map(|sample| &sample.gpus).map(|usage| usage.staging);
    rig.host.copy = median(staging.filter_map(rate)).unwrap_or(rig.host.copy);
}

/// In bytes a second, if the copies are large enough to show it.
fn rate(Copies { bytes, seconds }: Copies) -> Option<f64> {
    (bytes >= LEAST_BYTES).then_some(bytes / seconds)
}
