//! Putting a plan in force, on the GPUs that work and within their memory.

use quadriga_gpu::GpuMask;

use super::Team;
use crate::division::Division;
use crate::memory::{Fitting, Restart, Room, Sizing, refusal};
use crate::tile_grid::SMALLEST_TILE;
use crate::{Duty, Error, Eye, Plan, Renderer, Result, Split};

impl<R: Renderer> Team<R> {
    /// Puts a settled plan in force, less the GPUs that are lost before or meanwhile. If it does
    /// not fit and the split was left to the team, another takes its place.
    pub(super) fn adopt_or_adapt(&mut self, plan: &Plan) -> Result<()> {
        loop {
            let working = self.gpus.working();
            if let Some(loss) = self.loss_among(self.gpus.mask()).filter(|_| working.is_empty()) {
                return Err(Error::NoGpuLeft(loss));
            }
            let loss = plan.gpus.and_then(|members| self.loss_among(members));
            let wanted = plan.within(working).settled(self.gpus.mask())?;
            let replacement = self.room.replacement_for(&wanted);
            let replacement = replacement.filter(|_| self.wish.split == Split::Auto);
            let planned = self.division_for(replacement.unwrap_or(&wanted));
            let fitted = match planned {
                None if self.wish.split == Split::Auto => self.fitting().fit_any(&self.wish)?,
                fitted => fitted,
            };
            let needs_idle_gpus = match &fitted {
                Some(division) => self.is_tight(division),
                None => self.may_try_safest(),
            };
            if needs_idle_gpus && !self.underway.is_empty() {
                self.finish_all()?;
                continue;
            }
            let outcome = match fitted.or_else(|| self.safest_division(&wanted)) {
                Some(division) => self.adopt(division),
                None => Err(self.refuse(&wanted)),
            };
            match (outcome, loss) {
                _ if self.gpus.working() != working => {}
                (Ok(()), _) if *self.plan() == wanted => return Ok(()),
                (Ok(()), _) => {
                    self.pilot.restart(self.wish.clone(), &self.plans[0].plan, self.submitted);
                    return Ok(());
                }
                (Err(error), _) if error.shortage().is_some_and(|it| self.is_explained(it)) => {}
                (Err(cause), Some(loss)) => {
                    return Err(Error::Takeover { loss, cause: Box::new(cause) });
                }
                (Err(error), None) => return Err(error),
            }
        }
    }

    /// A settled plan at work. It keeps the data that it had before, if that still fits.
    pub(super) fn division_for(&self, plan: &Plan) -> Option<Division> {
        let (fitting, known) = (self.fitting(), self.plans.iter().find(|it| it.plan == *plan));
        let again =
            known.map(|it| Division::confined(plan.clone(), &fitting.speeds, it.held.clone()));
        again.filter(|again| fitting.duties(again).is_some()).or_else(|| fitting.fit(plan))
    }

    /// Failed allocations lower the GPUs' room in coarse steps, which may pass over a division that
    /// fits.
    fn may_try_safest(&self) -> bool {
        self.room.failure().is_some() && !self.room.has_tried_safest
    }

    /// The last attempt: a division that a dry run shows to fit, if there is one.
    fn safest_division(&mut self, plan: &Plan) -> Option<Division> {
        let mut dry_run = self.may_try_safest().then(|| self.renderer.dry_run())??;
        let division = self.sizing(plan).safest_division(&mut *dry_run)?;
        self.room.reset_for_safest(&self.gpus, plan, &division.plan);
        self.fitting().duties(&division).map(|_| division)
    }

    /// The error for a settled plan that does not fit. What this frame's failures have taught is
    /// forgotten, since the caller may go on with a lighter one.
    fn refuse(&mut self, plan: &Plan) -> Error {
        let failure = self.room.failure().cloned();
        self.room = Room::new(&self.gpus);
        self.room.restart = Restart::Due;
        refusal(&self.sizing(plan), &self.renderer, failure)
    }

    fn sizing(&self, plan: &Plan) -> Sizing {
        let is_wished = self.wish.split == Split::Auto || self.wish.split == plan.split;
        let plan = if is_wished { self.wish.clone() } else { plan.clone() };
        let Some(window) = self.windows.values().next() else {
            return Sizing::new(&self.gpus, plan, self.size);
        };
        let eyes = Eye::all(plan.stereo).len() as u32;
        let mut sizing =
            Sizing::new(&self.gpus, plan, [window.picture[0] * eyes, window.picture[1]]);
        sizing.tile_side = Some(SMALLEST_TILE);
        sizing
    }

    /// `fresh` has just been fitted.
    pub(super) fn adopt(&mut self, fresh: Division) -> Result<()> {
        let outcome = self.prepare(&fresh);
        self.is_prepared = outcome.is_ok();
        if let Some(failure) = outcome.as_ref().err().and_then(Error::shortage) {
            self.lower_room(Some(&fresh), failure);
        }
        outcome?;
        let is_same = |known: &Division| known.plan == fresh.plan && known.held == fresh.held;
        let current = self.plans.iter().position(is_same).map_or(fresh, |at| self.plans.remove(at));
        self.plans.retain(|earlier| earlier.plan.shares.is_none() && earlier.plan != current.plan);
        self.plans.insert(0, current);
        Ok(())
    }

    fn prepare(&mut self, fresh: &Division) -> Result<()> {
        let duties = self.fitting().duties(fresh).expect("the division has just been fitted");
        if self.is_tight(fresh) || self.room.restart == Restart::Due {
            self.executor.free_spare_memory();
            self.gpus.working().iter().for_each(|gpu| self.gpus[gpu].wait_idle());
        }
        for (from, to) in fresh.links() {
            self.executor.open_link(from, to)?;
        }
        let Plan { split, samples, primary, .. } = fresh.plan;
        for gpu in fresh.plan.members() {
            let merges = split == Split::Hybrid || split == Split::SortLast && primary == Some(gpu);
            self.compositor.prepare(&self.gpus[gpu], merges, samples > 1)?;
        }
        self.duties.retain(|last| !fresh.plan.mask().contains(last.gpu.index()));
        self.renderer.prepare(&duties)?;
        self.duties.extend(duties);
        Ok(())
    }

    /// Whether a GPU gets new data, which may not fit beside the old and the frames that hold it.
    pub(super) fn is_tight(&self, fresh: &Division) -> bool {
        self.fitting().duties(fresh).into_iter().flatten().any(|duty| {
            let covers = |last: &Duty| {
                let (old, new) = (&last.data, &duty.data);
                last.gpu.index() == duty.gpu.index()
                    && (new.is_empty() || old.start <= new.start && new.end <= old.end)
                    && duty.tasks.iter().all(|task| last.tasks.contains(task))
            };
            let both = duty.gpu.memory_usage().bytes + self.renderer.memory(&duty);
            both > duty.room && !self.duties.iter().any(covers)
        })
    }

    /// Takes in an allocation that failed under `division`, or under the one in force.
    pub(super) fn lower_room(
        &mut self,
        division: Option<&Division>,
        failure: &quadriga_gpu::Error,
    ) {
        let (Some(division), Some(gpu)) = (division.or(self.plans.first()), self.culprit(failure))
        else {
            return;
        };
        let needed = self.fitting().need(&division.plan, gpu, division.data(gpu));
        self.room.lower(gpu, needed, failure);
        self.is_prepared = false;
    }

    /// Whether the next fitting will have learnt from this failure.
    pub(super) fn is_explained(&self, failure: &quadriga_gpu::Error) -> bool {
        self.culprit(failure).is_some()
    }

    fn culprit(&self, failure: &quadriga_gpu::Error) -> Option<usize> {
        let quadriga_gpu::Error::OutOfMemory { gpu: label, .. } = failure else { return None };
        let has_room = |&gpu: &usize| self.room.of(gpu) > 0;
        self.gpus.iter().position(|gpu| gpu.to_string() == *label).filter(has_room)
    }

    fn fitting(&self) -> Fitting<'_, R> {
        let Self { gpus, renderer, room, size, pilot, .. } = self;
        Fitting { gpus, renderer, room, size: *size, speeds: pilot.speeds() }
    }

    pub(super) fn loss_among(&self, gpus: GpuMask) -> Option<quadriga_gpu::Error> {
        gpus.iter().find_map(|gpu| self.gpus[gpu].check().err())
    }
}
