//! A few frames that show what the work costs each GPU, and how much of it a split repeats.
//!
//! Whole frames on single GPUs take turns with split ones, so that drift is the same for both.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use crate::Plan;
use crate::planner::goal::Goal;
use crate::planner::model::alone_on;
use crate::planner::sample::FrameSample;

const ROUNDS: usize = 3;
const MOST_GPUS_IN_A_ROUND: usize = 4;
/// A whole frame on a slow GPU holds up all the others. So a GPU gets one only if it has this
/// fraction of the fastest one's speed.
const LEAST_SPEED: f64 = 1.0 / 3.0;
/// The same for the first round, where a single long frame does no harm.
const LEAST_SPEED_ONCE: f64 = 1.0 / 8.0;

pub(super) struct Calibration {
    /// The plans of the frames that it still needs.
    unsubmitted: VecDeque<Plan>,
    /// The numbers of its first frame and its latest, once it has any.
    frames: Option<RangeInclusive<u64>>,
    samples: Vec<FrameSample>,
    has_whole_frames: bool,
    has_divided_data: bool,
}

impl Calibration {
    /// `samples` are of earlier frames. They serve if it gets no frames of its own.
    pub fn new(samples: Vec<FrameSample>) -> Self {
        Self {
            unsubmitted: VecDeque::new(),
            frames: None,
            samples,
            has_whole_frames: false,
            has_divided_data: false,
        }
    }

    /// Adds frames that compare a split plan with its GPUs alone, which have these speeds.
    pub fn compare(&mut self, plan: &Plan, speeds: &[f64], goal: Goal) {
        let mut gpus: Vec<usize> = plan.mask().iter().collect();
        gpus.sort_by(|&a, &b| speeds[b].total_cmp(&speeds[a]));
        for round in 0..ROUNDS {
            let may_be_long = round == 0 && goal == Goal::Throughput;
            let least = speeds[gpus[0]] * if may_be_long { LEAST_SPEED_ONCE } else { LEAST_SPEED };
            let able = gpus.iter().filter(|&&gpu| speeds[gpu] >= least).take(MOST_GPUS_IN_A_ROUND);
            self.unsubmitted.extend(able.map(|&gpu| alone_on(plan, gpu)));
            self.unsubmitted.push_back(plan.clone());
        }
        self.has_divided_data |= plan.divides_data();
        if !self.has_whole_frames {
            self.has_whole_frames = true;
            self.samples.clear();
        }
    }

    /// The plan for the frame with this number, unless it has had all of its own.
    pub fn next_plan(&mut self, number: u64) -> Option<Plan> {
        let plan = self.unsubmitted.pop_front()?;
        let first = self.frames.as_ref().map_or(number, |frames| *frames.start());
        self.frames = Some(first..=number);
        Some(plan)
    }

    /// Notes a frame, which may be none of its own. Returns whether it needs no more.
    pub fn add(&mut self, sample: FrameSample) -> bool {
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

    pub fn samples(&self) -> &[FrameSample] {
        &self.samples
    }

    pub fn has_whole_frames(&self) -> bool {
        self.has_whole_frames
    }

    pub fn has_divided_data(&self) -> bool {
        self.has_divided_data
    }
}
