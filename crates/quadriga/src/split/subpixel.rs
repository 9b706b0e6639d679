//! By sample: each GPU draws the whole picture at some of the sample positions. Where the samples
//! do not divide evenly, the GPUs take turns at those left over from frame to frame.

use super::assignment::{USUAL_FRAMES_IN_FLIGHT, whole_picture};
use super::{
    Assigner, Assignment, Candidate, DataShare, EarliestFinish, Load, Participants,
    PlanningContext, Properties, RegionAssignment, Route, Setup, Strategy,
};

pub(super) struct Subpixel;

impl Strategy for Subpixel {
    fn name(&self) -> &'static str {
        "subpixel"
    }

    fn summary(&self) -> &'static str {
        "Each GPU draws some of the --samples"
    }

    fn start(&self, Setup { participants, samples, .. }: Setup) -> Box<dyn Assigner> {
        Box::new(SampleAssigner { scheduler: participants.scheduler(), participants, samples })
    }

    fn properties(&self) -> Properties {
        Properties { takes_turns: true, needs_samples: true, ..Properties::default() }
    }

    fn candidates(&self, context: &PlanningContext<'_>) -> Vec<Candidate> {
        if context.samples == 1 || !context.can_take_turns() {
            return Vec::new();
        }
        vec![Candidate::new(context.default_primary)]
    }
}

struct SampleAssigner {
    participants: Participants,
    samples: usize,
    scheduler: EarliestFinish,
}

impl Assigner for SampleAssigner {
    fn assign(&mut self, size: [u32; 2]) -> Assignment {
        let gpus = self.participants.gpus();
        let samples =
            (0..self.samples).map(|_| vec![DataShare::all(gpus[self.scheduler.assign()])]);
        let region = RegionAssignment::new(whole_picture(size), samples.collect());
        Assignment::new(vec![region], self.participants.by_gpu_index(self.scheduler.shares()))
    }

    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        let samples = &assignment.regions()[0].samples;
        for (position, &gpu) in self.participants.gpus().iter().enumerate() {
            let drawn = samples.iter().filter(|sample| sample[0].gpu == gpu).count();
            self.scheduler.learn(position, drawn, loads[gpu].work + loads[gpu].fixed);
        }
    }

    /// The first GPU with a sample gathers the others'. That is nearly always the primary.
    fn routes(&self) -> Vec<Route> {
        let gpus = self.participants.gpus();
        let mut routes = Vec::new();
        if self.samples > 1 {
            routes.extend(gpus[1..].iter().map(|&gpu| Route::between(gpu, gpus[0])));
        }
        routes.extend(self.participants.routes_to_host());
        routes
    }

    fn frames_in_flight(&self) -> usize {
        self.scheduler.items_in_flight().div_ceil(self.samples).max(USUAL_FRAMES_IN_FLIGHT)
    }
}
