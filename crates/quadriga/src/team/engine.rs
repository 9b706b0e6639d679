//! Starts frames and waits for them. Each call is one attempt; going on after a failure is the job
//! of [`Recovery`](super::recovery::Recovery).

use quadriga_gpu::Gpus;
use quadriga_graph::{Executor, Graph, ReadbackId};
use tracing::{debug, info, trace};

use super::activation::{Activation, first_loss};
use super::in_flight::{FrameRequest, FramesInFlight, PendingFrame};
use super::output::Output;
use super::plans::Plans;
use super::residency::Residency;
use crate::active_plan::ActivePlan;
use crate::assembly::assemble;
use crate::balance::{Load, guessed_speeds};
use crate::composite::Compositor;
use crate::memory::MemoryBudget;
use crate::planner::{AutoTuner, FrameProfile};
use crate::renderer::all_tasks;
use crate::{Frame, Plan, Portion, Renderer, Result};

pub(super) struct Engine<R: Renderer> {
    gpus: Gpus,
    renderer: R,
    compositor: Compositor,
    output: Output,
    frames: FramesInFlight<R::View>,
    plans: Plans,
    residency: Residency,
    tuner: AutoTuner,
    /// How many frames overlap, if the user has said.
    frames_in_flight: Option<usize>,
}

/// What a request for a plan has replaced, for when the request fails.
pub(super) struct EarlierRequest {
    requested: Plan,
    budget: MemoryBudget,
}

impl<R: Renderer> Engine<R> {
    /// It has no active plan yet, so one must be requested and activated before any other call.
    pub fn new(
        gpus: Gpus,
        renderer: R,
        executor: Executor,
        residency: Residency,
        tuner: AutoTuner,
        size: [u32; 2],
        frames_in_flight: Option<usize>,
    ) -> Self {
        Self {
            compositor: Compositor::default(),
            output: Output::new(size),
            frames: FramesInFlight::new(executor),
            plans: Plans::new(Plan::default()),
            residency,
            gpus,
            renderer,
            tuner,
            frames_in_flight,
        }
    }

    pub fn gpus(&self) -> &Gpus {
        &self.gpus
    }

    pub fn renderer(&mut self) -> &mut R {
        &mut self.renderer
    }

    pub fn output(&self) -> &Output {
        &self.output
    }

    pub fn output_mut(&mut self) -> &mut Output {
        &mut self.output
    }

    pub fn frames(&self) -> &FramesInFlight<R::View> {
        &self.frames
    }

    pub fn frames_mut(&mut self) -> &mut FramesInFlight<R::View> {
        &mut self.frames
    }

    pub fn tuner(&self) -> &AutoTuner {
        &self.tuner
    }

    pub fn tuner_mut(&mut self) -> &mut AutoTuner {
        &mut self.tuner
    }

    pub fn active(&self) -> &ActivePlan {
        self.plans.active()
    }

    /// The active plan.
    pub fn plan(&self) -> &Plan {
        self.plans.active().plan()
    }

    /// Borrows the parts that a change of plan involves.
    pub fn activation(&mut self) -> Activation<'_, R> {
        let Self { gpus, renderer, compositor, output, frames, plans, residency, tuner, .. } = self;
        Activation { gpus, renderer, compositor, output, frames, plans, residency, tuner }
    }

    /// Records the plan that the user wants. The caller activates it, and then either confirms or
    /// undoes the request.
    pub fn request(&mut self, plan: Plan) -> EarlierRequest {
        let requested = self.plans.replace_requested(plan);
        EarlierRequest { requested, budget: self.residency.budget().clone() }
    }

    /// Lets the auto-tuner take over from the active plan, if the request leaves it the choice.
    pub fn confirm_request(&mut self) {
        let requested = self.plans.requested().clone();
        self.tuner.start(requested, self.plans.active().plan(), self.frames.next_number());
    }

    pub fn undo_request(&mut self, earlier: EarlierRequest) {
        self.plans.replace_requested(earlier.requested);
        *self.residency.budget_mut() = earlier.budget;
    }

    /// Tells the auto-tuner that a plan of its choice cannot be used, so that it stays with the active one.
    pub fn reject_trial(&mut self, plan: Plan) {
        self.tuner.reject(plan, self.plans.active().plan());
    }

    /// Changes the size of later frames. What did not fit at one size says nothing of another.
    pub fn resize(&mut self, size: [u32; 2]) {
        if size != self.output.size() {
            self.output.set_size(size);
            *self.residency.budget_mut() = MemoryBudget::new(&self.gpus);
        }
    }

    /// How many frames may overlap under the active plan.
    pub fn frames_in_flight(&self) -> usize {
        let usual = || self.tuner.goal.frames_in_flight(self.plans.active());
        self.frames_in_flight.unwrap_or_else(usual).min(self.residency.budget().frame_limit())
    }

    /// Whether another frame can start within that limit.
    pub fn has_room(&self) -> bool {
        self.frames.pending_count() < self.frames_in_flight()
    }

    /// Whether the renderer is ready for the active plan, and that is still thought to fit.
    pub fn is_prepared(&self) -> bool {
        self.residency.is_prepared()
    }

    /// Whether one of a resolved plan's GPUs is lost.
    pub fn has_lost_member(&self, plan: &Plan) -> bool {
        first_loss(&self.gpus, plan.mask()).is_some()
    }

    /// Starts a frame whose pixels go to host memory.
    pub fn start_for_host(
        &mut self,
        number: u64,
        size: [u32; 2],
        view: &R::View,
        probe: Option<ActivePlan>,
    ) -> Result<()> {
        self.start(number, size, view, probe, |graph, portions| {
            Ok(Some(Portion::download(graph, portions, size)))
        })
    }

    /// Assigns a frame, declares its graph and submits that. `deliver` adds the passes that take the
    /// finished pixels away, and returns their copy in host memory if it makes one.
    ///
    /// The frame follows the active plan, unless it has a `probe` plan of its own.
    pub fn start(
        &mut self,
        number: u64,
        size: [u32; 2],
        view: &R::View,
        probe: Option<ActivePlan>,
        deliver: impl FnOnce(&mut Graph, &[Portion]) -> Result<Option<ReadbackId>>,
    ) -> Result<()> {
        let pending = self.frames.pending_count();
        let is_clean = self.residency.budget_mut().start_frame(probe.is_none() && pending == 0);
        // A clean start must not depend on the shares that the balancers have come to.
        let restarted = || self.plans.active().restarted(&guessed_speeds(&self.gpus));
        let mut own_plan = if is_clean { Some(restarted()) } else { probe };
        let active = own_plan.as_mut().unwrap_or(self.plans.active_mut());

        let mut profile = FrameProfile::begin(size);
        let mut graph = Graph::new();
        let tasks = all_tasks(&self.renderer, view, size);
        let assignment = active.assign(number, size, &tasks)?;
        let assignment = assignment.with_window(self.output.window_of(number));
        let plan = active.plan().clone();
        let renderer = &mut profile.profiler(&mut self.renderer, tasks);
        let portions = assemble(&mut graph, &self.compositor, &assignment, size, renderer, view)?;
        assignment.layout.check_queried()?;
        let picture = deliver(&mut graph, &portions)?;

        trace!("Frame {number} has shares {:.3?}.", assignment.drawing().shares());
        self.frames.submit(graph, is_clean, || PendingFrame {
            request: FrameRequest { number, size, plan, view: picture.map(|_| view.clone()) },
            assignment,
            profile: profile.end(pending + 1, picture.is_none()),
            picture,
        })
    }

    /// Waits for the frame that has just been popped, and lets the balancers and the auto-tuner
    /// learn from its timings.
    pub fn wait(&mut self, frame: &PendingFrame<R::View>) -> Result<Frame> {
        let PendingFrame { request, assignment, profile, picture } = frame;
        let &FrameRequest { number, size, ref plan, .. } = request;
        let mut finished = self.frames.wait()?;
        self.residency.budget_mut().finish_frame();
        let pixels = picture.and_then(|picture| finished.take(picture));
        let timings = std::mem::take(&mut finished.timings);

        let overlapping = self.frames.pending_count() > 0;
        let loads: Vec<Load> = (0..self.gpus.len())
            .map(|gpu| Load::of(&timings, &assignment.placements, gpu, overlapping))
            .collect();
        if let Some(started) = self.plans.find_mut(plan) {
            started.learn(assignment, &timings, &loads);
        }
        self.tuner.observe(number, plan, profile, &timings);

        let mut shares = assignment.drawing().shares().to_vec();
        shares.resize(self.gpus.len(), 0.0);
        if overlapping && plan.properties().alternates_frames {
            self.frames.pace(&loads, &shares);
        }
        Ok(Frame { number, size, pixels, shares, timings, readbacks: Some(finished) })
    }

    /// Takes the next step towards using less memory, after a frame of `plan` has met this failed
    /// allocation. Returns false if there is no step left.
    pub fn reduce_memory(&mut self, plan: &Plan, failure: &quadriga_gpu::Error) -> bool {
        if self.residency.gpu_to_lower(&self.gpus, failure).is_none() {
            return false;
        }
        let pending = self.frames.pending_count();
        if self.tuner.is_trial(plan) {
            debug!("Ending the trial of {plan}, because {failure}.");
            self.reject_trial(plan.clone());
        } else if pending > 0 {
            info!("Limiting the frames in flight to {pending}, because {failure}.");
            self.residency.budget_mut().limit_frames(pending);
        } else if self.residency.budget().last_frame_started_clean() {
            self.activation().lower_budget(failure);
        } else {
            debug!("Freeing all spare memory and drawing the frame again, because {failure}.");
            self.residency.budget_mut().request_clean_start();
            self.residency.invalidate();
        }
        true
    }
}
