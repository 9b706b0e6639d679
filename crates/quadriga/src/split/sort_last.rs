//! By data (Molnar et al., "A Sorting Classification of Parallel Rendering", 1994). Each GPU sends
//! the tiles that it drew on to the primary, which merges them by depth.

use std::ops::Range;

use super::assignment::whole_picture;
use super::{
    Assigner, Assignment, Candidate, DataShare, Load, Participants, PlanningContext, Properties,
    RegionAssignment, Route, Setup, ShareBalancer, Strategy, TestCase,
};
use crate::balance::NO_DATA;

pub(super) struct SortLast;

impl Strategy for SortLast {
    fn name(&self) -> &'static str {
        "sort-last"
    }

    fn summary(&self) -> &'static str {
        "Each GPU draws part of the model"
    }

    fn start(&self, setup: Setup) -> Box<dyn Assigner> {
        Box::new(DataAssigner::new(setup.participants, setup.samples))
    }

    fn properties(&self) -> Properties {
        Properties { divides_data: true, merges_on_primary: true, ..Properties::default() }
    }

    fn candidates(&self, context: &PlanningContext<'_>) -> Vec<Candidate> {
        context.primaries.iter().copied().map(Candidate::new).collect()
    }

    /// Transparent surfaces are merged layer by layer, which no other case covers.
    fn test_cases(&self) -> Vec<TestCase> {
        let plain = TestCase::default();
        vec![plain, TestCase { label: Some("transparent"), transparent: true, ..plain }]
    }
}

/// Divides the data among one group of GPUs, of which the first merges.
pub(super) struct DataAssigner {
    participants: Participants,
    samples: usize,
    balancer: ShareBalancer,
}

impl DataAssigner {
    pub fn new(participants: Participants, samples: usize) -> Self {
        Self { balancer: participants.data_balancer(), participants, samples }
    }

    pub fn has_gpu(&self, gpu: usize) -> bool {
        self.participants.position(gpu).is_some()
    }

    /// Who draws which data of each sample.
    pub fn samples(&self) -> Vec<Vec<DataShare>> {
        let ranges = self.participants.gpus().iter().zip(self.balancer.ranges());
        let shares = ranges.map(|(&gpu, data)| DataShare::new(gpu, data.clone()));
        vec![shares.collect(); self.samples]
    }

    /// Notes what the group's region of an earlier frame cost.
    pub fn learn_from(&mut self, region: &RegionAssignment, loads: &[Load]) {
        let drawn: Vec<_> = region.samples[0].iter().map(|share| share.data.clone()).collect();
        self.balancer.learn(&drawn, &self.participants.loads(loads));
    }
}

impl Assigner for DataAssigner {
    fn assign(&mut self, size: [u32; 2]) -> Assignment {
        let region = RegionAssignment::new(whole_picture(size), self.samples());
        Assignment::new(vec![region], self.participants.by_gpu_index(self.balancer.shares()))
    }

    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        self.learn_from(&assignment.regions()[0], loads);
    }

    fn routes(&self) -> Vec<Route> {
        let gpus = self.participants.gpus();
        let to_primary = gpus[1..].iter().map(|&gpu| Route::between(gpu, gpus[0]));
        [Route::to_host(gpus[0])].into_iter().chain(to_primary).collect()
    }

    fn data(&self, gpu: usize) -> Range<f64> {
        self.participants.position(gpu).map_or(NO_DATA, |position| self.balancer.limits(position))
    }
}
