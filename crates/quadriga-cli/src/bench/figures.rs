//! The benchmark's figures. These types are its JSON.

use std::collections::BTreeMap;

use quadriga::gpu::Gpu;
use quadriga_session::Times;
use quadriga_session::internal::Slice;
use serde::Serialize;

use super::links::Bandwidth;
use super::statistics::Spread;
use super::verdict::Verdict;

#[derive(Serialize)]
pub struct Results {
    pub scene: String,
    pub triangles: u64,
    pub gpus: Vec<Device>,
    /// The fewest rounds that any run had.
    pub rounds: u32,
    pub samples: u32,
    pub memory_copy_gb_per_s: f64,
    pub links: Vec<Bandwidth>,
    pub runs: Vec<Run>,
}

#[derive(Serialize)]
pub struct Device {
    pub name: String,
    pub driver: String,
    pub software: bool,
}

/// All cases at one resolution.
#[derive(Serialize)]
pub struct Run {
    pub width: u32,
    pub height: u32,
    pub cull: bool,
    pub rounds: u32,
    pub frames_per_round: usize,
    /// Whether untimed frames kept the pipeline full around each block.
    pub pipelined: bool,
    /// Each task's part of the first GPU's work when that draws alone.
    pub task_shares: BTreeMap<String, f64>,
    pub cases: Vec<Case>,
    pub rematch: Option<Rematch>,
    pub verdict: Verdict,
}

/// `auto` against the best other case that gives the same picture.
#[derive(Serialize)]
pub struct Rematch {
    pub rival: String,
    pub rounds: u32,
    /// The frame rate of `auto`, divided by the rival's.
    pub ratio: Spread,
}

#[derive(Clone, Serialize)]
pub struct Label {
    pub name: String,
    /// `alone`, `all-at-once` or `plan`.
    pub kind: &'static str,
    pub strategy: String,
    pub tiles: Option<String>,
    pub offloads: Vec<String>,
    /// The options of `render` and `view` that select it. `None` for all GPUs at once.
    pub options: Option<String>,
}

#[derive(Serialize)]
pub struct Case {
    #[serde(flatten)]
    pub label: Label,
    pub frames_per_second: Spread,
    pub frame_ms: Times,
    /// The planner's mean frame time, from frames that were each drawn by one GPU.
    pub predicted_ms: Option<f64>,
    /// The predicted frame time, divided by the measured mean of the same round.
    pub predicted_ratio: Option<Spread>,
    /// For `auto`, the plan in force at the end of each round.
    pub chose: Vec<String>,
    pub latency_ms: Times,
    pub speed_up: Spread,
    pub utilisation: Spread,
    pub efficiency: Spread,
    /// All bytes that leave a GPU, for another or for the host.
    pub bytes_moved_per_frame: u64,
    pub bytes_between_gpus_per_frame: u64,
    pub cpu_copied_bytes_per_frame: u64,
    /// The largest fraction of a picture that differed from the primary GPU's own.
    pub differing_pixels: f64,
    pub gpus: Vec<GpuTime>,
    #[serde(skip)]
    pub timeline: Vec<Slice>,
}

/// Where one GPU's time went, in milliseconds per frame.
#[derive(Serialize)]
pub struct GpuTime {
    pub gpu: usize,
    pub share: f64,
    pub passes_ms: BTreeMap<String, f64>,
    /// The part of those passes and the transfers that belongs to each task.
    pub tasks_ms: BTreeMap<String, f64>,
    pub transfer_ms: f64,
    pub waiting_ms: f64,
}

impl Device {
    pub fn of(gpu: &Gpu) -> Self {
        let adapter = gpu.adapter();
        Self {
            name: adapter.short_name().to_owned(),
            driver: adapter.driver.clone(),
            software: adapter.is_software(),
        }
    }
}
