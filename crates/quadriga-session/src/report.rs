//! The summary of a render.

use std::time::{Duration, Instant};

use quadriga::gpu::Gpus;
use quadriga::{Frame, Plan};
use serde::Serialize;

use crate::statistics::{Times, milliseconds};

/// The times, shares and memory of a render. It serialises to the JSON of `quadriga render --report`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The name of the split that was in force at the end.
    pub strategy: String,
    /// The offloads that were in force at the end.
    pub offloads: Vec<String>,
    /// How many pictures were drawn.
    pub frames: u64,
    /// The time that reading and uploading the model took.
    pub load_seconds: f64,
    /// The time from the start of the first picture to the end of the last.
    pub render_seconds: f64,
    /// The milliseconds from one picture to the next.
    pub frame_ms: Times,
    /// The milliseconds from the start of a picture to its end.
    pub latency_ms: Times,
    /// The bytes that left the GPUs other than the first.
    pub transfer_bytes_per_frame: u64,
    /// The bytes that the CPU copied on staged links.
    pub cpu_copied_bytes_per_frame: u64,
    /// What each GPU did.
    pub gpus: Vec<GpuReport>,
}

/// One GPU's part of a [`Report`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GpuReport {
    /// Its short name.
    pub name: String,
    /// Its fraction of the last frame's work.
    pub share: f64,
    /// The fraction of the time for which it worked.
    pub busy: f64,
    /// The most memory that it has held.
    pub resident_bytes: u64,
    /// Whether it has been lost.
    pub lost: bool,
}

/// Adds up the frames of a render as they are delivered.
pub struct FrameLog {
    load_time: Duration,
    started: Instant,
    deliveries: Vec<Instant>,
    latencies: Vec<f64>,
    busy: Vec<Duration>,
    shares: Vec<f64>,
    transferred: u64,
    copied_by_cpu: u64,
}

impl FrameLog {
    /// Call it just before the first frame, with the time that reading and uploading took.
    pub fn new(gpus: usize, load_time: Duration) -> Self {
        Self {
            load_time,
            started: Instant::now(),
            deliveries: Vec::new(),
            latencies: Vec::new(),
            busy: vec![Duration::ZERO; gpus],
            shares: Vec::new(),
            transferred: 0,
            copied_by_cpu: 0,
        }
    }

    pub(crate) fn add(&mut self, frame: &Frame) {
        self.add_work(frame);
        self.add_deliveries(1, frame.timings().submitted);
    }

    /// Counts pictures that have just been finished. Several count as having come evenly.
    pub fn add_deliveries(&mut self, count: u32, submitted: Instant) {
        let last = self.deliveries.last().copied().unwrap_or(self.started);
        let interval = last.elapsed() / count;
        self.deliveries.extend((1..=count).map(|nth| last + interval * nth));
        self.latencies.push(milliseconds(submitted.elapsed()));
    }

    /// Counts what the GPUs did for a picture, or for one of its tiles.
    pub fn add_work(&mut self, frame: &Frame) {
        frame.shares().clone_into(&mut self.shares);
        self.add_busy(frame);
    }

    /// Counts work that is not divided by the plan's shares.
    pub fn add_busy(&mut self, frame: &Frame) {
        let timings = frame.timings();
        self.busy.iter_mut().enumerate().for_each(|(gpu, busy)| *busy += timings.busy(gpu));
        for traffic in &timings.traffic {
            self.transferred += if traffic.from == 0 { 0 } else { traffic.bytes };
            self.copied_by_cpu += traffic.copied_by_cpu;
        }
    }

    /// The summary so far, where `plan` is the one in force.
    pub fn report(&self, gpus: &Gpus, plan: &Plan) -> Report {
        let frames = self.deliveries.len() as u64;
        let elapsed = self.deliveries.last().map_or(Duration::ZERO, |last| *last - self.started);
        // The first frame fills the pipeline, so it counts only when it is the only one.
        let intervals: Vec<f64> = match &self.deliveries[..] {
            [_] => vec![milliseconds(elapsed)],
            all => all.windows(2).map(|pair| milliseconds(pair[1] - pair[0])).collect(),
        };
        Report {
            strategy: plan.strategy().to_string(),
            offloads: plan.offloads.iter().map(ToString::to_string).collect(),
            frames,
            load_seconds: self.load_time.as_secs_f64(),
            render_seconds: elapsed.as_secs_f64(),
            frame_ms: Times::of(&intervals),
            latency_ms: Times::of(&self.latencies),
            transfer_bytes_per_frame: self.transferred / frames.max(1),
            cpu_copied_bytes_per_frame: self.copied_by_cpu / frames.max(1),
            gpus: self.gpu_reports(gpus, elapsed),
        }
    }

    fn gpu_reports(&self, gpus: &Gpus, elapsed: Duration) -> Vec<GpuReport> {
        // The last frame may have been assigned before a loss showed.
        let shares =
            gpus.iter().zip(&self.shares).map(|(gpu, share)| share * f64::from(!gpu.is_lost()));
        let total = shares.clone().sum::<f64>().max(f64::MIN_POSITIVE);
        let reports =
            gpus.iter().zip(shares).zip(&self.busy).map(|((gpu, share), busy)| GpuReport {
                name: gpu.adapter().short_name().to_string(),
                share: share / total,
                busy: busy.div_duration_f64(elapsed).min(1.0),
                resident_bytes: gpu.memory_usage().peak_bytes,
                lost: gpu.is_lost(),
            });
        reports.collect()
    }
}
