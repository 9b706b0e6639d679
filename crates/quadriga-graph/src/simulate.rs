//! Predicts how the executor would run a sequence of frames on a described machine. Nothing here
//! touches a GPU or a clock. Times are in seconds, and rates in bytes a second.

mod price;
mod run;
mod summary;
#[cfg(test)]
mod tests;

use quadriga_gpu::QueueKind;

pub use price::PricedFrame;

use crate::{Graph, Machine, Result};

/// How fast one GPU moves bytes and takes commands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GpuRates {
    /// The queues that it has beside its graphics queue.
    pub queues: Vec<QueueKind>,
    /// Copying between its memory and the host's, either way.
    pub bus: f64,
    /// Copying within its own memory.
    pub memory: f64,
    /// Whether the CPU has to copy what it sends and receives.
    pub staged: bool,
    /// From the end of a submission until the host has acted on that.
    pub latency: f64,
    /// The host's cores that it works on: 0 for hardware.
    pub cores: f64,
}

impl Default for GpuRates {
    /// A card with every queue, on 16 lanes of PCIe 3.
    fn default() -> Self {
        Self {
            queues: vec![QueueKind::Compute, QueueKind::Transfer],
            bus: 12e9,
            memory: 100e9,
            staged: false,
            latency: 50e-6,
            cores: 0.0,
        }
    }
}

/// How fast the CPU is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HostRates {
    /// The cores, which its threads and software GPUs share.
    pub cores: f64,
    /// Copying across a staged link.
    pub copy: f64,
}

impl Default for HostRates {
    fn default() -> Self {
        Self { cores: 8.0, copy: 10e9 }
    }
}

/// What one pass costs on one GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PassCost {
    /// Running it.
    pub run: f64,
    /// Recording it, on the CPU.
    pub record: f64,
}

impl PassCost {
    /// A pass that takes so long to run and to record.
    pub fn new(run: f64, record: f64) -> Self {
        Self { run, record }
    }
}

/// How a long sequence of frames would go.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The mean time between deliveries.
    pub frame_time: f64,
    /// The mean time from a frame's submission to its delivery.
    pub latency: f64,
    /// The time in each frame for which the thread that builds and takes frames is at work.
    pub host_busy: f64,
    /// By GPU index.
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

/// A described machine, on which frames can be tried out.
#[derive(Clone, Debug)]
pub struct Simulator {
    machine: Machine,
    host: HostRates,
    gpus: Vec<GpuRates>,
}

impl Simulator {
    /// A machine of these GPUs. Rates must be above zero.
    pub fn new(host: HostRates, gpus: Vec<GpuRates>) -> Self {
        let machine = gpus.iter().fold(Machine::default(), |all, gpu| all.with_gpu(&gpu.queues));
        Self { machine, host, gpus }
    }

    /// Compiles a graph that takes `build` seconds to declare, and finds what each submission
    /// costs. `cost` is given each pass's name, its GPU and the pixels that it samples; the time
    /// for what a pass copies is added to the answer.
    ///
    /// What the graph recalls is taken to be what was last kept under that name on that GPU.
    pub fn price(
        &self,
        graph: &Graph,
        build: f64,
        cost: impl Fn(&str, usize, u64) -> PassCost,
    ) -> Result<PricedFrame> {
        Ok(PricedFrame::new(self, graph, &graph.compile(&self.machine)?, build, cost))
    }

    /// Runs frames that this simulator priced, with so many in flight. The first and the last
    /// `in_flight` of them fill and drain the pipeline, so give several times as many.
    pub fn run(&self, frames: &[&PricedFrame], in_flight: usize) -> Forecast {
        let in_flight = in_flight.max(1);
        summary::forecast(&run::run(self, frames, in_flight), frames, in_flight, self.gpus.len())
    }
}
