//! Cuts a divisible load into one range for each GPU, so that all finish together.

use std::ops::Range;

use super::cost_map::CostMap;
use super::{Load, Speeds, normalized};

/// How much of the time that a GPU is behind the others it makes up in each frame. Timings are
/// some frames old, so more would overshoot.
const CATCH_UP: f64 = 0.2;
/// A GPU keeps at least this much of what its speed alone would earn, so that it stays measured.
pub(crate) const LEAST_SHARE: f64 = 0.1;

pub(crate) struct Shares {
    ranges: Vec<Range<f64>>,
    /// What each range must stay within.
    limits: Vec<Range<f64>>,
    balancer: Option<Balancer>,
}

struct Balancer {
    map: CostMap,
    /// Each GPU's smoothed [`Load::fixed`].
    fixed: Vec<f64>,
    /// Drivers compile shaders and map memory during the first frame.
    warm: bool,
}

impl Shares {
    pub fn new(speeds: &Speeds) -> Self {
        let balancer = (!speeds.fixed && speeds.weights.len() > 1).then(|| Balancer {
            map: CostMap::new(&speeds.weights),
            fixed: vec![0.0; speeds.weights.len()],
            warm: false,
        });
        let ranges = ranges(speeds.weights.iter().copied(), |fraction| fraction);
        Self { limits: vec![0.0..1.0; ranges.len()], ranges, balancer }
    }

    /// Keeps each range within its limit. Those cover all, and their starts and ends are in order.
    pub fn confine(&mut self, limits: Vec<Range<f64>>) {
        self.limits = limits;
        self.respect_limits();
    }

    fn respect_limits(&mut self) {
        for next in 1..self.ranges.len() {
            let least = self.limits[next].start.max(self.ranges[next - 1].start);
            let cut = self.ranges[next].start.max(least).min(self.limits[next - 1].end);
            (self.ranges[next - 1].end, self.ranges[next].start) = (cut, cut);
        }
    }

    /// One range for each GPU. They meet exactly, and run from 0 to 1.
    pub fn ranges(&self) -> &[Range<f64>] {
        &self.ranges
    }

    /// All that the GPU at this position will ever be given.
    pub fn reach(&self, position: usize) -> Range<f64> {
        (if self.balancer.is_some() { &self.limits } else { &self.ranges })[position].clone()
    }

    /// Takes in what each GPU's range of an earlier frame cost, and moves the ranges.
    pub fn learn(&mut self, drawn: &[Range<f64>], loads: &[Load]) {
        let Some(Balancer { map, fixed, warm }) = &mut self.balancer else { return };
        if !std::mem::replace(warm, true) {
            return;
        }
        map.observe(drawn.iter().zip(loads.iter().map(|load| load.work)));
        for (fixed, load) in fixed.iter_mut().zip(loads) {
            *fixed += 0.3 * (load.fixed - *fixed);
        }

        let speeds: Vec<f64> = map.speeds().collect();
        let (work, all_speeds) = (map.total_work(), speeds.iter().sum::<f64>());
        let handicaps = || fixed.iter().zip(loads).map(|(fixed, load)| fixed + CATCH_UP * load.lag);
        let lost: f64 = handicaps().zip(&speeds).map(|(seconds, speed)| seconds * speed).sum();
        let (finish, least) = ((work + lost) / all_speeds, LEAST_SHARE * work / all_speeds);
        let earned =
            handicaps().zip(&speeds).map(|(lost, speed)| (finish - lost).max(least) * speed);
        self.ranges = ranges(earned, |fraction| map.position_of(fraction));
        self.respect_limits();
    }
}

/// Lays `weights` end to end, with `position` turning a fraction of their sum into a cut.
fn ranges(weights: impl Iterator<Item = f64>, position: impl Fn(f64) -> f64) -> Vec<Range<f64>> {
    let weights = normalized(weights);
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    let (mut sum, mut start) = (0.0, 0.0);
    let next = |(index, weight): (usize, f64)| {
        sum += weight;
        let end = if index < last { position(sum).max(start).min(1.0) } else { 1.0 };
        std::mem::replace(&mut start, end)..end
    };
    weights.into_iter().enumerate().map(next).collect()
}
