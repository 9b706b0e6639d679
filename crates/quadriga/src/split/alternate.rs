//! By time: each frame goes whole to one GPU, and faster GPUs get more of them. It raises the
//! frame rate and leaves the latency as it is.

use super::assignment::whole_picture;
use super::{
    Assigner, Assignment, Candidate, EarliestFinish, Load, Participants, PlanningContext,
    Properties, RegionAssignment, Route, Setup, Strategy,
};

pub(super) struct Alternate;

impl Strategy for Alternate {
    fn name(&self) -> &'static str {
        "alternate"
    }

    fn summary(&self) -> &'static str {
        "Each GPU draws whole frames"
    }

    fn start(&self, Setup { participants, samples, .. }: Setup) -> Box<dyn Assigner> {
        Box::new(FrameAssigner { scheduler: participants.scheduler(), participants, samples })
    }

    fn properties(&self) -> Properties {
        Properties { takes_turns: true, alternates_frames: true, ..Properties::default() }
    }

    fn candidates(&self, context: &PlanningContext<'_>) -> Vec<Candidate> {
        if !context.can_take_turns() {
            return Vec::new();
        }
        vec![Candidate { wins_ties: true, ..Candidate::new(context.default_primary) }]
    }
}

struct FrameAssigner {
    participants: Participants,
    samples: usize,
    scheduler: EarliestFinish,
}

impl Assigner for FrameAssigner {
    fn assign(&mut self, size: [u32; 2]) -> Assignment {
        let gpu = self.participants.gpus()[self.scheduler.assign()];
        let region = RegionAssignment::on_gpu(whole_picture(size), gpu, self.samples);
        Assignment::new(vec![region], self.participants.by_gpu_index(self.scheduler.shares()))
    }

    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        let gpu = assignment.regions()[0].first_gpu();
        if let Some(position) = self.participants.position(gpu) {
            self.scheduler.learn(position, 1, loads[gpu].work);
        }
    }

    fn routes(&self) -> Vec<Route> {
        self.participants.routes_to_host()
    }

    fn frames_in_flight(&self) -> usize {
        self.scheduler.items_in_flight()
    }
}
