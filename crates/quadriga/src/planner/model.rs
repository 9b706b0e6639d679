//! Builds the graphs that a team would build for a plan, and simulates them.

use std::collections::HashMap;

use quadriga_graph::Graph;
use quadriga_graph::simulate::{Forecast, PricedFrame, Simulator};

use super::goal::Goal;
use super::rig::Rig;
use super::synthetic::SyntheticRenderer;
use super::task_load::TaskLoad;
use super::workload::Workload;
use crate::active_plan::{ActivePlan, FrameAssignment};
use crate::assembly::assemble;
use crate::composite::Compositor;
use crate::{Plan, Result, Split, Task};

/// Times are kept above zero, since they are divided by.
pub(super) const LEAST_TIME: f64 = 1e-9;

/// A rig and a workload, with what all predictions for them need. Every plan given to it is resolved.
pub(super) struct CostModel<'a> {
    pub rig: &'a Rig,
    pub workload: &'a Workload,
    pub samples: u32,
    pub goal: Goal,
    /// The workload's tasks in their long form, without post-processing.
    pub task_loads: Vec<TaskLoad>,
    /// All that a plan can offload, in the order in which a frame runs them.
    pub tasks: Vec<Task>,
    /// By GPU index, its work in a frame that it draws alone.
    pub solo_times: Vec<f64>,
    /// The most frames that the program has been seen to keep in flight, if it has been watched.
    pub seen_in_flight: Option<usize>,
    simulator: Simulator,
}

/// A simulated sequence of frames.
pub(super) struct Simulation {
    pub forecast: Forecast,
    /// Each GPU's share of the drawing, by GPU index. GPUs beyond its end have none.
    pub shares: Vec<f64>,
}

/// The resolved plan that gives the same picture as `plan` on one GPU.
pub(super) fn alone_on(plan: &Plan, gpu: usize) -> Plan {
    Plan {
        split: Split::Single,
        gpus: Some(gpu.into()),
        primary: Some(gpu),
        offloads: Vec::new(),
        shares: None,
        ..plan.clone()
    }
}

impl<'a> CostModel<'a> {
    /// For frames of so many samples per pixel.
    pub fn new(rig: &'a Rig, workload: &'a Workload, samples: u32, goal: Goal) -> Result<Self> {
        let plan = Plan { samples, ..Plan::default() }.resolved(rig.mask())?;
        let task_loads = workload.task_loads();
        let mut model = Self {
            rig,
            workload,
            samples,
            goal,
            tasks: tasks_in_order(workload, &task_loads),
            task_loads,
            solo_times: vec![1.0; rig.gpus.len()],
            seen_in_flight: None,
            simulator: rig.simulator(),
        };
        let solo_time =
            |gpu: usize| Ok(model.first_frame(&alone_on(&plan, gpu))?.busy(gpu).max(LEAST_TIME));
        model.solo_times = (0..rig.gpus.len()).map(solo_time).collect::<Result<_>>()?;
        Ok(model)
    }

    /// The plan at work, with balancers that start from the GPUs' true speeds.
    pub fn activate(&self, plan: &Plan) -> ActivePlan {
        let speeds: Vec<f64> = self.solo_times.iter().map(|time| time.recip()).collect();
        ActivePlan::new(plan.clone(), &speeds)
    }

    pub fn first_frame(&self, plan: &Plan) -> Result<PricedFrame> {
        self.price(plan, &self.assign(&mut self.activate(plan))?)
    }

    /// Simulates a plan all of whose frames are like this one.
    pub fn simulate_alike(&self, plan: &Plan, frame: &PricedFrame) -> Result<Simulation> {
        let mut active = self.activate(plan);
        let in_flight = self.frames_in_flight(&active);
        // That is long enough to fill the pipeline, run steadily and drain it.
        let frames = vec![frame; 3 * in_flight + 4];
        Ok(Simulation {
            forecast: self.simulator.run(&frames, in_flight),
            shares: self.assign(&mut active)?.drawing().shares().to_vec(),
        })
    }

    /// Simulates a plan with fixed shares whose GPUs take turns, so that its frames differ.
    pub fn simulate_turns(&self, plan: &Plan) -> Result<Simulation> {
        let mut active = self.activate(plan);
        let in_flight = self.frames_in_flight(&active);
        // Frames that the same GPUs draw cost the same, so each such kind is priced once.
        let mut kinds: HashMap<Vec<usize>, PricedFrame> = HashMap::new();
        let mut sequence = Vec::new();
        let mut shares = Vec::new();
        for _ in 0..self.frames_for_turns(plan, in_flight) {
            let assignment = self.assign(&mut active)?;
            let samples = assignment.drawing().regions().iter().flat_map(|region| &region.samples);
            let mut gpus: Vec<usize> = samples.map(|shares| shares[0].gpu).collect();
            gpus.sort_unstable();
            if !kinds.contains_key(&gpus) {
                kinds.insert(gpus.clone(), self.price(plan, &assignment)?);
            }
            sequence.push(gpus);
            shares = assignment.drawing().shares().to_vec();
        }
        let frames: Vec<&PricedFrame> = sequence.iter().map(|gpus| &kinds[gpus]).collect();
        Ok(Simulation { forecast: self.simulator.run(&frames, in_flight), shares })
    }

    /// How many frames it takes to load every GPU by its share, in whole rounds of turns.
    fn frames_for_turns(&self, plan: &Plan, in_flight: usize) -> usize {
        /// The turns that the GPU with the smallest share must have.
        const LEAST_TURNS: f64 = 3.0;
        const LEAST_FRAMES: usize = 12;
        const MOST_FRAMES: usize = 1000;
        let weights = || plan.shares.iter().flatten().copied().filter(|&weight| weight > 0.0);
        let round = weights().sum::<f64>() / weights().fold(f64::MAX, f64::min);
        let turns_in_a_frame = if plan.properties().alternates_frames { 1 } else { self.samples };
        let rounds = (LEAST_TURNS / f64::from(turns_in_a_frame))
            .max((in_flight + LEAST_FRAMES) as f64 / round)
            .ceil();
        let steady = ((rounds * round).round() as usize).min(MOST_FRAMES + in_flight);
        2 * in_flight + steady
    }

    fn frames_in_flight(&self, active: &ActivePlan) -> usize {
        let needed = self.goal.frames_in_flight(active);
        match (self.rig.frames_in_flight, self.seen_in_flight) {
            (Some(given), _) => given,
            // A program that overlaps frames at all is taken to give GPUs that take turns their room.
            (None, Some(seen)) if seen == 1 || !active.plan().takes_turns() => needed.min(seen),
            (None, _) => needed,
        }
    }

    fn assign(&self, active: &mut ActivePlan) -> Result<FrameAssignment> {
        active.assign(0, self.workload.size, &self.tasks)
    }

    fn price(&self, plan: &Plan, assignment: &FrameAssignment) -> Result<PricedFrame> {
        let mut graph = Graph::new();
        let mut renderer =
            SyntheticRenderer::new(self.rig, self.workload, &self.task_loads, plan.tiling);
        let size = self.workload.size;
        let portions =
            assemble(&mut graph, &Compositor::default(), assignment, size, &mut renderer, &())?;
        renderer.deliver(&mut graph, &portions);
        let cost = |name: &str, gpu, sampled| renderer.cost(name, gpu, sampled);
        Ok(self.simulator.price(&graph, renderer.build_time(), cost)?)
    }
}

/// The frame's own tasks, then post-processing, and then those that work for the next frame.
fn tasks_in_order(workload: &Workload, loads: &[TaskLoad]) -> Vec<Task> {
    let tasks = |run_ahead: bool| {
        let loads = loads.iter().filter(move |load| load.description().runs_ahead == run_ahead);
        loads.map(|load| load.task.clone())
    };
    let post = Task::new(Task::POST, usize::from(workload.post.is_some()));
    tasks(false).chain([post]).chain(tasks(true)).collect()
}
