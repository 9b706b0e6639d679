//! By screen between groups of GPUs, and by data within each. Of n GPUs, a group has about √n, so
//! that no GPU merges more than that many layers or draws more than that share of the screen.

use std::ops::Range;

use super::sort_last::DataAssigner;
use super::{
    Assigner, Assignment, Candidate, Cut, Load, PlanningContext, Properties, RegionAssignment,
    Route, Setup, ShareBalancer, Strategy, Tiler, Tiling,
};
use crate::balance::{NO_DATA, length};

pub(super) struct Hybrid;

impl Strategy for Hybrid {
    fn name(&self) -> &'static str {
        "hybrid"
    }

    fn summary(&self) -> &'static str {
        "By screen between groups of GPUs, and by model within each"
    }

    fn start(&self, Setup { participants, samples, tiling, .. }: Setup) -> Box<dyn Assigner> {
        let (groups, balancer) = participants.groups(self.group_size(participants.gpus().len()));
        let groups = groups.into_iter().map(|group| DataAssigner::new(group, samples)).collect();
        Box::new(GroupAssigner { groups, balancer, tiler: Tiler::new(tiling) })
    }

    fn properties(&self) -> Properties {
        Properties { uses_tiling: true, divides_data: true, ..Properties::default() }
    }

    fn group_size(&self, gpus: usize) -> usize {
        (gpus as f64).sqrt().ceil() as usize
    }

    /// It takes four GPUs to make two groups that both divide the data.
    fn candidates(&self, context: &PlanningContext<'_>) -> Vec<Candidate> {
        if context.gpus.len() < 4 {
            return Vec::new();
        }
        vec![Candidate::new(context.default_primary)]
    }

    /// Two GPUs make one group, which is sort-last.
    fn benchmark_tilings(&self, gpus: usize) -> &'static [Tiling] {
        if gpus > 2 { &[Tiling::Bands] } else { &[] }
    }
}

struct GroupAssigner {
    groups: Vec<DataAssigner>,
    /// It divides the screen among the groups.
    balancer: ShareBalancer,
    tiler: Tiler,
}

impl Assigner for GroupAssigner {
    fn assign(&mut self, size: [u32; 2]) -> Assignment {
        let mut regions = Vec::new();
        let mut shares = Vec::new();
        for (group, screen_share) in self.groups.iter().zip(self.balancer.ranges()) {
            let Cut { region, extent } = self.tiler.cut(size, screen_share);
            let samples = group.samples();
            for share in &samples[0] {
                shares.resize(shares.len().max(share.gpu + 1), 0.0);
                shares[share.gpu] = length(screen_share) * length(&share.data);
            }
            regions.push(RegionAssignment::new(region, samples).with_extent(extent));
        }
        Assignment::new(regions, shares)
    }

    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        let mut group_loads = Vec::new();
        for (group, region) in self.groups.iter_mut().zip(assignment.regions()) {
            group.learn_from(region, loads);
            group_loads.push(group_load(region, loads));
        }
        self.balancer.learn(&assignment.extents(), &group_loads);
    }

    fn routes(&self) -> Vec<Route> {
        self.groups.iter().flat_map(Assigner::routes).collect()
    }

    fn data(&self, gpu: usize) -> Range<f64> {
        let group = self.groups.iter().find(|group| group.has_gpu(gpu));
        group.map_or(NO_DATA, |group| group.data(gpu))
    }
}

/// The load that the group of a region would have had with its own shares balanced.
fn group_load(region: &RegionAssignment, loads: &[Load]) -> Load {
    let members = || region.samples[0].iter().map(|share| (length(&share.data), loads[share.gpu]));
    let working = members().filter(|(_, load)| load.work > 0.0);
    let rate: f64 = working.map(|(share, load)| share / load.work).sum();
    Load {
        work: if rate > 0.0 { rate.recip() } else { 0.0 },
        fixed: members().map(|(share, load)| share * load.fixed).sum(),
        lag: members().map(|(share, load)| share * load.lag).sum(),
    }
}
