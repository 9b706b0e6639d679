//! Gives whole items, such as frames or samples, to whichever GPU would finish each first.

use super::speeds::{Speeds, normalized};

/// How quickly a GPU's cost follows its timings.
const SMOOTHING: f64 = 0.3;

/// An earliest-finish-time scheduler for items that cannot be cut, such as frames or samples.
///
/// Get one from [`Participants::scheduler`](crate::split::Participants::scheduler). It names GPUs
/// by their positions among the participants.
#[derive(Clone, Debug)]
#[doc(alias("EFT", "list scheduling"))]
pub struct EarliestFinish {
    queues: Vec<GpuQueue>,
    /// Whether the user gave the speeds, so that timings must not change them.
    fixed: bool,
}

/// The items of one GPU.
#[derive(Clone, Debug)]
struct GpuQueue {
    /// The cost of one item: in seconds once any GPU has been measured, and relative until then.
    cost: f64,
    /// The cost of its finished items, less that of the GPU that has done least.
    done: f64,
    /// How many items it has been given and has not finished.
    pending: usize,
    /// How often it has been measured.
    timings: usize,
}

impl GpuQueue {
    /// When it would finish one more item.
    fn next_finish(&self) -> f64 {
        self.done + self.cost * (self.pending + 1) as f64
    }
}

impl EarliestFinish {
    pub(crate) fn new(speeds: &Speeds) -> Self {
        let queue =
            |speed: &f64| GpuQueue { cost: speed.recip(), done: 0.0, pending: 0, timings: 0 };
        Self { queues: speeds.weights.iter().map(queue).collect(), fixed: speeds.fixed }
    }

    /// The fraction of the items that each GPU gets in the long run.
    pub fn shares(&self) -> Vec<f64> {
        normalized(self.queues.iter().map(|queue| queue.cost.recip()))
    }

    /// How many items must be in flight for no GPU to wait, when they are delivered in order: all
    /// that finish while the slowest GPU does one, and one more for each GPU to go on with.
    pub fn items_in_flight(&self) -> usize {
        const MOST: f64 = 32.0;
        let slowest = self.shares().into_iter().filter(|&share| share > 0.0).fold(1.0, f64::min);
        slowest.recip().round().min(MOST) as usize + self.queues.len()
    }

    /// Assigns the next item, and returns the position of the GPU that gets it.
    pub fn assign(&mut self) -> usize {
        let finish = |position: usize| self.queues[position].next_finish();
        let first = (0..self.queues.len()).min_by(|&a, &b| finish(a).total_cmp(&finish(b)));
        let first = first.unwrap_or(0);
        self.queues[first].pending += 1;
        first
    }

    /// Notes that the GPU at `position` has finished so many items in so many seconds.
    pub fn learn(&mut self, position: usize, items: usize, seconds: f64) {
        if items == 0 || position >= self.queues.len() {
            return;
        }
        let is_measured = !self.fixed && seconds > 0.0;
        if is_measured {
            self.measure(position, seconds / items as f64);
        }
        let queue = &mut self.queues[position];
        queue.pending = queue.pending.saturating_sub(items);
        queue.done += if is_measured { seconds } else { queue.cost * items as f64 };

        // Time that a GPU stood idle cannot be made up, so none is counted as far behind.
        let working = || self.queues.iter().filter(|queue| queue.cost.is_finite());
        let slowest = working().map(|queue| queue.cost).fold(0.0, f64::max);
        let least = working().map(|queue| queue.done).fold(f64::INFINITY, f64::min);
        for queue in &mut self.queues {
            queue.done = (queue.done - least).clamp(0.0, 2.0 * slowest);
        }
    }

    fn measure(&mut self, position: usize, cost: f64) {
        let GpuQueue { cost: expected, timings, .. } = self.queues[position];
        // A GPU's first item includes its driver's start-up, so the second replaces it.
        let cost = if timings < 2 { cost } else { expected + SMOOTHING * (cost - expected) };
        // The GPUs that have not been measured keep their guessed speeds relative to this one.
        for queue in self.queues.iter_mut().filter(|queue| queue.timings == 0) {
            queue.cost *= cost / expected;
        }
        self.queues[position].cost = cost;
        self.queues[position].timings += 1;
    }
}
