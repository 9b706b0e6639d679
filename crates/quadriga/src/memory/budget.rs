//! How much each GPU can be counted on to hold: its driver's budget, until an allocation fails.

use quadriga_gpu::{Error, Gpus};

use crate::Plan;

/// The GPUs' budgets, with all that failed allocations have shown about them.
#[derive(Clone)]
pub(crate) struct MemoryBudget {
    /// By GPU index.
    bytes: Vec<u64>,
    /// By how much each was last lowered below what had seemed to fit.
    steps: Vec<u64>,
    failure: Option<Error>,
    /// The most frames that have fitted at once, if more did not.
    frame_limit: Option<usize>,
    clean_start: CleanStart,
    /// Whether the plan that a dry run is sure of has been tried since a frame last finished.
    has_tried_safest: bool,
    replacement: Option<Replacement>,
}

/// What a frame holds depends on timing: on what earlier frames have left, and on the shares that
/// the balancer has come to. So before a shortage counts against a GPU, a frame is drawn from a
/// clean start, which depends on neither.
#[derive(Clone, Copy, PartialEq)]
enum CleanStart {
    NotNeeded,
    /// The next frame has a clean start.
    Due,
    /// The last frame had one.
    Done,
}

/// A plan that did not fit, and the safest plan, which took its place.
#[derive(Clone)]
struct Replacement {
    failed: Plan,
    safest: Plan,
}

impl MemoryBudget {
    pub fn new(gpus: &Gpus) -> Self {
        Self {
            bytes: gpus.iter().map(|gpu| gpu.memory_usage().budget_bytes).collect(),
            steps: vec![0; gpus.len()],
            failure: None,
            frame_limit: None,
            clean_start: CleanStart::NotNeeded,
            has_tried_safest: false,
            replacement: None,
        }
    }

    /// The bytes that the GPU with this index may hold.
    pub fn of(&self, gpu: usize) -> u64 {
        self.bytes[gpu]
    }

    /// The last allocation that failed.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    /// Notes that a GPU ran out of memory over what should have `needed` so many bytes, which
    /// then no longer fit. The steps double, since each may cost an upload.
    pub fn lower(&mut self, gpu: usize, needed: u64, failure: &Error) {
        let Error::OutOfMemory { shortage, .. } = failure else { return };
        let wanted = shortage.map_or(0, |shortage| shortage.wanted_bytes);
        let held = shortage.map_or(needed, |shortage| shortage.held_bytes);
        self.steps[gpu] = (2 * self.steps[gpu]).max(wanted).max(needed / 32).max(1);
        // A driver may have run out far below the budget, but perhaps only for a moment.
        let proven = held.max(needed / 2);
        self.bytes[gpu] = needed.min(self.bytes[gpu]).saturating_sub(self.steps[gpu]).min(proven);
        self.failure = Some(failure.clone());
        self.clean_start = CleanStart::Due;
    }

    /// The most frames that may overlap.
    pub fn frame_limit(&self) -> usize {
        self.frame_limit.unwrap_or(usize::MAX)
    }

    pub fn limit_frames(&mut self, frames: usize) {
        self.frame_limit = Some(frames);
    }

    /// Asks that the next frame be drawn from a [`CleanStart`].
    pub fn request_clean_start(&mut self) {
        self.clean_start = CleanStart::Due;
    }

    pub fn is_clean_start_due(&self) -> bool {
        self.clean_start == CleanStart::Due
    }

    pub fn last_frame_started_clean(&self) -> bool {
        self.clean_start == CleanStart::Done
    }

    /// Notes that a frame starts, and returns whether it must have a clean start. A request for
    /// one lapses if the frame cannot have it.
    pub fn start_frame(&mut self, can_be_clean: bool) -> bool {
        let is_clean = self.is_clean_start_due() && can_be_clean;
        self.clean_start = if is_clean { CleanStart::Done } else { CleanStart::NotNeeded };
        is_clean
    }

    /// Notes that a frame has finished.
    pub fn finish_frame(&mut self) {
        self.has_tried_safest = false;
    }

    /// Whether the plan that a dry run is sure of is worth an attempt. Failed allocations lower the
    /// budgets in coarse steps, which may pass over a way to divide the data that fits.
    pub fn may_try_safest(&self) -> bool {
        self.failure.is_some() && !self.has_tried_safest
    }

    /// Goes back to the drivers' budgets for the safest plan, which needs no margin.
    pub fn reset_for_safest(&mut self, gpus: &Gpus, failed: &Plan, safest: &Plan) {
        *self = Self {
            failure: self.failure.take(),
            frame_limit: self.frame_limit,
            clean_start: CleanStart::Due,
            has_tried_safest: true,
            replacement: Some(Replacement { failed: failed.clone(), safest: safest.clone() }),
            ..Self::new(gpus)
        };
    }

    /// The plan that took this one's place, if any did. With the budgets restored, nothing else
    /// would keep a plan that has failed from being tried again.
    pub fn replacement_for(&self, plan: &Plan) -> Option<&Plan> {
        let Replacement { failed, safest } = self.replacement.as_ref()?;
        (failed == plan).then_some(safest)
    }
}
