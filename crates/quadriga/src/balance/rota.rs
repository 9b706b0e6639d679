//! Deals whole items, frames or samples, to whichever GPU would finish each first.

use super::{Speeds, normalized};

/// How quickly a GPU's cost follows its timings.
const SMOOTHING: f64 = 0.3;

pub(crate) struct Rota {
    turns: Vec<Turns>,
    fixed: bool,
}

struct Turns {
    /// Of one item: in seconds once any GPU has been measured, and relative until then.
    cost: f64,
    /// The cost of its finished items, less that of the GPU that has done least.
    done: f64,
    /// Dealt and not yet finished.
    pending: usize,
    timings: usize,
}

impl Rota {
    pub fn new(speeds: &Speeds) -> Self {
        let turns = |speed: &f64| Turns { cost: speed.recip(), done: 0.0, pending: 0, timings: 0 };
        Self { turns: speeds.weights.iter().map(turns).collect(), fixed: speeds.fixed }
    }

    /// The fraction of the items that each GPU gets in the long run.
    pub fn shares(&self) -> Vec<f64> {
        normalized(self.turns.iter().map(|turns| turns.cost.recip()))
    }

    /// How many items must be underway for no GPU to wait, when they are delivered in order: all
    /// that finish while the slowest GPU does one, and one more for each GPU to go on with.
    pub fn items_in_flight(&self) -> usize {
        const MOST: f64 = 32.0;
        let slowest = self.shares().into_iter().filter(|&share| share > 0.0).fold(1.0, f64::min);
        slowest.recip().round().min(MOST) as usize + self.turns.len()
    }

    /// The position of the GPU that gets the next item.
    pub fn next(&mut self) -> usize {
        let finish = |turns: &Turns| turns.done + turns.cost * (turns.pending + 1) as f64;
        let first = (0..self.turns.len())
            .min_by(|&a, &b| finish(&self.turns[a]).total_cmp(&finish(&self.turns[b])))
            .unwrap_or(0);
        self.turns[first].pending += 1;
        first
    }

    /// Takes in that the GPU at `position` has finished so many items in so many seconds.
    pub fn learn(&mut self, position: usize, items: usize, seconds: f64) {
        if items == 0 {
            return;
        }
        let measured = !self.fixed && seconds > 0.0;
        if measured {
            self.measure(position, seconds / items as f64);
        }
        let turns = &mut self.turns[position];
        turns.pending = turns.pending.saturating_sub(items);
        turns.done += if measured { seconds } else { turns.cost * items as f64 };

        // Time that a GPU stood idle cannot be made up, so nobody falls far behind.
        let working = || self.turns.iter().filter(|turns| turns.cost.is_finite());
        let slowest = working().map(|turns| turns.cost).fold(0.0, f64::max);
        let least = working().map(|turns| turns.done).fold(f64::INFINITY, f64::min);
        for turns in &mut self.turns {
            turns.done = (turns.done - least).clamp(0.0, 2.0 * slowest);
        }
    }

    fn measure(&mut self, position: usize, cost: f64) {
        let Turns { cost: expected, timings, .. } = self.turns[position];
        // A GPU's first item includes its driver's start-up, so the second replaces it.
        let cost = if timings < 2 { cost } else { expected + SMOOTHING * (cost - expected) };
        for turns in self.turns.iter_mut().filter(|turns| turns.timings == 0) {
            turns.cost *= cost / expected;
        }
        self.turns[position].cost = cost;
        self.turns[position].timings += 1;
    }
}
