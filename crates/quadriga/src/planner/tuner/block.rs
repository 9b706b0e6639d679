//! Times a run of one plan's frames in its steady state.

use crate::planner::model::LEAST_TIME;
use crate::planner::sample::FrameSample;

const LEAST_FRAMES: usize = 6;
const MOST_FRAMES: usize = 4096;
/// Drift does not change the frame time, or a GPU's time for its share, by more than these factors.
const FRAME_TIME_DRIFT: f64 = 1.7;
const PACE_DRIFT: f64 = 2.0;

/// What a mean frame of a block took.
#[derive(Clone, Debug)]
pub(super) struct BlockTimes {
    pub frame_time: f64,
    pub latency: f64,
    /// The most frames that were in flight.
    pub in_flight: usize,
    /// How long each GPU worked, by index.
    pub busy: Vec<f64>,
    /// Each GPU's share of the drawing, by index.
    pub shares: Vec<f64>,
}

/// A block that is being timed.
#[derive(Default)]
pub(super) struct TimedBlock {
    /// The frames still to pass before the timing starts.
    warm_up: usize,
    least_seconds: f64,
    /// The working time at which the warm-up ended, and then each frame.
    ends: Vec<f64>,
    in_flight: usize,
    total_latency: f64,
    total_busy: Vec<f64>,
    total_shares: Vec<f64>,
}

impl TimedBlock {
    pub fn new(warm_up: usize, least_seconds: f64) -> Self {
        Self { warm_up, least_seconds, ..Self::default() }
    }

    /// Notes a frame that ended at this working time. Returns the block's times once it has had
    /// enough frames.
    pub fn add(&mut self, sample: &FrameSample, clock: f64) -> Option<BlockTimes> {
        if self.warm_up > 0 {
            self.warm_up -= 1;
            return None;
        }
        self.ends.push(clock);
        let frames = self.ends.len() - 1;
        if frames == 0 {
            self.total_busy = vec![0.0; sample.gpus.len()];
            self.total_shares = vec![0.0; sample.gpus.len()];
            return None;
        }
        self.total_latency += sample.finished - sample.began;
        self.in_flight = self.in_flight.max(sample.in_flight);
        self.total_busy.iter_mut().zip(&sample.gpus).for_each(|(sum, gpu)| *sum += gpu.busy);
        sample.parts.iter().for_each(|part| self.total_shares[part.gpu] += part.share());

        let is_long = clock - self.ends[0] >= self.least_seconds || frames >= MOST_FRAMES;
        (is_long && frames >= LEAST_FRAMES.max(2 * self.in_flight)).then(|| self.times(frames))
    }

    fn times(&self, frames: usize) -> BlockTimes {
        // Frames may come in bursts, which a span of all those in flight smooths.
        let span = self.in_flight.max(1);
        let spans = self.ends.windows(span + 1).map(|window| window[span] - window[0]);
        let mean = |sums: &[f64]| sums.iter().map(|sum| sum / frames as f64).collect();
        BlockTimes {
            frame_time: (spans.sum::<f64>() / ((frames + 1 - span) * span) as f64).max(LEAST_TIME),
            latency: (self.total_latency / frames as f64).max(LEAST_TIME),
            in_flight: self.in_flight,
            busy: mean(&self.total_busy),
            shares: mean(&self.total_shares),
        }
    }
}

impl BlockTimes {
    /// Whether the load or a GPU's speed is too far from what it was for that to be drift.
    pub fn differs_from(&self, earlier: &Self) -> bool {
        let is_far = |ratio: f64, limit: f64| ratio > limit || ratio < limit.recip();
        let has_new_pace = |gpu: usize| is_far(self.pace(gpu) / earlier.pace(gpu), PACE_DRIFT);
        is_far(self.frame_time / earlier.frame_time, FRAME_TIME_DRIFT)
            || (0..self.busy.len()).any(has_new_pace)
    }

    /// What a whole frame would take a GPU, or what its tasks take if it draws nothing.
    fn pace(&self, gpu: usize) -> f64 {
        match self.shares[gpu] {
            0.0 => self.busy[gpu],
            share => self.busy[gpu] / share,
        }
    }
}
