//! A few frames that show what the work costs each GPU, and how much of it a split repeats.
//!
//! Whole frames on single GPUs take turns with split ones, so that drift is the same for both.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use crate::Plan;
use crate::planner::{Goal, Sample};

const ROUNDS: usize = 3;
const MOST_GPUS_IN_A_ROUND: usize = 4;

pub(super) struct Survey {
    unsubmitted: VecDeque<Plan>,
    /// The numbers of its first frame and its latest, once it has any.
    frames: Option<RangeInclusive<u64>>,
    samples: Vec<Sample>,
    is_own: bool,
    has_divided_data: bool,
}

impl Survey {
    /// `samples` are of earlier frames. They serve if it gets no frames of its own.
    pub fn new(samples: Vec<Sample>) -> Self {
        Self {
            unsubmitted: VecDeque::new(),
            frames: None,
            samples,
            is_own: false,
            has_divided_data: false,
        }
    }

    /// Adds frames that compare a split with its GPUs alone, which have these speeds.
    pub fn compare(&mut self, split: &Plan, speeds: &[f64], goal: Goal) {
        let mut gpus: Vec<usize> = split.mask().iter().collect();
        gpus.sort_by(|&a, &b| speeds[b].total_cmp(&speeds[a]));
        let alone = |round: usize| {
            // A whole frame on a slow GPU holds up all the others.
            let least = if round == 0 && goal == Goal::Throughput { 1.0 / 8.0 } else { 1.0 / 3.0 };
            let least = least * speeds[gpus[0]];
            let able = gpus.iter().filter(move |&&gpu| speeds[gpu] >= least);
            able.take(MOST_GPUS_IN_A_ROUND).map(|&gpu| split.alone_on(gpu))
        };
        self.unsubmitted.extend((0..ROUNDS).flat_map(|round| alone(round).chain([split.clone()])));
        self.has_divided_data |= split.divides_data();
        if !std::mem::replace(&mut self.is_own, true) {
            self.samples.clear();
        }
    }

    /// The plan for the frame with this number, unless it has had all of its own.
    pub fn next(&mut self, number: u64) -> Option<Plan> {
        let plan = self.unsubmitted.pop_front()?;
        self.frames = Some(self.frames.as_ref().map_or(number, |frames| *frames.start())..=number);
        Some(plan)
    }

    /// Takes in a frame, which may be none of its own. Returns whether it needs no more.
    pub fn add(&mut self, sample: Sample) -> bool {
        let Some(frames) = &self.frames else { return false };
        let is_last = !self.wants_frames() && sample.number >= *frames.end();
        if frames.contains(&sample.number) {
            self.samples.push(sample);
        }
        is_last
    }

    pub fn wants_frames(&self) -> bool {
        !self.unsubmitted.is_empty()
    }

    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    pub fn has_whole_frames(&self) -> bool {
        self.is_own
    }

    pub fn has_divided_data(&self) -> bool {
        self.has_divided_data
    }
}
