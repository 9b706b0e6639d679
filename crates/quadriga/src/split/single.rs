//! No split: the primary GPU draws everything, and any others do only the tasks offloaded to them.

use super::sort_first::SortFirst;
use super::{Assigner, Candidate, PlanningContext, Properties, Setup, Strategy, TestCase, Tiling};

pub(super) struct Single;

impl Strategy for Single {
    fn name(&self) -> &'static str {
        "single"
    }

    fn summary(&self) -> &'static str {
        "One GPU draws everything"
    }

    /// The primary is the only participant, and its one band is the whole picture.
    fn start(&self, setup: Setup) -> Box<dyn Assigner> {
        SortFirst.start(setup)
    }

    fn properties(&self) -> Properties {
        Properties { primary_draws_alone: true, ..Properties::default() }
    }

    // The planner, the self-test and the benchmark compare all else with one GPU alone, so each of
    // them runs this split without being asked.

    fn candidates(&self, _context: &PlanningContext<'_>) -> Vec<Candidate> {
        Vec::new()
    }

    fn test_cases(&self) -> Vec<TestCase> {
        Vec::new()
    }

    fn benchmark_tilings(&self, _gpus: usize) -> &'static [Tiling] {
        &[]
    }
}
