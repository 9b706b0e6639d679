//! By view: each eye, and each display of a wall, goes whole to one GPU. Where the views do not
//! divide evenly, the GPUs take turns at those left over from frame to frame.

use quadriga_gpu::Rect;

use super::assignment::USUAL_FRAMES_IN_FLIGHT;
use super::{
    Assigner, Assignment, Candidate, EarliestFinish, Load, Participants, PlanningContext,
    Properties, RegionAssignment, Route, Setup, Strategy,
};
use crate::Eye;
use crate::balance::length;
use crate::view_layout::displays;

pub(super) struct Views;

impl Strategy for Views {
    fn name(&self) -> &'static str {
        "views"
    }

    fn summary(&self) -> &'static str {
        "Each GPU draws whole eyes of --stereo, or displays of a --wall"
    }

    fn start(&self, setup: Setup) -> Box<dyn Assigner> {
        let Setup { participants, samples, stereo, wall, .. } = setup;
        let scheduler = participants.scheduler();
        Box::new(ViewAssigner { participants, samples, scheduler, eyes: Eye::all(stereo), wall })
    }

    fn properties(&self) -> Properties {
        Properties { needs_views: true, ..Properties::default() }
    }

    /// The planner's model of a frame has only one view.
    fn candidates(&self, _context: &PlanningContext<'_>) -> Vec<Candidate> {
        Vec::new()
    }
}

struct ViewAssigner {
    participants: Participants,
    samples: usize,
    scheduler: EarliestFinish,
    eyes: &'static [Option<Eye>],
    wall: [u32; 2],
}

impl ViewAssigner {
    fn view_count(&self) -> usize {
        self.eyes.len() * (self.wall[0] * self.wall[1]) as usize
    }
}

impl Assigner for ViewAssigner {
    fn assign(&mut self, size: [u32; 2]) -> Assignment {
        let displays: Vec<Rect> = displays(size, self.wall).collect();
        let count = self.view_count();
        let fraction = |views: usize| views as f64 / count as f64;
        // Sorting makes a GPU's views neighbours, so that few of them move and borders are short.
        let mut positions: Vec<usize> = (0..count).map(|_| self.scheduler.assign()).collect();
        positions.sort_unstable();

        let mut regions = Vec::new();
        let mut assigned = 0;
        for (&eye, positions) in self.eyes.iter().zip(positions.chunks(displays.len())) {
            for run in positions.chunk_by(|a, b| a == b) {
                let gpu = self.participants.gpus()[run[0]];
                let own = &displays[assigned % displays.len()..][..run.len()];
                regions.push(RegionAssignment {
                    eye,
                    extent: fraction(assigned)..fraction(assigned + run.len()),
                    ..RegionAssignment::on_gpu(own.iter().copied().collect(), gpu, self.samples)
                });
                assigned += run.len();
            }
        }
        Assignment::new(regions, self.participants.by_gpu_index(self.scheduler.shares()))
    }

    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        for (position, &gpu) in self.participants.gpus().iter().enumerate() {
            let own = assignment.regions().iter().filter(|region| region.first_gpu() == gpu);
            let fraction: f64 = own.map(|region| length(&region.extent)).sum();
            let views = (fraction * self.view_count() as f64).round() as usize;
            self.scheduler.learn(position, views, loads[gpu].work + loads[gpu].fixed);
        }
    }

    fn routes(&self) -> Vec<Route> {
        self.participants.routes_to_host()
    }

    fn frames_in_flight(&self) -> usize {
        self.scheduler.items_in_flight().div_ceil(self.view_count()).max(USUAL_FRAMES_IN_FLIGHT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gpu_that_proves_three_times_as_fast_gets_three_of_four_views() {
        let setup = Setup { stereo: true, wall: [2, 2], ..Setup::new(Participants::alike(2)) };
        let mut views = Views.start(setup);
        let mut drawn = Vec::new();
        for _ in 0..30 {
            let assignment = views.assign([100, 60]);
            let mut pixels = [0; 2];
            for region in assignment.regions() {
                pixels[region.first_gpu()] += region.region.area();
            }
            let load = |work: u64| Load::of_work(work as f64 * 1e-6);
            views.learn(&assignment, &[load(3 * pixels[0]), load(pixels[1])]);
            drawn.push(pixels);
        }
        assert_eq!([drawn[0], drawn[29]], [[6000, 6000], [3000, 9000]]);
    }
}
