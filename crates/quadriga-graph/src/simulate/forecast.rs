//! From the history of a run to its steady state.

use super::PricedFrame;
use super::run::History;

/// A prediction of how a long sequence of frames would go.
#[doc(alias = "prediction")]
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The mean time between deliveries.
    pub frame_time: f64,
    /// The mean time from a frame's submission to its delivery.
    pub latency: f64,
    /// The time in each frame for which the thread that builds and takes frames is at work.
    pub host_busy: f64,
    /// Each GPU's part, by its index.
    pub gpus: Vec<GpuForecast>,
}

/// One GPU's part in a mean frame.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GpuForecast {
    /// The work of its graphics and compute queues, which share the GPU, or that of its transfer
    /// queue if that is more.
    pub busy: f64,
    /// Sending and receiving, with the CPU's copies for that.
    pub transfer: f64,
    /// By GPU index, how long its graphics queue stands idle because of that GPU.
    pub waits_for: Vec<f64>,
    /// The bytes of the graph's images and buffers, for all frames in flight.
    pub memory: u64,
}

pub(super) fn forecast(
    history: &History,
    frames: &[&PricedFrame],
    in_flight: usize,
    gpus: usize,
) -> Forecast {
    let History { submitted, delivered, stalls } = history;
    let total = delivered.len();
    // The first frames fill the pipeline and the last drain it, so they are left out if enough
    // remain.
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
    for stall in stalls.iter().filter(|stall| steady.contains(&stall.frame)) {
        gpus[stall.idle_gpu].waits_for[stall.awaited_gpu] += stall.seconds / count;
    }

    // Frames may come in bursts, which a span of all those in flight smooths.
    let interval = |frame: usize| match frame.checked_sub(in_flight) {
        Some(earlier) => (delivered[frame] - delivered[earlier]) / in_flight as f64,
        None => delivered[frame] / (frame + 1) as f64,
    };
    Forecast {
        // A GPU that is falling behind, or has background work, sets the pace in the end.
        frame_time: gpus.iter().map(|gpu| gpu.busy).fold(mean(&interval), f64::max),
        latency: mean(&|frame| delivered[frame] - submitted[frame]),
        host_busy: mean(&|frame| frames[frame].build + frames[frame].collect),
        gpus,
    }
}
