//! The public calls of a team, each of which hands its work to the engine and to recovery.

use std::collections::VecDeque;

use quadriga_gpu::{Gpus, Rect, Swapchain};
use quadriga_graph::Graph;

use super::engine::Engine;
use super::in_flight::FrameRequest;
use super::log::{self, PlanSnapshot, Reason};
use super::recovery::Recovery;
use crate::active_plan::ActivePlan;
use crate::plan::check_size;
use crate::{Frame, Plan, Portion, Renderer, Result, Window};

/// A multi-GPU frame scheduler: it draws a renderer's frames on several GPUs.
///
/// [`render`](Self::render) draws one frame. [`frames`](Self::frames) draws a sequence, which is
/// faster because the stages of successive frames overlap; [`submit`](Self::submit) and
/// [`next_frame`](Self::next_frame) do the same by hand.
///
/// When a GPU is lost or stops answering, the others take over its work and draw the frames in
/// flight again; [`take_warnings`](Self::take_warnings) tells of it. When one runs out of memory,
/// fewer frames overlap, and then the [data](Renderer::memory) is divided anew.
#[doc(alias("scheduler", "multi-GPU", "device group", "context"))]
pub struct Team<R: Renderer> {
    engine: Engine<R>,
    recovery: Recovery,
}

/// The size and the finished frames of a team, which are set aside while it draws tiles.
#[derive(Default)]
pub(super) struct BeforeTiles {
    size: [u32; 2],
    finished: VecDeque<Frame>,
}

impl<R: Renderer> Team<R> {
    pub(super) fn new(engine: Engine<R>, plan: Plan) -> Result<Self> {
        let mut team = Self { engine, recovery: Recovery::default() };
        team.request_plan(plan, None)?;
        Ok(team)
    }

    /// The renderer.
    pub fn renderer(&mut self) -> &mut R {
        self.engine.renderer()
    }

    /// The plan in force, with the team's choice in place of [`Split::Auto`](crate::Split::Auto).
    pub fn plan(&self) -> &Plan {
        self.engine.plan()
    }

    /// Changes the plan for the frames submitted from now on. After an error the old one stays.
    /// One that does not fit the GPUs' memory is [refused](crate::Error::Memory) before any upload.
    /// Lost GPUs are left out of it. [`Split::Auto`](crate::Split::Auto) goes on from what it last
    /// learnt.
    pub fn set_plan(&mut self, plan: Plan) -> Result<()> {
        self.request_plan(plan, Some(PlanSnapshot::of(self.engine.active())))
    }

    /// Whether auto-tuning has converged, so that the team has stopped trying plans for now. It
    /// always has, unless its split is [`Auto`](crate::Split::Auto).
    #[doc(alias = "converged")]
    pub fn is_settled(&self) -> bool {
        self.engine.tuner().is_settled()
    }

    /// Changes the size of the frames submitted from now on.
    pub fn resize(&mut self, width: u32, height: u32) -> Result<()> {
        check_size(self.engine.gpus(), width, height)?;
        self.engine.resize([width, height]);
        Ok(())
    }

    /// Frees the memory that is held for later frames to reuse, to make room for something else.
    /// It is public for the `quadriga` program alone.
    #[doc(hidden)]
    pub fn free_spare_memory(&mut self) {
        self.engine.frames_mut().free_spare_memory();
    }

    /// Draws one frame and waits for it. Frames submitted earlier stay for
    /// [`next_frame`](Self::next_frame).
    pub fn render(&mut self, view: &R::View) -> Result<Frame> {
        self.recovery.finish_all(&mut self.engine)?;
        self.submit(view)?;
        self.recovery.finish_all(&mut self.engine)?;
        let frame = self.engine.frames_mut().take_newest_finished();
        Ok(frame.expect("a frame has just been submitted"))
    }

    /// Draws a frame of each view, several at a time, and gives them in order.
    pub fn frames<V: IntoIterator<Item = R::View>>(
        &mut self,
        views: V,
    ) -> impl Iterator<Item = Result<Frame>> {
        let mut views = views.into_iter().fuse();
        std::iter::from_fn(move || {
            while self.has_room()
                && !self.recovery.has_deferred_error()
                && let Some(view) = views.next()
            {
                match self.submit(&view) {
                    Err(error) if error.is_loss() || error.is_out_of_memory() => {
                        self.recovery.defer(&mut self.engine, error);
                    }
                    Err(error) => return Some(Err(error)),
                    Ok(()) => {}
                }
            }
            self.next_frame().transpose()
        })
    }

    /// How many frames may overlap under the plan in force.
    pub fn frames_in_flight(&self) -> usize {
        self.engine.frames_in_flight()
    }

    /// Whether another frame can be submitted within [`frames_in_flight`](Self::frames_in_flight).
    pub fn has_room(&self) -> bool {
        self.engine.has_room()
    }

    /// Starts a frame. Without [room](Self::has_room) for it, this first waits for the oldest.
    pub fn submit(&mut self, view: &R::View) -> Result<()> {
        self.start_new_frame(Some(view), |engine, number, size, probe| {
            engine.start_for_host(number, size, view, probe)
        })
    }

    /// Starts a frame that goes to a window and not to host memory.
    pub fn present(&mut self, view: &R::View, swapchain: &Swapchain) -> Result<()> {
        let [width, height] = self.engine.output().size();
        self.submit_with(view, |graph, portions| {
            if let Some(picture) = Portion::gather(graph, portions, swapchain.gpu().index()) {
                graph.present(picture, Rect::sized(width, height), swapchain);
            }
            Ok(())
        })
    }

    /// Starts a frame whose pixels stay on the GPUs, for the passes that `deliver` adds.
    pub fn submit_with(
        &mut self,
        view: &R::View,
        deliver: impl FnOnce(&mut Graph, &[Portion]) -> Result<()>,
    ) -> Result<()> {
        self.start_new_frame(None, |engine, number, size, probe| {
            engine.start(number, size, view, probe, |graph, portions| {
                deliver(graph, portions).map(|()| None)
            })
        })
    }

    /// How many frames have been submitted and not taken.
    pub fn in_flight(&self) -> usize {
        self.engine.frames().pending_count() + self.engine.frames().finished_count()
    }

    /// Whether the GPUs have finished the frame that [`next_frame`](Self::next_frame) would give.
    pub fn is_ready(&self) -> bool {
        self.engine.frames().is_ready()
    }

    /// Waits for the oldest frame that has been submitted and not taken, if there is one.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        self.recovery.next_frame(&mut self.engine)
    }

    /// A sentence for each GPU that has been lost since the last call, which names it. There is
    /// none for the last GPU, whose loss is an error.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.recovery.take_warnings(self.engine.gpus())
    }

    /// Puts a plan in force as the user gave it, and logs the result if it differs from `before`.
    fn request_plan(&mut self, requested: Plan, before: Option<PlanSnapshot>) -> Result<()> {
        let resolved = requested.clone().resolved(self.engine.gpus().mask())?;
        let tried = self.engine.tuner().last_choice(&requested).unwrap_or(resolved);
        let earlier = self.engine.request(requested.clone());
        if let Err(error) = self.recovery.activate(&mut self.engine, &tried) {
            self.engine.undo_request(earlier);
            return Err(error);
        }
        self.engine.confirm_request();
        log::plan_in_force(before.as_ref(), self.engine.active(), || {
            Reason::for_request(self.engine.gpus(), &requested, &tried, self.engine.plan())
        });
        Ok(())
    }

    /// Makes room for a frame, and has `start` start it with its number, its size and its probe
    /// plan. If that fails in a way that can be cured, the frame is drawn from `view`, or dropped if
    /// there is none.
    fn start_new_frame(
        &mut self,
        view: Option<&R::View>,
        start: impl FnOnce(&mut Engine<R>, u64, [u32; 2], Option<ActivePlan>) -> Result<()>,
    ) -> Result<()> {
        self.recovery.make_room(&mut self.engine)?;
        let probe = self.follow_tuner()?;
        let plan = probe.as_ref().map_or(self.plan(), ActivePlan::plan).clone();
        let number = self.engine.frames().next_number();
        let size = self.engine.output().size();
        if let Err(error) = start(&mut self.engine, number, size, probe) {
            let frame = FrameRequest { number, size, plan, view: view.cloned() };
            self.recovery.recover_start(&mut self.engine, error, frame)?;
        }
        self.engine.frames_mut().count_new_frame();
        Ok(())
    }

    /// Puts the auto-tuner's choice in force for the next frame. If that frame is to measure the
    /// GPUs, this returns its probe plan, which asks nothing of a GPU that the active plan may not.
    fn follow_tuner(&mut self) -> Result<Option<ActivePlan>> {
        let working = self.engine.gpus().working();
        if let Some(requested) = self.engine.tuner_mut().stop_after_loss(working) {
            self.set_plan(requested)?;
        }
        let number = self.engine.frames().next_number();
        let size = self.engine.output().size();
        let Some(plans) = self.engine.tuner_mut().plans_for(number, size) else { return Ok(None) };
        // A plan that cannot be set up leaves the old one in force.
        if plans.active != *self.plan() && !self.engine.activation().attempt_trial(&plans.active) {
            self.engine.reject_trial(plans.active);
            self.recovery.make_room(&mut self.engine)?;
            return Ok(None);
        }
        Ok(plans.probe.map(|plan| ActivePlan::new(plan, &self.engine.tuner().speeds())))
    }
}

/// What drawing a picture in tiles needs of a team.
impl<R: Renderer> Team<R> {
    pub(super) fn gpus(&self) -> &Gpus {
        self.engine.gpus()
    }

    /// Finishes the frames in flight and sets them aside. From here on, a shortage is an error for
    /// the caller, who can make the tiles smaller.
    pub(super) fn begin_tiles(&mut self) -> Result<BeforeTiles> {
        self.recovery.finish_all(&mut self.engine)?;
        self.recovery.leave_shortages(true);
        let finished = self.engine.frames_mut().replace_finished(VecDeque::new());
        Ok(BeforeTiles { size: self.engine.output().size(), finished })
    }

    /// Starts a frame that shows this window of the picture.
    pub(super) fn submit_tile(&mut self, view: &R::View, window: Window) -> Result<()> {
        let number = self.engine.frames().next_number();
        self.engine.output_mut().add_tile(number, window);
        self.submit(view)
    }

    /// Waits for the oldest tile, of which there must be one.
    pub(super) fn next_tile(&mut self) -> Result<Frame> {
        let frame = self.next_frame()?.expect("a tile has been submitted");
        self.engine.output_mut().remove_tile(frame.number());
        Ok(frame)
    }

    /// Lets the team recover from a lack of memory by itself again. Returns false if it already did.
    pub(super) fn enable_memory_recovery(&mut self) -> bool {
        self.recovery.leave_shortages(false)
    }

    /// Waits for the tiles in flight, and throws them away whether they are whole or have failed.
    pub(super) fn discard_tiles(&mut self) {
        while self.in_flight() > 0 {
            let _ = self.next_frame();
        }
        self.engine.output_mut().clear_tiles();
    }

    pub(super) fn end_tiles(&mut self, before: BeforeTiles) {
        self.discard_tiles();
        self.enable_memory_recovery();
        self.engine.output_mut().set_size(before.size);
        self.engine.frames_mut().replace_finished(before.finished);
    }
}
