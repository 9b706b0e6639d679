//! Times a run of one plan's frames in its steady state.

use crate::planner::Sample;

/// What a mean frame of a block took.
#[derive(Clone, Debug)]
pub(super) struct Measured {
    pub frame_time: f64,
    pub latency: f64,
    /// The most frames that overlapped.
    pub overlap: usize,
    /// By GPU index.
    pub busy: Vec<f64>,
    pub shares: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Block {
    /// The frames still to pass while the pipeline fills and the balancer settles.
    warm_up: usize,
    least_seconds: f64,
    /// The working time at which the warm-up ended, and then each frame.
    clock: Vec<f64>,
    latency: f64,
    overlap: usize,
    busy: Vec<f64>,
    shares: Vec<f64>,
}

impl Block {
    pub fn new(warm_up: usize, least_seconds: f64) -> Self {
        Self { warm_up, least_seconds, ..Self::default() }
    }

    /// Takes in a frame that ended at this working time, until there are enough of them.
    pub fn add(&mut self, sample: &Sample, clock: f64) -> Option<Measured> {
        const LEAST_FRAMES: usize = 6;
        const MOST_FRAMES: usize = 4096;
        if self.warm_up > 0 {
            self.warm_up -= 1;
            return None;
        }
        self.clock.push(clock);
        let frames = self.clock.len() - 1;
        if frames == 0 {
            (self.busy, self.shares) = (vec![0.0; sample.gpus.len()], vec![0.0; sample.gpus.len()]);
            return None;
        }
        self.latency += sample.finished - sample.began;
        self.overlap = self.overlap.max(sample.overlap);
        self.busy.iter_mut().zip(&sample.gpus).for_each(|(sum, gpu)| *sum += gpu.busy);
        sample.pieces.iter().for_each(|piece| self.shares[piece.gpu] += piece.area * piece.data);

        let is_long = clock - self.clock[0] >= self.least_seconds || frames >= MOST_FRAMES;
        (is_long && frames >= LEAST_FRAMES.max(2 * self.overlap)).then(|| self.measured(frames))
    }

    fn measured(&self, frames: usize) -> Measured {
        // Frames may come in bursts, which a span of all those in flight smooths.
        let span = self.overlap.max(1);
        let spans = self.clock.windows(span + 1).map(|window| window[span] - window[0]);
        let mean = |sums: &[f64]| sums.iter().map(|sum| sum / frames as f64).collect();
        Measured {
            frame_time: (spans.sum::<f64>() / ((frames + 1 - span) * span) as f64).max(1e-9),
            latency: (self.latency / frames as f64).max(1e-9),
            overlap: self.overlap,
            busy: mean(&self.busy),
            shares: mean(&self.shares),
        }
    }
}

impl Measured {
    /// Whether the load or a GPU's speed is too far from what it was for that to be drift.
    pub fn differs_from(&self, earlier: &Self) -> bool {
        let is_far = |ratio: f64, limit: f64| ratio > limit || ratio < limit.recip();
        let pace = |block: &Self, gpu: usize| match block.shares[gpu] {
            0.0 => block.busy[gpu],
            share => block.busy[gpu] / share,
        };
        is_far(self.frame_time / earlier.frame_time, 1.7)
            || (0..self.busy.len()).any(|gpu| is_far(pace(self, gpu) / pace(earlier, gpu), 2.0))
    }
}
