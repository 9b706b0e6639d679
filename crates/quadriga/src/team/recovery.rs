//! Going on when a GPU is lost or runs out of memory.
//!
//! Either shows as a frame that fails. That frame and all after it are then drawn again, one by
//! one, each with its own size and plan less the lost GPUs. After a shortage, fewer frames overlap;
//! if even one does not fit from a clean start, the data is divided anew.

use quadriga_gpu::{GpuMask, Gpus};
use tracing::debug;

use super::activation::Attempt;
use super::engine::Engine;
use super::in_flight::FrameRequest;
use super::log::{self, PlanSnapshot, Reason};
use crate::{Error, Frame, Plan, Renderer, Result};

/// Drives an [`Engine`] past the failures that can be cured.
#[derive(Default)]
pub(super) struct Recovery {
    /// The lost GPUs that a warning has named.
    reported: GpuMask,
    /// An error that the caller gets once it has taken the frames that finished before it.
    deferred_error: Option<Error>,
    /// Whether a shortage goes to the caller untreated. One that draws in tiles cures it best, by
    /// making them smaller.
    leaves_shortages: bool,
}

impl Recovery {
    /// A sentence for each GPU that has been lost since the last call, unless none is left.
    pub fn take_warnings(&mut self, gpus: &Gpus) -> Vec<String> {
        let mut warnings = Vec::new();
        if gpus.working().is_empty() {
            return warnings;
        }
        for gpu in gpus.iter() {
            if let Err(loss) = gpu.check()
                && !self.reported.contains(gpu.index())
            {
                self.reported = self.reported | gpu.index().into();
                warnings.push(format!("{loss}; going on without it"));
            }
        }
        warnings
    }

    /// Sets whether shortages go to the caller untreated, and returns whether they did.
    pub fn leave_shortages(&mut self, leave: bool) -> bool {
        std::mem::replace(&mut self.leaves_shortages, leave)
    }

    pub fn has_deferred_error(&self) -> bool {
        self.deferred_error.is_some()
    }

    /// Finishes the pending frames, and keeps `error` until the caller has taken them. If one of
    /// them fails, its error is kept instead.
    pub fn defer<R: Renderer>(&mut self, engine: &mut Engine<R>, error: Error) {
        self.deferred_error = Some(self.finish_all(engine).err().unwrap_or(error));
    }

    /// Waits for the oldest frame, if there is one. An error comes after the frames before it.
    pub fn next_frame<R: Renderer>(&mut self, engine: &mut Engine<R>) -> Result<Option<Frame>> {
        if engine.frames().finished_count() == 0 && self.deferred_error.is_none() {
            self.deferred_error = self.finish_oldest(engine).err();
        }
        if let Some(frame) = engine.frames_mut().take_oldest_finished() {
            return Ok(Some(frame));
        }
        self.deferred_error.take().map_or(Ok(None), Err)
    }

    /// Puts a resolved plan in force, less the GPUs that are lost before or meanwhile. If it does
    /// not fit and the split was left to the team, another takes its place.
    pub fn activate<R: Renderer>(&self, engine: &mut Engine<R>, plan: &Plan) -> Result<()> {
        loop {
            match engine.activation().attempt(plan)? {
                Attempt::Succeeded => return Ok(()),
                Attempt::NeedsIdleGpus => self.finish_all(engine)?,
                Attempt::WorthRepeating => {}
            }
        }
    }

    /// Waits until another frame can start under a plan whose GPUs all work.
    pub fn make_room<R: Renderer>(&self, engine: &mut Engine<R>) -> Result<()> {
        while !engine.has_room() {
            self.finish_oldest(engine)?;
        }
        if engine.is_prepared() && !engine.has_lost_member(engine.plan()) {
            return Ok(());
        }
        self.recover(engine, None, None)
    }

    /// Moves all pending frames to those that are finished.
    pub fn finish_all<R: Renderer>(&self, engine: &mut Engine<R>) -> Result<()> {
        while engine.frames().pending_count() > 0 {
            self.finish_oldest(engine)?;
        }
        Ok(())
    }

    /// Goes on after a new frame has failed to start, if the `error` can be cured.
    pub fn recover_start<R: Renderer>(
        &self,
        engine: &mut Engine<R>,
        error: Error,
        frame: FrameRequest<R::View>,
    ) -> Result<()> {
        if !engine.has_lost_member(engine.plan()) {
            self.reduce_memory(engine, error, &frame.plan)?;
        }
        self.recover(engine, None, Some(frame))
    }

    /// Moves the oldest pending frame to those that are finished, and after a failure all of them.
    fn finish_oldest<R: Renderer>(&self, engine: &mut Engine<R>) -> Result<()> {
        let Some(oldest) = engine.frames_mut().pop_pending() else { return Ok(()) };
        match engine.wait(&oldest) {
            Ok(frame) => engine.frames_mut().push_finished(frame),
            Err(error) => {
                if !error.is_loss() && !engine.has_lost_member(&oldest.request.plan) {
                    self.reduce_memory(engine, error, &oldest.request.plan)?;
                }
                self.recover(engine, Some(oldest.request), None)?;
            }
        }
        Ok(())
    }

    /// Makes ready to draw a frame of `plan` again in less memory. It returns the `error` if that is
    /// not a shortage, or not one that it can cure.
    fn reduce_memory<R: Renderer>(
        &self,
        engine: &mut Engine<R>,
        error: Error,
        plan: &Plan,
    ) -> Result<()> {
        match error.shortage() {
            Some(failure) if !self.leaves_shortages && engine.reduce_memory(plan, failure) => {
                Ok(())
            }
            _ => Err(error),
        }
    }

    /// Finishes every pending frame, between an older one that has `failed` and a newer one that is
    /// `unstarted`. After an error, the frames that it had not reached are given up.
    fn recover<R: Renderer>(
        &self,
        engine: &mut Engine<R>,
        failed: Option<FrameRequest<R::View>>,
        unstarted: Option<FrameRequest<R::View>>,
    ) -> Result<()> {
        let mut to_redraw = Vec::from_iter(failed);
        while let Some(oldest) = engine.frames_mut().pop_pending() {
            // A later frame may build on one that failed, so it is drawn again even if it finished.
            match engine.wait(&oldest) {
                Ok(frame) if to_redraw.is_empty() => engine.frames_mut().push_finished(frame),
                _ => to_redraw.push(oldest.request),
            }
        }
        let before = PlanSnapshot::of(engine.active());
        for request in to_redraw.into_iter().chain(unstarted) {
            let frame = self.redraw(engine, request)?;
            engine.frames_mut().push_finished(frame);
        }
        self.ensure_active(engine, before.plan())?;
        let reason = || Reason::for_recovery(engine.gpus(), before.plan());
        log::plan_in_force(Some(&before), engine.active(), reason);
        Ok(())
    }

    /// Draws a frame again with no other in flight, as often as it takes. One that was to stay on
    /// the GPUs is dropped instead.
    fn redraw<R: Renderer>(
        &self,
        engine: &mut Engine<R>,
        FrameRequest { number, size, plan, view }: FrameRequest<R::View>,
    ) -> Result<Frame> {
        let Some(view) = view else {
            debug!("Dropping frame {number}, which was to stay on the GPUs.");
            return Ok(Frame::dropped(number, size, engine.gpus().len()));
        };
        loop {
            debug!("Drawing frame {number} again.");
            let plan = engine.tuner().replacement_for(&plan).clone();
            self.ensure_active(engine, &plan)?;
            let outcome = engine.start_for_host(number, size, &view, None).and_then(|()| {
                let again = engine.frames_mut().pop_pending().expect("a frame has just started");
                engine.wait(&again)
            });
            match outcome {
                Ok(frame) => return Ok(frame),
                Err(_) if engine.has_lost_member(engine.plan()) => {}
                Err(error) => self.reduce_memory(engine, error, &plan)?,
            }
        }
    }

    /// Activates a resolved plan, unless what is left of it on the working GPUs is already active
    /// and prepared.
    fn ensure_active<R: Renderer>(&self, engine: &mut Engine<R>, plan: &Plan) -> Result<()> {
        let wanted = plan.restricted_to(engine.gpus().working()).resolved(engine.gpus().mask());
        if engine.is_prepared() && wanted.is_ok_and(|wanted| wanted == *engine.plan()) {
            return Ok(());
        }
        self.activate(engine, plan)
    }
}
