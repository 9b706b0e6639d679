//! How much each GPU can be counted on to hold: its budget, until an allocation fails.

use quadriga_gpu::{Error, Gpus};

use crate::Plan;

#[derive(Clone)]
pub(crate) struct Room {
    /// By GPU index.
    bytes: Vec<u64>,
    /// By how much each was last lowered below what had seemed to fit.
    steps: Vec<u64>,
    failure: Option<Error>,
    /// The most frames that have fitted at once, if more did not.
    pub frames: Option<usize>,
    pub restart: Restart,
    /// Whether the division that a dry run is sure of has been tried since a frame last finished.
    pub has_tried_safest: bool,
    /// The plan that did not fit, and that of the safest division, which took its place.
    replacement: Option<(Plan, Plan)>,
}

/// What a frame holds depends on timing: on what earlier frames have left, and on the shares that
/// the balancer has come to. So before a shortage counts against a GPU, a frame is drawn from a
/// clean start, which depends on neither.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Restart {
    NotNeeded,
    /// The next frame has a clean start.
    Due,
    /// The last frame had one.
    Done,
}

impl Room {
    pub fn new(gpus: &Gpus) -> Self {
        Self {
            bytes: gpus.iter().map(|gpu| gpu.memory_usage().budget_bytes).collect(),
            steps: vec![0; gpus.len()],
            failure: None,
            frames: None,
            restart: Restart::NotNeeded,
            has_tried_safest: false,
            replacement: None,
        }
    }

    pub fn of(&self, gpu: usize) -> u64 {
        self.bytes[gpu]
    }

    /// The last allocation that failed.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    /// Takes in that a GPU ran out of memory over what should have `needed` so many bytes, which
    /// then no longer fit. The steps double, since each may cost an upload.
    pub fn lower(&mut self, gpu: usize, needed: u64, failure: &Error) {
        let Error::OutOfMemory { shortage, .. } = failure else { return };
        let (wanted, held) = shortage.map_or((0, needed), |it| (it.wanted_bytes, it.held_bytes));
        self.steps[gpu] = (2 * self.steps[gpu]).max(wanted).max(needed / 32).max(1);
        // A driver may have run out far below the budget, but perhaps only for a moment.
        let proven = held.max(needed / 2);
        self.bytes[gpu] = needed.min(self.bytes[gpu]).saturating_sub(self.steps[gpu]).min(proven);
        self.failure = Some(failure.clone());
        self.restart = Restart::Due;
    }

    /// Goes back to the GPUs' budgets for the safest division, which needs no margin.
    pub fn reset_for_safest(&mut self, gpus: &Gpus, failed: &Plan, safest: &Plan) {
        let (failure, frames) = (self.failure.take(), self.frames);
        *self = Self { failure, frames, ..Self::new(gpus) };
        self.restart = Restart::Due;
        self.has_tried_safest = true;
        self.replacement = Some((failed.clone(), safest.clone()));
    }

    /// The plan that took this one's place, if any did. With the budgets restored, nothing else
    /// would keep a plan that has failed from being tried again.
    pub fn replacement_for(&self, plan: &Plan) -> Option<&Plan> {
        self.replacement.as_ref().filter(|(failed, _)| failed == plan).map(|(_, safest)| safest)
    }
}
