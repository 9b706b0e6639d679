//! The timings of the latest frames, which the panel shows.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

use quadriga::Frame;
use quadriga_session::internal::Slice;

pub const FRAMES_PLOTTED: usize = 90;
const FRAMES_AVERAGED: usize = 12;
/// The slices of so many frames are kept for the timeline.
const FRAMES_IN_TIMELINE: usize = 6;
/// The timeline starts with this one of the kept frames, counted from 0, if all of them overlap.
const FIRST_FRAME_SHOWN: usize = 2;

pub struct FrameStatistics {
    /// The times of the latest frames, the oldest first.
    times: VecDeque<FrameTimes>,
    /// The GPUs' work in each of the latest frames that overlapped, the oldest first.
    slices: VecDeque<Vec<Slice>>,
    shares: Vec<f64>,
    last_finished: Option<Instant>,
}

struct FrameTimes {
    seconds: f64,
    /// How long each GPU was busy with the frame.
    busy_seconds: Vec<f64>,
}

impl FrameStatistics {
    pub fn new(gpu_count: usize) -> Self {
        Self {
            times: VecDeque::new(),
            slices: VecDeque::new(),
            shares: vec![0.0; gpu_count],
            last_finished: None,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
        let timings = frame.timings();
        // A frame counts from the end of the one before if they overlapped, and otherwise from its
        // submission, so that idle time does not lower the frame rate.
        let start = match self.last_finished {
            Some(last_finished) if last_finished > timings.submitted => last_finished,
            _ => {
                self.slices.clear();
                timings.submitted
            }
        };
        self.last_finished = Some(timings.finished);
        frame.shares().clone_into(&mut self.shares);
        self.times.push_back(FrameTimes {
            seconds: timings.finished.saturating_duration_since(start).as_secs_f64(),
            busy_seconds: (0..self.shares.len())
                .map(|gpu| timings.busy(gpu).as_secs_f64())
                .collect(),
        });
        self.slices.push_back(Slice::of(frame).filter(|slice| slice.gpu.is_some()).collect());
        self.times.drain(..self.times.len().saturating_sub(FRAMES_PLOTTED));
        self.slices.drain(..self.slices.len().saturating_sub(FRAMES_IN_TIMELINE));
    }

    /// Each GPU's share of the last frame.
    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    pub fn frame_seconds(&self) -> impl ExactSizeIterator<Item = f64> {
        self.times.iter().map(|frame| frame.seconds)
    }

    pub fn mean_frame_seconds(&self) -> f64 {
        self.recent_mean(|frame| frame.seconds)
    }

    pub fn mean_busy_seconds(&self, gpu: usize) -> f64 {
        self.recent_mean(|frame| frame.busy_seconds[gpu])
    }

    /// The time that the timeline shows. While frames overlap it is the middle of those that are
    /// kept, since at either end other frames' work would be missing and look like waiting.
    pub fn timeline_range(&self) -> Option<Range<Instant>> {
        let start_of = |frame: usize| self.slices.get(frame)?.iter().map(|slice| slice.start).min();
        if let Some(start) = start_of(FIRST_FRAME_SHOWN)
            && let Some(end) = start_of(FRAMES_IN_TIMELINE - 1)
            && start < end
        {
            return Some(start..end);
        }
        let end = self.slices.iter().flatten().map(|slice| slice.start + slice.duration).max()?;
        Some(start_of(0)?..end)
    }

    pub fn slices(&self) -> Vec<Slice> {
        self.slices.iter().flatten().cloned().collect()
    }

    fn recent_mean(&self, value_of: impl Fn(&FrameTimes) -> f64) -> f64 {
        let recent = self.times.iter().rev().take(FRAMES_AVERAGED);
        let count = recent.len().max(1);
        recent.map(value_of).sum::<f64>() / count as f64
    }
}
