//! Putting a plan in force, on the GPUs that work and within their memory.

use std::time::Instant;

use quadriga_gpu::{GpuMask, Gpus};
use tracing::debug;

use super::in_flight::FramesInFlight;
use super::output::Output;
use super::plans::Plans;
use super::residency::Residency;
use crate::active_plan::ActivePlan;
use crate::composite::Compositor;
use crate::memory::{Fitter, MemoryBudget, Sizing, out_of_memory};
use crate::planner::AutoTuner;
use crate::tile_grid::SMALLEST_TILE;
use crate::{Error, Plan, Renderer, Result};

/// The parts of a team that a change of plan involves, borrowed for one attempt.
pub(super) struct Activation<'a, R: Renderer> {
    pub gpus: &'a Gpus,
    pub renderer: &'a mut R,
    pub compositor: &'a Compositor,
    pub output: &'a Output,
    pub frames: &'a mut FramesInFlight<R::View>,
    pub plans: &'a mut Plans,
    pub residency: &'a mut Residency,
    pub tuner: &'a mut AutoTuner,
}

/// How an attempt to put a plan in force has ended, other than in an error.
pub(super) enum Attempt {
    Succeeded,
    /// The pending frames hold memory that the plan needs, so they must finish first.
    NeedsIdleGpus,
    /// A GPU was lost or an allocation failed, and another attempt will allow for that.
    WorthRepeating,
}

impl<R: Renderer> Activation<'_, R> {
    /// Tries to put a resolved plan in force, less the GPUs that are lost. If it does not fit and
    /// the split was left to the team, another plan takes its place.
    pub fn attempt(&mut self, plan: &Plan) -> Result<Attempt> {
        let working = self.gpus.working();
        if working.is_empty()
            && let Some(loss) = first_loss(self.gpus, self.gpus.mask())
        {
            return Err(Error::NoGpuLeft(loss));
        }
        let loss = first_loss(self.gpus, plan.mask());
        let wanted = plan.restricted_to(working).resolved(self.gpus.mask())?;

        let fitted = self.fit_or_replace(&wanted)?;
        let needs_idle_gpus = match &fitted {
            Some(fresh) => self.must_evict_for(fresh),
            None => self.residency.budget().may_try_safest(),
        };
        if needs_idle_gpus && self.frames.pending_count() > 0 {
            return Ok(Attempt::NeedsIdleGpus);
        }
        let outcome = match fitted.or_else(|| self.fit_safest(&wanted)) {
            Some(fresh) => self.activate(fresh),
            None => Err(self.give_up(&wanted)),
        };

        if self.gpus.working() != working {
            return Ok(Attempt::WorthRepeating);
        }
        let Err(error) = outcome else {
            let active = self.plans.active().plan();
            if *active != wanted {
                let requested = self.plans.requested().clone();
                self.tuner.restart(requested, active, self.frames.next_number());
            }
            return Ok(Attempt::Succeeded);
        };
        if let Some(failure) = error.shortage()
            && self.residency.gpu_to_lower(self.gpus, failure).is_some()
        {
            return Ok(Attempt::WorthRepeating);
        }
        Err(match loss {
            Some(loss) => Error::Takeover { loss, cause: Box::new(error) },
            None => error,
        })
    }

    /// Puts a plan that the auto-tuner wants to try in force, and returns whether it has. No trial
    /// is worth dividing the data anew, which takes as long as loading it.
    pub fn attempt_trial(&mut self, plan: &Plan) -> bool {
        let Some(fresh) = self.fit(plan) else { return false };
        if self.plans.divides_data_anew(&fresh) || self.must_evict_for(&fresh) {
            return false;
        }
        let budget = self.residency.budget().clone();
        let is_active = self.activate(fresh).is_ok();
        // A trial that runs out of memory says nothing against the plan that was active.
        *self.residency.budget_mut() = budget;
        is_active
    }

    /// Notes an allocation that failed in a frame of the active plan.
    pub fn lower_budget(&mut self, failure: &quadriga_gpu::Error) {
        if let Some(gpu) = self.residency.gpu_to_lower(self.gpus, failure) {
            let needed = self.fitter().needed_bytes(self.plans.active(), gpu);
            self.residency.lower_budget(gpu, needed, failure);
        }
    }

    /// Fits a resolved plan. Under `auto`, any other that fits may take its place.
    fn fit_or_replace(&self, wanted: &Plan) -> Result<Option<ActivePlan>> {
        let requested = self.plans.requested();
        if !requested.is_auto() {
            return Ok(self.fit(wanted));
        }
        let plan = self.residency.budget().replacement_for(wanted).unwrap_or(wanted);
        match self.fit(plan) {
            Some(fitted) => Ok(Some(fitted)),
            None => self.fitter().fit_any(requested),
        }
    }

    /// Fits a resolved plan. It keeps the data that it had before, if that still fits.
    fn fit(&self, plan: &Plan) -> Option<ActivePlan> {
        let fitter = self.fitter();
        let as_before = self.plans.find(plan).and_then(|earlier| fitter.fit_again(earlier));
        as_before.or_else(|| fitter.fit(plan))
    }

    /// The last attempt: a plan that a dry run shows to fit, if there is one.
    fn fit_safest(&mut self, wanted: &Plan) -> Option<ActivePlan> {
        if !self.residency.budget().may_try_safest() {
            return None;
        }
        let mut dry_run = self.renderer.dry_run()?;
        let safest = self.sizing(wanted).safest_plan(&mut *dry_run)?;
        debug!("A dry run shows that {} is sure to fit.", safest.plan());
        self.residency.budget_mut().reset_for_safest(self.gpus, wanted, safest.plan());
        self.fitter().if_it_fits(safest)
    }

    /// The error for a resolved plan that does not fit. What the failed allocations have taught is
    /// forgotten, since the caller may go on with a lighter frame.
    fn give_up(&mut self, wanted: &Plan) -> Error {
        let budget = self.residency.budget_mut();
        let failure = budget.failure().cloned();
        *budget = MemoryBudget::new(self.gpus);
        budget.request_clean_start();
        let mut sizing = self.sizing(wanted);
        sizing.finds_remedies = self.residency.finds_remedies();
        out_of_memory(&sizing, self.renderer, failure)
    }

    /// Prepares for a plan that has just been fitted, and makes it the active one.
    fn activate(&mut self, fresh: ActivePlan) -> Result<()> {
        fresh.check()?;
        let began = Instant::now();
        if let Err(error) = self.prepare(&fresh) {
            self.residency.invalidate();
            if let Some(failure) = error.shortage()
                && let Some(gpu) = self.residency.gpu_to_lower(self.gpus, failure)
            {
                let needed = self.fitter().needed_bytes(&fresh, gpu);
                self.residency.lower_budget(gpu, needed, failure);
            }
            return Err(error);
        }
        debug!("Prepared for {} in {:.1?}.", fresh.plan(), began.elapsed());
        self.plans.activate(fresh);
        Ok(())
    }

    /// Opens the links, builds the compositor's pipelines and lets the renderer upload.
    fn prepare(&mut self, fresh: &ActivePlan) -> Result<()> {
        let duties = self.fitter().duties(fresh).expect("the plan has just been fitted");
        if self.must_evict_for(fresh) || self.residency.budget().is_clean_start_due() {
            self.frames.free_spare_memory();
            self.gpus.working().iter().for_each(|gpu| self.gpus[gpu].wait_idle());
        }
        for route in fresh.routes() {
            self.frames.open_link(route)?;
        }
        let plan = fresh.plan();
        let properties = plan.properties();
        for gpu in plan.members() {
            let only_sends = properties.merges_on_primary && gpu != plan.primary_gpu();
            let merges = properties.divides_data && !only_sends;
            self.compositor.prepare(&self.gpus[gpu], merges, plan.samples > 1)?;
        }
        self.residency.prepare(self.renderer, plan, duties)
    }

    /// Whether any GPU gets new data that may not fit beside what it holds.
    fn must_evict_for(&self, fresh: &ActivePlan) -> bool {
        let duties = self.fitter().duties(fresh).unwrap_or_default();
        duties.iter().any(|duty| self.residency.must_evict_for(self.renderer, duty))
    }

    /// The render that a memory error should describe: the plan as the user gave it, unless `wanted`
    /// is that of an earlier frame, and the whole picture if the frames are its tiles.
    fn sizing(&self, wanted: &Plan) -> Sizing {
        let requested = self.plans.requested();
        let is_for_request = requested.is_auto() || requested.strategy() == wanted.strategy();
        let plan = if is_for_request { requested } else { wanted };
        let Some([width, height]) = self.output.tiled_picture() else {
            return Sizing::new(self.gpus, plan.clone(), self.output.size());
        };
        let mut sizing = Sizing::new(self.gpus, plan.clone(), [width * plan.eye_count(), height]);
        sizing.tile_side = Some(SMALLEST_TILE);
        sizing
    }

    fn fitter(&self) -> Fitter<'_, R> {
        let budget = self.residency.budget();
        Fitter::new(self.gpus, self.renderer, budget, self.output.size(), self.tuner.speeds())
    }
}

/// What happened to the first of these GPUs that is lost, if any is.
pub(super) fn first_loss(gpus: &Gpus, among: GpuMask) -> Option<quadriga_gpu::Error> {
    among.iter().find_map(|gpu| gpus[gpu].check().err())
}
