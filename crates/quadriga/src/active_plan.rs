//! A plan at work: its split and its offloads, with what their balancers have learnt.

use std::ops::Range;
use std::sync::Arc;

use quadriga_graph::Timings;

use crate::balance::{Load, NO_DATA, Speeds, TaskGpu, TaskScheduler, is_within_all, task_seconds};
use crate::offload::Placements;
use crate::split::{Assigner, Assignment, Participants, Route, STRATEGIES, Setup, Validator};
use crate::view_layout::ViewLayout;
use crate::{Plan, Result, Task, Window};

/// A resolved plan with the state that assigns its frames.
pub(crate) struct ActivePlan {
    plan: Plan,
    assigner: Box<dyn Assigner>,
    /// By GPU index, the data that each has room for, unless each has room for all.
    resident: Option<Vec<Range<f64>>>,
    /// Checks the assignments of a user's split. It is `None` for the splits of the table, which
    /// `split/tests.rs` checks instead.
    validator: Option<Validator>,
    tasks: TaskScheduler,
}

/// Who does what in one frame.
pub(crate) struct FrameAssignment {
    /// The frame's number.
    pub frame: u64,
    drawing: Assignment,
    /// Where the offloaded tasks run.
    pub placements: Arc<Placements>,
    pub layout: Arc<ViewLayout>,
}

impl FrameAssignment {
    /// Who draws what.
    pub fn drawing(&self) -> &Assignment {
        &self.drawing
    }

    pub fn drawing_mut(&mut self) -> &mut Assignment {
        &mut self.drawing
    }

    /// Makes the frame a tile that shows only this window of a larger picture, if there is one.
    pub fn with_window(self, window: Option<Window>) -> Self {
        let Some(window) = window else { return self };
        Self { layout: Arc::new(ViewLayout::new(window, self.layout.is_stereo)), ..self }
    }
}

impl ActivePlan {
    /// `plan` is resolved, and `speeds` are the best guesses at the GPUs' speeds, by index.
    pub fn new(plan: Plan, speeds: &[f64]) -> Self {
        Self::confined(plan, speeds, None)
    }

    /// The same with each GPU kept to its `resident` range of the data, if there are any.
    pub fn confined(plan: Plan, speeds: &[f64], resident: Option<Vec<Range<f64>>>) -> Self {
        let strategy = plan.strategy();
        let draws_alone = strategy.properties().primary_draws_alone;
        let members = plan.members();
        let task_gpus = members.iter().map(|&index| TaskGpu { index, speed: speeds[index] });
        let tasks = TaskScheduler::new(&plan.offloads, task_gpus.collect(), draws_alone);

        let drawing = if draws_alone { vec![plan.primary_gpu()] } else { members };
        let weights = starting_speeds(&plan, &drawing, speeds);
        let setup = Setup {
            participants: Participants::new(drawing, weights, resident.clone()),
            samples: plan.samples as usize,
            tiling: plan.tiling,
            stereo: plan.stereo,
            wall: plan.wall,
        };
        let validator = (!STRATEGIES.contains(&strategy)).then(|| Validator::new(strategy, &setup));
        Self { assigner: strategy.start(setup), plan, resident, validator, tasks }
    }

    /// The same plan and resident ranges, with balancers that have learnt nothing.
    pub fn restarted(&self, speeds: &[f64]) -> Self {
        Self::confined(self.plan.clone(), speeds, self.resident.clone())
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// By GPU index, the data that each has room for, unless each has room for all.
    pub fn resident(&self) -> Option<&[Range<f64>]> {
        self.resident.as_deref()
    }

    /// Checks the routes and the data that a user's split asks for.
    pub fn check(&self) -> Result<()> {
        self.validator.as_ref().map_or(Ok(()), |validator| validator.check_needs(&*self.assigner))
    }

    /// The routes whose links are worth opening ahead.
    pub fn routes(&self) -> Vec<Route> {
        let mut routes = self.assigner.routes();
        if !self.plan.offloads.is_empty() {
            let primary = self.plan.primary_gpu();
            for helper in self.plan.mask().iter().filter(|&gpu| gpu != primary) {
                routes.push(Route::between(helper, primary));
                routes.push(Route::between(primary, helper));
                routes.push(Route::to_host(helper));
            }
        }
        routes
    }

    /// All the data that a member may have to draw.
    pub fn data(&self, gpu: usize) -> Range<f64> {
        if self.plan.properties().primary_draws_alone && self.plan.primary != Some(gpu) {
            return NO_DATA;
        }
        let data = self.assigner.data(gpu);
        // The memory estimates come before `check`, and must not pass a faulty range to the renderer.
        if is_within_all(&data) { data } else { NO_DATA }
    }

    /// How many frames must overlap to keep all GPUs busy.
    pub fn frames_in_flight(&self) -> usize {
        /// A user's split may ask for any number, and the memory estimates multiply by it.
        const MOST: usize = 1024;
        self.assigner.frames_in_flight().clamp(1, MOST)
    }

    /// Assigns the drawing and the tasks of the frame with this number and size.
    pub fn assign(
        &mut self,
        frame: u64,
        size: [u32; 2],
        tasks: &[Task],
    ) -> Result<FrameAssignment> {
        let placements = Arc::new(self.tasks.assign(tasks)?);
        let drawing = self.assign_drawing(self.plan.eye_size(size))?;
        let layout = ViewLayout::new(Window::whole(self.plan.eye_size(size)), self.plan.stereo);
        Ok(FrameAssignment { frame, drawing, placements, layout: Arc::new(layout) })
    }

    /// Assigns only the drawing, of one eye's picture of this size.
    pub fn assign_drawing(&mut self, size: [u32; 2]) -> Result<Assignment> {
        let drawing = self.assigner.assign(size);
        if let Some(validator) = &self.validator {
            validator.check(&*self.assigner, &drawing, size)?;
        }
        Ok(drawing)
    }

    /// Notes what a frame cost. `loads` are by GPU index.
    pub fn learn(&mut self, assignment: &FrameAssignment, timings: &Timings, loads: &[Load]) {
        self.assigner.learn(assignment.drawing(), loads);
        let drawing = loads[self.plan.primary_gpu()].work;
        let seconds = |task: &str, gpu| task_seconds(timings, task, gpu);
        self.tasks.learn(&assignment.placements, seconds, drawing);
    }
}

/// The weights with which a split's balancers start: the plan's shares, or else the guessed speeds.
fn starting_speeds(plan: &Plan, gpus: &[usize], guesses: &[f64]) -> Speeds {
    let weight = |&gpu: &usize| match &plan.shares {
        // The shares are in the order of the GPUs' indices, while `gpus` has the primary first.
        Some(shares) => shares[gpus.iter().filter(|&&other| other < gpu).count()],
        None => guesses[gpu],
    };
    Speeds { weights: gpus.iter().map(weight).collect(), fixed: plan.shares.is_some() }
}
