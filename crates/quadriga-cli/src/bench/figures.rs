//! From timed blocks to the benchmark's figures. These types are its JSON.

use std::collections::BTreeMap;

use quadriga::gpu::Gpu;
use quadriga::graph::{SpanKind, Timings};
use quadriga::{Plan, Split};
use serde::Serialize;

use super::block::Block;
use super::budget::Blocks;
use super::links::Bandwidth;
use super::verdict::{Choice, Verdict};
use crate::plan::describe;
use crate::report::milliseconds;
use crate::statistics::{Spread, Times, quantile};
use crate::timeline::Slice;

#[derive(Serialize)]
pub struct Results {
    pub scene: String,
    pub triangles: u64,
    pub gpus: Vec<Device>,
    /// The fewest of any run.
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
    /// That divided by the mean frame time of the same round.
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

/// One case while it is measured.
pub struct Measured {
    label: Label,
    /// For each round, a block of each team that ran.
    pub rounds: Vec<Vec<Block>>,
    /// For each round, the predicted frame time in seconds.
    pub predictions: Vec<f64>,
    pub differing_pixels: f64,
    /// Whether it changes the picture, which the user has not asked for.
    pub changes_picture: bool,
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

impl Measured {
    fn new(name: String, kind: &'static str, split: Split, tiles: Option<String>) -> Self {
        let strategy = split.to_string();
        Self {
            label: Label { name, kind, strategy, tiles, offloads: Vec::new(), options: None },
            rounds: Vec::new(),
            predictions: Vec::new(),
            differing_pixels: 0.0,
            changes_picture: false,
        }
    }

    pub fn alone(gpu: &Gpu, options: String) -> Self {
        let mut case =
            Self::new(format!("GPU {} alone", gpu.index()), "alone", Split::Single, None);
        case.label.options = Some(options);
        case
    }

    pub fn all_at_once() -> Self {
        Self::new("all at once".into(), "all-at-once", Split::Single, None)
    }

    pub fn plan(plan: &Plan, options: String) -> Self {
        let tiles =
            matches!(plan.split, Split::SortFirst | Split::Hybrid).then(|| plan.tiling.to_string());
        let name = tiles
            .as_ref()
            .map_or(plan.split.to_string(), |tiles| format!("{} {tiles}", plan.split));
        let mut case = Self::new(name, "plan", plan.split, tiles);
        case.label.options = Some(options);
        for offload in &plan.offloads {
            case.label.name += &format!(" + {offload}");
            case.label.offloads.push(offload.to_string());
        }
        case
    }

    fn rate(&self, round: usize) -> f64 {
        self.rounds[round].iter().map(Block::rate).sum()
    }

    fn choice(&self) -> Option<Choice> {
        Some(Choice {
            name: self.label.name.clone(),
            options: self.label.options.clone()?,
            is_one_gpu: self.label.kind == "alone",
            changes_picture: self.changes_picture,
            rates: (0..self.rounds.len()).map(|round| self.rate(round)).collect(),
        })
    }

    fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.rounds.iter().flatten()
    }

    /// Its rate in each round, divided by `base` of the same round.
    fn ratio(&self, base: impl Fn(usize) -> f64) -> Spread {
        Spread::of((0..self.rounds.len()).map(|round| self.rate(round) / base(round)))
    }

    fn gpu_time(&self, gpu: usize) -> Option<GpuTime> {
        let works = |frame: &Timings| frame.spans.iter().any(|span| span.gpu == gpu);
        let takes_part =
            |block: &&Block| block.shares[gpu] > 0.0 || block.timings.iter().any(works);
        let blocks: Vec<&Block> = self.blocks().filter(takes_part).collect();
        let share = blocks.last()?.shares[gpu];
        let frames = || blocks.iter().flat_map(|block| &block.timings);
        let count = frames().count() as f64;
        let (mut passes_ms, mut tasks_ms, mut transfer_ms) =
            (BTreeMap::new(), BTreeMap::new(), 0.0);
        for span in frames().flat_map(|timings| &timings.spans).filter(|span| span.gpu == gpu) {
            let time = milliseconds(span.duration) / count;
            if let Some(task) = &span.task {
                *tasks_ms.entry(task.to_string()).or_default() += time;
            }
            match span.kind {
                SpanKind::Pass => *passes_ms.entry(span.name.to_string()).or_default() += time,
                SpanKind::Send | SpanKind::Receive => transfer_ms += time,
                _ => {}
            }
        }
        let elapsed: f64 =
            blocks.iter().map(|block| 1000.0 * block.timings.len() as f64 / block.rate()).sum();
        let busy: f64 = frames().map(|timings| milliseconds(timings.busy(gpu))).sum();
        Some(GpuTime {
            gpu,
            share,
            passes_ms,
            tasks_ms,
            transfer_ms,
            waiting_ms: (elapsed - busy).max(0.0) / count,
        })
    }
}

impl Run {
    /// `measured` has each GPU alone, then all at once, then the plans.
    pub fn new(
        [width, height]: [u32; 2],
        blocks: Blocks,
        cull: bool,
        gpus: usize,
        measured: &[Measured],
    ) -> Self {
        let (alone, together) = (&measured[..gpus], &measured[gpus]);
        // Chosen once: taking the better of equal GPUs in every round would count their noise.
        let typical = |case: &&Measured| case.ratio(|_| 1.0).median;
        let fastest =
            alone.iter().max_by(|a, b| typical(a).total_cmp(&typical(b))).unwrap_or(together);
        let cases = measured.iter().map(|case| {
            let frames = || case.blocks().flat_map(|block| &block.timings);
            let per_frame = |bytes: fn(&Timings) -> u64| {
                frames().map(bytes).sum::<u64>() / frames().count() as u64
            };
            let intervals = case.blocks().flat_map(|block| block.deliveries.windows(2));
            let latencies =
                case.blocks().flat_map(|block| block.timings.iter().zip(&block.deliveries[1..]));
            let is_predicted = !case.predictions.is_empty();
            let is_auto = case.label.strategy == Split::Auto.to_string();
            Case {
                label: case.label.clone(),
                predicted_ms: is_predicted.then(|| 1000.0 * quantile(&case.predictions, 0.5)),
                predicted_ratio: is_predicted
                    .then(|| case.ratio(|round| case.predictions[round].recip())),
                chose: case
                    .blocks()
                    .filter(|_| is_auto)
                    .map(|block| describe(&block.plan))
                    .collect(),
                frames_per_second: case.ratio(|_| 1.0),
                frame_ms: Times::of(
                    &intervals.map(|pair| milliseconds(pair[1] - pair[0])).collect::<Vec<_>>(),
                ),
                latency_ms: Times::of(
                    &latencies
                        .map(|(frame, at)| milliseconds(*at - frame.submitted))
                        .collect::<Vec<_>>(),
                ),
                speed_up: case.ratio(|round| fastest.rate(round)),
                utilisation: case.ratio(|round| alone.iter().map(|gpu| gpu.rate(round)).sum()),
                efficiency: case.ratio(|round| together.rate(round)),
                bytes_moved_per_frame: per_frame(|frame| {
                    frame.traffic.iter().map(|t| t.bytes).sum()
                }),
                bytes_between_gpus_per_frame: per_frame(|frame| {
                    frame.traffic.iter().filter(|t| t.to.is_some()).map(|t| t.bytes).sum()
                }),
                cpu_copied_bytes_per_frame: per_frame(|frame| {
                    frame.traffic.iter().map(|t| t.copied_by_cpu).sum()
                }),
                differing_pixels: case.differing_pixels,
                gpus: (0..gpus).filter_map(|gpu| case.gpu_time(gpu)).collect(),
                timeline: case
                    .rounds
                    .last()
                    .into_iter()
                    .flatten()
                    .flat_map(|block| block.timeline.clone())
                    .collect(),
            }
        });
        let first = alone[0].gpu_time(0).into_iter().flat_map(|time| {
            let total = time.passes_ms.values().sum::<f64>() + time.transfer_ms;
            time.tasks_ms.into_iter().map(move |(task, ms)| (task, ms / total))
        });
        Self {
            width,
            height,
            cull,
            rounds: together.rounds.len() as u32,
            frames_per_round: blocks.frames,
            pipelined: blocks.is_pipelined,
            task_shares: first.collect(),
            cases: cases.collect(),
            rematch: None,
            verdict: Verdict::of(&measured.iter().filter_map(Measured::choice).collect::<Vec<_>>()),
        }
    }
}
