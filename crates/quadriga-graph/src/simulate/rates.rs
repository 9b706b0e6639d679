//! What the simulator is told of a machine and of the passes that run on it.

use quadriga_gpu::QueueKind;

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
