//! Going on when a GPU is lost or runs out of memory.
//!
//! Either shows as a frame that fails. That frame and all after it are then drawn again, one by
//! one, each with its own size and plan less the lost GPUs. After a shortage, fewer frames overlap;
//! if even one does not fit from a clean start, the data is divided anew.

use quadriga_graph::Timings;

use super::{Team, Underway};
use crate::memory::Restart;
use crate::{Error, Frame, Plan, Renderer, Result};

/// A frame that is owed to the caller.
struct Owed<V> {
    number: u64,
    size: [u32; 2],
    plan: Plan,
    view: Option<V>,
}

impl<V> From<Underway<V>> for Owed<V> {
    fn from(Underway { number, size, plan, view, .. }: Underway<V>) -> Self {
        Self { number, size, plan, view }
    }
}

impl<R: Renderer> Team<R> {
    /// A sentence for each GPU that has been lost since the last call, which names it. There is
    /// none for the last GPU, whose loss is an error.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let (mut warnings, any_left) = (Vec::new(), !self.gpus.working().is_empty());
        for gpu in self.gpus.iter().filter(|_| any_left) {
            if let (Err(loss), false) = (gpu.check(), self.reported.contains(gpu.index())) {
                self.reported = self.reported | gpu.index().into();
                warnings.push(format!("{loss}; going on without it"));
            }
        }
        warnings
    }

    /// Waits until another frame can start under a plan whose GPUs all work.
    pub(super) fn make_room(&mut self) -> Result<()> {
        while !self.has_room() {
            self.finish_oldest()?;
        }
        let is_sound = self.is_prepared && !self.has_lost_member(self.plan());
        if is_sound { Ok(()) } else { self.recover(None, None) }
    }

    pub(super) fn finish_all(&mut self) -> Result<()> {
        while !self.underway.is_empty() {
            self.finish_oldest()?;
        }
        Ok(())
    }

    /// Moves the oldest frame underway to those that are finished, and after a loss all of them.
    pub(super) fn finish_oldest(&mut self) -> Result<()> {
        let Some(oldest) = self.underway.pop_front() else { return Ok(()) };
        match self.wait(&oldest) {
            Ok(frame) => self.finished.push_back(frame),
            Err(error) => {
                if !error.is_loss() && !self.has_lost_member(&oldest.plan) {
                    self.economize(error, &oldest.plan)?;
                }
                self.recover(Some(oldest.into()), None)?;
            }
        }
        Ok(())
    }

    /// Takes in the `outcome` of starting the next frame, which can be drawn again from `view`.
    pub(super) fn count_or_recover(
        &mut self,
        outcome: Result<()>,
        plan: Plan,
        view: Option<&R::View>,
    ) -> Result<()> {
        if let Err(error) = outcome {
            if !self.has_lost_member(self.plan()) {
                self.economize(error, &plan)?;
            }
            let (number, size) = (self.submitted, self.size);
            self.recover(None, Some(Owed { number, size, plan, view: view.cloned() }))?;
        }
        self.submitted += 1;
        Ok(())
    }

    /// Makes ready to go on after a frame has failed, if that was for lack of memory.
    fn economize(&mut self, error: Error, plan: &Plan) -> Result<()> {
        let is_curable = |failure: &&_| !self.tiles_can_shrink && self.is_explained(failure);
        let Some(failure) = error.shortage().filter(is_curable) else { return Err(error) };
        if self.pilot.is_trial(plan) {
            self.pilot.refuse(plan.clone(), &self.plans[0].plan);
        } else if !self.underway.is_empty() {
            self.room.frames = Some(self.underway.len());
        } else if self.room.restart == Restart::Done {
            self.lower_room(None, failure);
        } else {
            self.room.restart = Restart::Due;
            self.is_prepared = false;
        }
        Ok(())
    }

    /// Finishes every frame underway, between one that has `failed` and one that is `unstarted`.
    /// After an error, the frames that it had not reached are given up.
    fn recover(
        &mut self,
        failed: Option<Owed<R::View>>,
        unstarted: Option<Owed<R::View>>,
    ) -> Result<()> {
        let mut owed = Vec::from_iter(failed);
        while let Some(oldest) = self.underway.pop_front() {
            // A later frame may build on one that failed, so it goes even if it has finished.
            match self.wait(&oldest) {
                Ok(frame) if owed.is_empty() => self.finished.push_back(frame),
                _ => owed.push(oldest.into()),
            }
        }
        let in_force = self.plan().clone();
        for frame in owed.into_iter().chain(unstarted) {
            let frame = self.redo(frame)?;
            self.finished.push_back(frame);
        }
        self.return_to(&in_force)
    }

    fn redo(&mut self, Owed { number, size, plan, view }: Owed<R::View>) -> Result<Frame> {
        let Some(view) = view else {
            let (shares, timings) = (vec![0.0; self.gpus.len()], Timings::default());
            return Ok(Frame { number, size, pixels: None, shares, timings, readbacks: None });
        };
        loop {
            let plan = self.pilot.in_place_of(&plan).clone();
            self.return_to(&plan)?;
            let outcome = self.start_for_host(number, size, &view, None).and_then(|()| {
                let again = self.underway.pop_front().expect("a frame has just been started");
                self.wait(&again)
            });
            match outcome {
                Ok(frame) => return Ok(frame),
                Err(_) if self.has_lost_member(self.plan()) => {}
                Err(error) => self.economize(error, &plan)?,
            }
        }
    }

    /// Like [`adopt_or_adapt`](Self::adopt_or_adapt), but does nothing if that is so.
    fn return_to(&mut self, plan: &Plan) -> Result<()> {
        let wanted = plan.within(self.gpus.working()).settled(self.gpus.mask());
        match self.is_prepared && wanted.is_ok_and(|wanted| wanted == *self.plan()) {
            true => Ok(()),
            false => self.adopt_or_adapt(plan),
        }
    }

    fn has_lost_member(&self, plan: &Plan) -> bool {
        plan.gpus.and_then(|members| self.loss_among(members)).is_some()
    }
}
