//! From a case's timed blocks to its figures.

use std::collections::BTreeMap;

use quadriga::gpu::Gpu;
use quadriga::graph::{SpanKind, Timings, Traffic};
use quadriga::{Plan, Split};
use quadriga_session::Times;
use quadriga_session::internal::{milliseconds, quantile};

use super::block::Block;
use super::budget::Blocks;
use super::figures::{Case, GpuTime, Label, Run};
use super::statistics::Spread;
use super::verdict::{Choice, Verdict};
use crate::plan::describe;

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
    is_auto: bool,
}

impl Measured {
    fn new(name: String, kind: &'static str, plan: &Plan) -> Self {
        let strategy = plan.strategy().to_string();
        let tiles = plan.properties().uses_tiling.then(|| plan.tiling.to_string());
        Self {
            label: Label { name, kind, strategy, tiles, offloads: Vec::new(), options: None },
            rounds: Vec::new(),
            predictions: Vec::new(),
            differing_pixels: 0.0,
            changes_picture: false,
            is_auto: plan.is_auto(),
        }
    }

    pub fn alone(gpu: &Gpu, options: String) -> Self {
        let mut case =
            Self::new(format!("GPU {} alone", gpu.index()), "alone", &Plan::new(Split::Single));
        case.label.options = Some(options);
        case
    }

    pub fn all_at_once() -> Self {
        Self::new("all at once".into(), "all-at-once", &Plan::new(Split::Single))
    }

    pub fn plan(plan: &Plan, options: String) -> Self {
        let mut case = Self::new(plan.strategy().to_string(), "plan", plan);
        if let Some(tiles) = &case.label.tiles {
            case.label.name += &format!(" {tiles}");
        }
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
        let mut passes_ms = BTreeMap::new();
        let mut tasks_ms = BTreeMap::new();
        let mut transfer_ms = 0.0;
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

    fn rates(&self) -> Spread {
        self.ratio(|_| 1.0)
    }

    /// Each task's part of one GPU's work.
    fn task_shares(&self, gpu: usize) -> BTreeMap<String, f64> {
        let Some(time) = self.gpu_time(gpu) else { return BTreeMap::new() };
        let total = time.passes_ms.values().sum::<f64>() + time.transfer_ms;
        time.tasks_ms.into_iter().map(|(task, ms)| (task, ms / total)).collect()
    }

    /// The mean number of bytes in a frame, counting those of each transfer as `bytes` says.
    fn bytes_per_frame(&self, bytes: impl Fn(&Traffic) -> u64) -> u64 {
        let frames = || self.blocks().flat_map(|block| &block.timings);
        frames().flat_map(|frame| &frame.traffic).map(bytes).sum::<u64>() / frames().count() as u64
    }

    fn figures(&self, baselines: &Baselines<'_>) -> Case {
        let intervals = self.blocks().flat_map(|block| block.deliveries.windows(2));
        let intervals: Vec<f64> = intervals.map(|pair| milliseconds(pair[1] - pair[0])).collect();
        let delivered =
            self.blocks().flat_map(|block| block.timings.iter().zip(&block.deliveries[1..]));
        let latencies: Vec<f64> =
            delivered.map(|(frame, at)| milliseconds(*at - frame.submitted)).collect();
        let is_predicted = !self.predictions.is_empty();
        let last_round = self.rounds.last().into_iter().flatten();
        Case {
            label: self.label.clone(),
            predicted_ms: is_predicted.then(|| 1000.0 * quantile(&self.predictions, 0.5)),
            predicted_ratio: is_predicted
                .then(|| self.ratio(|round| self.predictions[round].recip())),
            chose: self
                .blocks()
                .filter(|_| self.is_auto)
                .map(|block| describe(&block.plan))
                .collect(),
            frames_per_second: self.rates(),
            frame_ms: Times::of(&intervals),
            latency_ms: Times::of(&latencies),
            speed_up: self.ratio(|round| baselines.fastest.rate(round)),
            utilisation: self
                .ratio(|round| baselines.alone.iter().map(|gpu| gpu.rate(round)).sum()),
            efficiency: self.ratio(|round| baselines.together.rate(round)),
            bytes_moved_per_frame: self.bytes_per_frame(|traffic| traffic.bytes),
            bytes_between_gpus_per_frame: self
                .bytes_per_frame(|traffic| if traffic.to.is_some() { traffic.bytes } else { 0 }),
            cpu_copied_bytes_per_frame: self.bytes_per_frame(|traffic| traffic.copied_by_cpu),
            differing_pixels: self.differing_pixels,
            gpus: (0..baselines.alone.len()).filter_map(|gpu| self.gpu_time(gpu)).collect(),
            timeline: last_round.flat_map(|block| block.timeline.clone()).collect(),
        }
    }
}

/// The cases against which every case is measured.
struct Baselines<'a> {
    alone: &'a [Measured],
    fastest: &'a Measured,
    together: &'a Measured,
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
        let alone = &measured[..gpus];
        let together = &measured[gpus];
        // The fastest GPU is chosen once. Taking the better of equal GPUs in every round would count
        // their noise.
        let fastest = alone.iter().max_by(|a, b| a.rates().median.total_cmp(&b.rates().median));
        let baselines = Baselines { alone, fastest: fastest.unwrap_or(together), together };
        Self {
            width,
            height,
            cull,
            rounds: together.rounds.len() as u32,
            frames_per_round: blocks.frames,
            pipelined: blocks.is_pipelined,
            task_shares: alone[0].task_shares(0),
            cases: measured.iter().map(|case| case.figures(&baselines)).collect(),
            rematch: None,
            verdict: Verdict::of(&measured.iter().filter_map(Measured::choice).collect::<Vec<_>>()),
        }
    }
}
