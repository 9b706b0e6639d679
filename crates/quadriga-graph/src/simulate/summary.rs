//! From the history of a run to its steady state.

use super::run::History;
use super::{Forecast, GpuForecast, PricedFrame};

pub(super) fn forecast(
    history: &History,
    frames: &[&PricedFrame],
    in_flight: usize,
    gpus: usize,
) -> Forecast {
    let History { submitted, delivered, waits } = history;
    let total = delivered.len();
    let steady = if total > 3 * in_flight { in_flight..total - in_flight } else { 0..total };
    let count = steady.len().max(1) as f64;
    let mean = |of: &dyn Fn(usize) -> f64| steady.clone().map(of).sum::<f64>() / count;

    let gpu = |gpu: usize| {
        let load = |frame: usize| &frames[frame].loads[gpu];
        let holding = |window: &[&PricedFrame]| {
            window.iter().fold(0u64, |sum, frame| sum.saturating_add(frame.loads[gpu].memory))
        };
        let windows = frames.windows(in_flight.min(frames.len()).max(1));
        GpuForecast {
            busy: mean(&|frame| load(frame).work).max(mean(&|frame| load(frame).copying)),
            transfer: mean(&|frame| load(frame).transfer),
            waits_for: vec![0.0; gpus],
            memory: windows.map(holding).max().unwrap_or(0),
        }
    };
    let mut gpus: Vec<GpuForecast> = (0..gpus).map(gpu).collect();
    for &(_, idle, other, seconds) in waits.iter().filter(|wait| steady.contains(&wait.0)) {
        gpus[idle].waits_for[other] += seconds / count;
    }

    // Frames may come in bursts, which a span of all those in flight smooths.
    let interval = |frame: usize| match frame.checked_sub(in_flight) {
        Some(earlier) => (delivered[frame] - delivered[earlier]) / in_flight as f64,
        None => delivered[frame] / (frame + 1) as f64,
    };
    Forecast {
        // A GPU that is falling behind, or has work that trails, sets the pace in the end.
        frame_time: gpus.iter().map(|gpu| gpu.busy).fold(mean(&interval), f64::max),
        latency: mean(&|frame| delivered[frame] - submitted[frame]),
        host_busy: mean(&|frame| frames[frame].build + frames[frame].collect),
        gpus,
    }
}
