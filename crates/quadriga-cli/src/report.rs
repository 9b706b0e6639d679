//! The JSON summary of a render.

use std::time::{Duration, Instant};

use quadriga::gpu::Gpus;
use quadriga::{Frame, Plan};
use serde_json::{Value, json};

use crate::statistics::Times;

/// Adds up the frames of a render as they are delivered.
pub struct Report {
    load: Duration,
    started: Instant,
    deliveries: Vec<Instant>,
    latencies: Vec<f64>,
    busy: Vec<Duration>,
    shares: Vec<f64>,
    transferred: u64,
    copied_by_cpu: u64,
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

impl Report {
    /// Call it just before the first frame, with the time that reading and uploading took.
    pub fn new(gpus: usize, load: Duration) -> Self {
        Self {
            load,
            started: Instant::now(),
            deliveries: Vec::new(),
            latencies: Vec::new(),
            busy: vec![Duration::ZERO; gpus],
            shares: Vec::new(),
            transferred: 0,
            copied_by_cpu: 0,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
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

    /// The same for work that is not divided by the plan's shares.
    pub fn add_busy(&mut self, frame: &Frame) {
        let timings = frame.timings();
        self.busy.iter_mut().enumerate().for_each(|(gpu, busy)| *busy += timings.busy(gpu));
        for traffic in &timings.traffic {
            self.transferred += if traffic.from == 0 { 0 } else { traffic.bytes };
            self.copied_by_cpu += traffic.copied_by_cpu;
        }
    }

    pub fn to_json(&self, gpus: &Gpus, plan: &Plan) -> Value {
        let frames = self.deliveries.len().max(1) as u64;
        let elapsed = self.deliveries.last().map_or(Duration::ZERO, |last| *last - self.started);
        // The first frame fills the pipeline, so it counts only when it is the only one.
        let intervals: Vec<f64> = match &self.deliveries[..] {
            [_] => vec![milliseconds(elapsed)],
            all => all.windows(2).map(|pair| milliseconds(pair[1] - pair[0])).collect(),
        };
        // The last frame may have been dealt before a loss showed.
        let shares =
            gpus.iter().zip(&self.shares).map(|(gpu, share)| share * f64::from(!gpu.is_lost()));
        let total = shares.clone().sum::<f64>().max(f64::MIN_POSITIVE);
        let gpus = gpus.iter().zip(shares).zip(&self.busy).map(|((gpu, share), busy)| {
            json!({
                "name": gpu.adapter().short_name(),
                "share": share / total,
                "busy": busy.div_duration_f64(elapsed).min(1.0),
                "resident_bytes": gpu.memory_usage().peak_bytes,
                "lost": gpu.is_lost(),
            })
        });
        json!({
            "strategy": plan.split.to_string(),
            "offloads": plan.offloads.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "frames": self.deliveries.len(),
            "load_seconds": self.load.as_secs_f64(),
            "render_seconds": elapsed.as_secs_f64(),
            "frame_ms": Times::of(&intervals),
            "latency_ms": Times::of(&self.latencies),
            "transfer_bytes_per_frame": self.transferred / frames,
            "cpu_copied_bytes_per_frame": self.copied_by_cpu / frames,
            "gpus": gpus.collect::<Vec<_>>(),
        })
    }
}
