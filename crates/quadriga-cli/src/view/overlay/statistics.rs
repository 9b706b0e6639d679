use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

use quadriga::Frame;

use quadriga_session::internal::Slice;

pub const FRAMES_PLOTTED: usize = 90;
const FRAMES_AVERAGED: usize = 12;
const FRAMES_IN_TIMELINE: usize = 6;

/// The latest frames, oldest first.
pub struct Statistics {
    /// Each frame's seconds, and each GPU's busy seconds in it.
    frames: VecDeque<(f64, Vec<f64>)>,
    slices: VecDeque<Vec<Slice>>,
    pub shares: Vec<f64>,
    last_finished: Option<Instant>,
}

impl Statistics {
    pub fn new(gpus: usize) -> Self {
        Self {
            frames: VecDeque::new(),
            slices: VecDeque::new(),
            shares: vec![0.0; gpus],
            last_finished: None,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
        let timings = frame.timings();
        // Time in which nothing was asked for is no frame's.
        let overlapped = self.last_finished.filter(|&last| last > timings.submitted);
        let seconds = timings
            .finished
            .saturating_duration_since(overlapped.unwrap_or(timings.submitted))
            .as_secs_f64();
        if overlapped.is_none() {
            self.slices.clear();
        }
        self.last_finished = Some(timings.finished);
        frame.shares().clone_into(&mut self.shares);
        self.frames.push_back((
            seconds,
            (0..self.shares.len()).map(|gpu| timings.busy(gpu).as_secs_f64()).collect(),
        ));
        self.slices.push_back(Slice::of(frame).filter(|slice| slice.gpu.is_some()).collect());
        self.frames.drain(..self.frames.len().saturating_sub(FRAMES_PLOTTED));
        self.slices.drain(..self.slices.len().saturating_sub(FRAMES_IN_TIMELINE));
    }

    pub fn frame_seconds(&self) -> impl ExactSizeIterator<Item = f64> {
        self.frames.iter().map(|(seconds, _)| *seconds)
    }

    /// The recent mean of a frame's seconds, or of a GPU's busy seconds in a frame.
    pub fn mean_seconds(&self, gpu: Option<usize>) -> f64 {
        let recent = self.frames.iter().rev().take(FRAMES_AVERAGED);
        let count = recent.len().max(1) as f64;
        recent.map(|(seconds, busy)| gpu.map_or(*seconds, |gpu| busy[gpu])).sum::<f64>() / count
    }

    /// The time that the timeline shows. While frames overlap it is the middle of those that are
    /// kept, since at either end other frames' work would be missing and look like waiting.
    pub fn shown(&self) -> Option<Range<Instant>> {
        let start_of = |frame: usize| self.slices.get(frame)?.iter().map(|slice| slice.start).min();
        let end = self.slices.iter().flatten().map(|slice| slice.start + slice.duration).max();
        match start_of(2).zip(start_of(FRAMES_IN_TIMELINE - 1)) {
            Some((start, end)) if start < end => Some(start..end),
            _ => Some(start_of(0)?..end?),
        }
    }

    pub fn slices(&self) -> Vec<Slice> {
        self.slices.iter().flatten().cloned().collect()
    }
}
