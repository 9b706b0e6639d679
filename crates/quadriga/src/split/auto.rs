//! The entry that leaves the split to the team. The auto-tuner then chooses among the others.

use super::sort_first::SortFirst;
use super::{Assigner, Candidate, PlanningContext, Setup, Split, Strategy, TestCase};

/// The split that `auto` falls back on when the data does not fit on each GPU.
pub(crate) const POOLING_SPLIT: Split = Split::SortLast;

/// The split that `auto` starts with on so many GPUs, before anything has been measured.
pub(crate) fn starting_split(gpus: usize) -> Split {
    if gpus > 1 { Split::SortFirst } else { Split::Single }
}

pub(super) struct Auto;

impl Strategy for Auto {
    fn name(&self) -> &'static str {
        "auto"
    }

    fn summary(&self) -> &'static str {
        "Leave the choice to Quadriga"
    }

    /// A team replaces `auto` before it starts a split, so this serves only other callers.
    fn start(&self, setup: Setup) -> Box<dyn Assigner> {
        SortFirst.start(setup)
    }

    fn candidates(&self, _context: &PlanningContext<'_>) -> Vec<Candidate> {
        Vec::new()
    }

    fn test_cases(&self) -> Vec<TestCase> {
        Vec::new()
    }
}
