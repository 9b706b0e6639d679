//! A machine, described.

use quadriga_gpu::{Adapter, AdapterKind, Gpu, GpuMask, Gpus, QueueKind};
use quadriga_graph::simulate::{GpuRates, HostRates, Simulator};

use crate::balance::guessed_speeds;
use crate::{Error, Result};

/// A machine description: the CPU and the GPUs as the planner sees them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[doc(alias("machine", "hardware description"))]
pub struct Rig {
    /// The CPU.
    pub host: HostRates,
    /// From 1 to 32 GPUs.
    pub gpus: Vec<RigGpu>,
    /// How many frames overlap, or `None` for as many as each plan needs.
    pub frames_in_flight: Option<usize>,
}

/// One GPU of a [`Rig`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RigGpu {
    /// What it is called.
    pub name: String,
    /// Its speed at triangles, against the GPU that a [`Cost::Scaled`](super::Cost) is given for.
    pub geometry: f64,
    /// The same for pixels.
    pub pixels: f64,
    /// The same for compute shaders.
    pub compute: f64,
    /// The bytes that it can hold, or `None` for no limit.
    pub memory: Option<u64>,
    /// Its queues and its link.
    pub rates: GpuRates,
}

impl Default for RigGpu {
    fn default() -> Self {
        Self {
            name: "GPU".into(),
            geometry: 1.0,
            pixels: 1.0,
            compute: 1.0,
            memory: None,
            rates: GpuRates::default(),
        }
    }
}

impl Rig {
    /// What is known of opened GPUs before they have drawn anything.
    pub(super) fn of(gpus: &Gpus) -> Self {
        let mut host = HostRates::default();
        host.cores = std::thread::available_parallelism().map_or(1.0, |cores| cores.get() as f64);
        let guesses = gpus.iter().zip(guessed_speeds(gpus));
        let gpus = guesses.map(|(gpu, speed)| RigGpu::of(gpu, speed, host.cores));
        Self { host, gpus: gpus.collect(), frames_in_flight: None }
    }

    pub(super) fn mask(&self) -> GpuMask {
        GpuMask::first(self.gpus.len())
    }

    /// By GPU index, for GPUs that are as fast at one thing as at another.
    pub(super) fn speeds(&self) -> Vec<f64> {
        self.gpus.iter().map(|gpu| gpu.geometry).collect()
    }

    pub(super) fn simulator(&self) -> Simulator {
        Simulator::new(self.host, self.gpus.iter().map(|gpu| gpu.rates.clone()).collect())
    }

    pub(super) fn check(&self) -> Result<()> {
        let refuse = |cause: String| Err(Error::Setting(cause));
        let positive = |value: &f64| value.is_normal() && *value > 0.0;
        if !(1..=GpuMask::CAPACITY).contains(&self.gpus.len()) {
            return refuse(format!("a rig has from 1 to 32 GPUs, not {}", self.gpus.len()));
        }
        if self.frames_in_flight.is_some_and(|frames| !(1..=256).contains(&frames)) {
            return refuse("a rig has from 1 to 256 frames in flight".into());
        }
        if ![self.host.cores, self.host.copy].iter().all(positive) {
            return refuse("the host's cores and its rate of copying must be above 0".into());
        }
        for (index, RigGpu { geometry, pixels, compute, rates, .. }) in self.gpus.iter().enumerate()
        {
            if ![*geometry, *pixels, *compute, rates.bus, rates.memory].iter().all(positive) {
                return refuse(format!("the speeds and rates of GPU {index} must be above 0"));
            }
            if ![rates.latency, rates.cores].iter().all(|value| (0.0..f64::MAX).contains(value)) {
                return refuse(format!("the latency and cores of GPU {index} must be 0 or more"));
            }
        }
        Ok(())
    }
}

impl RigGpu {
    /// Gives it this speed at every kind of work.
    pub(super) fn set_speed(&mut self, speed: f64) {
        self.geometry = speed;
        self.pixels = speed;
        self.compute = speed;
    }

    fn of(gpu: &Gpu, speed: f64, host_cores: f64) -> Self {
        /// The bytes a second that one core copies, until that has been measured.
        const SOFTWARE_COPY_RATE: f64 = 4e9;
        let adapter = gpu.adapter();
        let mut rates = GpuRates::default();
        rates.queues = QueueKind::ALL.map(|kind| adapter.queue_for(kind)).into();
        match adapter.kind {
            AdapterKind::Discrete => {}
            AdapterKind::Software => {
                rates.bus = SOFTWARE_COPY_RATE;
                rates.memory = SOFTWARE_COPY_RATE;
                rates.cores = software_threads(adapter).unwrap_or(host_cores).max(1.0);
            }
            // An integrated GPU's memory is the host's.
            _ => rates.memory = rates.bus,
        }
        Self {
            name: adapter.short_name().to_owned(),
            geometry: speed,
            pixels: speed,
            compute: speed,
            memory: Some(gpu.memory_usage().budget_bytes),
            rates,
        }
    }
}

/// Lavapipe takes every core unless it is told otherwise. No other driver says what it takes.
fn software_threads(adapter: &Adapter) -> Option<f64> {
    if adapter.short_name() != "llvmpipe" {
        return Some(1.0);
    }
    std::env::var("LP_NUM_THREADS").ok()?.trim().parse::<u16>().ok().map(f64::from)
}
