//! Cuts a divisible load into one range for each GPU, so that all finish together.

use std::ops::Range;

use super::cost_map::CostMap;
use super::speeds::{Speeds, normalized};
use super::{Load, length};

/// How much of the time that a GPU is behind the others it makes up in each frame. Timings are
/// some frames old, so more would overshoot.
const CATCH_UP: f64 = 0.2;
/// How quickly a GPU's [`Load::fixed`] follows its timings.
const SMOOTHING: f64 = 0.3;
/// A GPU keeps at least this much of what its speed alone would earn, so that it stays measured.
pub(crate) const LEAST_SHARE: f64 = 0.1;

/// A load balancer for work that can be put in one order and cut anywhere, such as rows or data.
///
/// It keeps one range of `0.0..1.0` for each GPU. From timings it estimates both how fast each GPU
/// is and where in the order the work is costly, and it moves the cuts so that all finish together.
///
/// Get one from [`Participants::share_balancer`](crate::split::Participants::share_balancer). It
/// names GPUs by their positions among the participants.
#[derive(Clone, Debug)]
#[doc(alias = "load balancer")]
pub struct ShareBalancer {
    ranges: Vec<Range<f64>>,
    /// What each range must stay within.
    limits: Vec<Range<f64>>,
    /// There is none if the ranges cannot move.
    estimate: Option<LearntCosts>,
}

/// What the timings have shown so far.
#[derive(Clone, Debug)]
struct LearntCosts {
    map: CostMap,
    /// Each GPU's smoothed [`Load::fixed`].
    fixed: Vec<f64>,
    /// Whether the first frame has passed, in which drivers compile shaders and map memory.
    is_warm: bool,
}

impl ShareBalancer {
    pub(crate) fn new(speeds: &Speeds) -> Self {
        let estimate = (!speeds.fixed && speeds.weights.len() > 1).then(|| LearntCosts {
            map: CostMap::new(&speeds.weights),
            fixed: vec![0.0; speeds.weights.len()],
            is_warm: false,
        });
        let ranges = ranges(speeds.weights.iter().copied(), |fraction| fraction);
        Self { limits: vec![0.0..1.0; ranges.len()], ranges, estimate }
    }

    /// Keeps each range within its limit. Together the limits must cover 0 to 1, with their starts
    /// and ends in order.
    pub(crate) fn confine(&mut self, limits: Vec<Range<f64>>) {
        self.limits = limits;
        self.respect_limits();
    }

    fn respect_limits(&mut self) {
        for next in 1..self.ranges.len() {
            let least = self.limits[next].start.max(self.ranges[next - 1].start);
            let cut = self.ranges[next].start.max(least).min(self.limits[next - 1].end);
            self.ranges[next - 1].end = cut;
            self.ranges[next].start = cut;
        }
    }

    /// One range for each GPU. They meet exactly, and run from 0 to 1. Some may be empty.
    pub fn ranges(&self) -> &[Range<f64>] {
        &self.ranges
    }

    /// The length of each range.
    pub fn shares(&self) -> impl Iterator<Item = f64> {
        self.ranges.iter().map(length)
    }

    /// All that the GPU at this position will ever be given, for
    /// [`Assigner::data`](crate::split::Assigner::data). It is empty if there is no such GPU.
    pub fn limits(&self, position: usize) -> Range<f64> {
        let limits = if self.estimate.is_some() { &self.limits } else { &self.ranges };
        limits.get(position).cloned().unwrap_or_default()
    }

    /// Notes the range that each GPU drew in an earlier frame and what that cost, and moves the
    /// ranges. A call that does not have one range and one load for each GPU is ignored.
    pub fn learn(&mut self, drawn: &[Range<f64>], loads: &[Load]) {
        let Some(LearntCosts { map, fixed, is_warm }) = &mut self.estimate else { return };
        if drawn.len() != self.ranges.len() || loads.len() != self.ranges.len() {
            return;
        }
        if !*is_warm {
            *is_warm = true;
            return;
        }
        map.observe(drawn.iter().zip(loads.iter().map(|load| load.work)));
        for (fixed, load) in fixed.iter_mut().zip(loads) {
            *fixed += SMOOTHING * (load.fixed - *fixed);
        }

        // A GPU's overhead is the time that it cannot spend on its share. All finish together when
        // the work, and what the overheads are worth in work, is spread over all their speeds.
        let speeds: Vec<f64> = map.speeds().collect();
        let total_speed: f64 = speeds.iter().sum();
        let work = map.total_work();
        let overheads = || fixed.iter().zip(loads).map(|(fixed, load)| fixed + CATCH_UP * load.lag);
        let lost: f64 = overheads().zip(&speeds).map(|(seconds, speed)| seconds * speed).sum();
        let finish = (work + lost) / total_speed;
        let least = LEAST_SHARE * work / total_speed;
        let earned = overheads()
            .zip(&speeds)
            .map(|(overhead, speed)| (finish - overhead).max(least) * speed);
        self.ranges = ranges(earned, |fraction| map.position_of(fraction));
        self.respect_limits();
    }
}

/// Lays `weights` end to end, with `position` turning a fraction of their sum into a cut.
fn ranges(weights: impl Iterator<Item = f64>, position: impl Fn(f64) -> f64) -> Vec<Range<f64>> {
    let weights = normalized(weights);
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    let mut sum = 0.0;
    let mut start = 0.0;
    let next = |(index, weight): (usize, f64)| {
        sum += weight;
        let end = if index < last { position(sum).max(start).min(1.0) } else { 1.0 };
        std::mem::replace(&mut start, end)..end
    };
    weights.into_iter().enumerate().map(next).collect()
}
