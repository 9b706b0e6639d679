//! By screen (Molnar et al., "A Sorting Classification of Parallel Rendering", 1994). Each GPU
//! sends its pixels straight to the host, so nothing passes between GPUs.

use super::{
    Assigner, Assignment, Candidate, Cut, Load, Participants, PlanningContext, Properties,
    RegionAssignment, Route, Setup, ShareBalancer, Strategy, TestCase, Tiler, Tiling,
};

pub(super) struct SortFirst;

impl Strategy for SortFirst {
    fn name(&self) -> &'static str {
        "sort-first"
    }

    fn summary(&self) -> &'static str {
        "Each GPU draws part of the screen"
    }

    fn start(&self, Setup { participants, samples, tiling, .. }: Setup) -> Box<dyn Assigner> {
        let balancer = participants.share_balancer();
        Box::new(ScreenAssigner { participants, samples, balancer, tiler: Tiler::new(tiling) })
    }

    fn properties(&self) -> Properties {
        Properties { uses_tiling: true, ..Properties::default() }
    }

    fn candidates(&self, context: &PlanningContext<'_>) -> Vec<Candidate> {
        vec![Candidate { primary: context.default_primary, tries_offloads: true, wins_ties: true }]
    }

    fn test_cases(&self) -> Vec<TestCase> {
        let plain = TestCase::default();
        vec![plain, TestCase { label: Some("checker"), tiling: Tiling::Checker, ..plain }]
    }

    fn benchmark_tilings(&self, gpus: usize) -> &'static [Tiling] {
        if gpus > 1 { &[Tiling::Bands, Tiling::Grid, Tiling::Checker] } else { &[] }
    }
}

struct ScreenAssigner {
    participants: Participants,
    samples: usize,
    balancer: ShareBalancer,
    tiler: Tiler,
}

impl Assigner for ScreenAssigner {
    fn assign(&mut self, size: [u32; 2]) -> Assignment {
        let shares = self.participants.gpus().iter().zip(self.balancer.ranges());
        let regions = shares.map(|(&gpu, share)| {
            let Cut { region, extent } = self.tiler.cut(size, share);
            RegionAssignment::on_gpu(region, gpu, self.samples).with_extent(extent)
        });
        Assignment::new(regions.collect(), self.participants.by_gpu_index(self.balancer.shares()))
    }

    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        self.balancer.learn(&assignment.extents(), &self.participants.loads(loads));
    }

    fn routes(&self) -> Vec<Route> {
        self.participants.routes_to_host()
    }
}
