//! Decides by the quick estimate whether a plan fits, and which data each GPU then holds.

use std::cmp::Reverse;
use std::ops::Range;

use quadriga_gpu::{GpuMask, Gpus};

use super::{MemoryBudget, estimate, resident};
use crate::active_plan::ActivePlan;
use crate::balance::{ALL_DATA, NO_DATA};
use crate::split::POOLING_SPLIT;
use crate::{Duty, Plan, Renderer, Result, Split};

/// All that decides whether a plan fits.
pub(crate) struct Fitter<'a, R> {
    gpus: &'a Gpus,
    renderer: &'a R,
    budget: &'a MemoryBudget,
    size: [u32; 2],
    /// By GPU index.
    speeds: Vec<f64>,
}

impl<'a, R: Renderer> Fitter<'a, R> {
    /// For frames of this size. `speeds` are by GPU index.
    pub fn new(
        gpus: &'a Gpus,
        renderer: &'a R,
        budget: &'a MemoryBudget,
        size: [u32; 2],
        speeds: Vec<f64>,
    ) -> Self {
        Self { gpus, renderer, budget, size, speeds }
    }

    /// Starts a resolved plan with each GPU confined to data that it has room for, if it fits.
    pub fn fit(&self, plan: &Plan) -> Option<ActivePlan> {
        let unconfined = ActivePlan::new(plan.clone(), &self.speeds);
        if !plan.divides_data() || plan.shares.is_some() {
            return self.if_it_fits(unconfined);
        }
        let frames = unconfined.frames_in_flight() as u64;
        // Twice what the frames should take stays free of data that serves only for balancing.
        let is_ample = |gpu: usize, data: Range<f64>| self.fits(plan, gpu, data, 2 * frames);
        let mut ranges = vec![ALL_DATA; self.gpus.len()];
        for group in plan.data_groups() {
            if group.iter().all(|&gpu| is_ample(gpu, ALL_DATA)) {
                continue;
            }
            let speeds: Vec<f64> = group.iter().map(|&gpu| self.speeds[gpu]).collect();
            let own = [frames, 1].into_iter().find_map(|frames| {
                resident::divide(&speeds, |at, data| self.fits(plan, group[at], data, frames))
            })?;
            let wide = resident::widen(&own, |at, data| is_ample(group[at], data));
            group.iter().zip(wide).for_each(|(&gpu, data)| ranges[gpu] = data);
        }
        let is_confined = ranges.iter().any(|data| *data != ALL_DATA);
        let ranges = is_confined.then_some(ranges);
        self.if_it_fits(ActivePlan::confined(plan.clone(), &self.speeds, ranges))
    }

    /// Starts an earlier plan afresh with the data that its GPUs had then, if that still fits.
    pub fn fit_again(&self, earlier: &ActivePlan) -> Option<ActivePlan> {
        self.if_it_fits(earlier.restarted(&self.speeds))
    }

    /// The plan for [`Split::Auto`] to start from when its usual one does not fit, if any does.
    /// It first leaves out the GPUs that have no room for a frame, and then divides the data.
    pub fn fit_any(&self, requested: &Plan) -> Result<Option<ActivePlan>> {
        let working = self.gpus.working();
        let primary = requested.primary.filter(|&primary| working.contains(primary));
        let mut plan = Plan { primary, ..requested.clone() };
        if plan.gpus.is_none() && plan.shares.is_none() {
            let fits_a_frame =
                |&gpu: &usize| Some(gpu) == primary || self.fits(&Plan::default(), gpu, NO_DATA, 1);
            let able: GpuMask = working.iter().filter(fits_a_frame).collect();
            plan.gpus = (!able.is_empty()).then_some(able);
        }
        if let Some(fitted) = self.fit(&plan.clone().resolved_on(self.gpus.mask(), working)?) {
            return Ok(Some(fitted));
        }
        // The primary holds the others' layers too, so it should be the GPU with the most memory.
        let members = plan.gpus.unwrap_or(self.gpus.mask());
        let largest = members.iter().min_by_key(|&gpu| Reverse(self.budget.of(gpu)));
        let split = if members.len() > 1 { POOLING_SPLIT } else { Split::Single };
        let divided = Plan { split, primary: primary.or(largest), ..plan };
        Ok(self.fit(&divided.resolved_on(self.gpus.mask(), self.gpus.working())?))
    }

    /// What a plan asks of each GPU, unless that is more than one of them has room for.
    pub fn duties(&self, active: &ActivePlan) -> Option<Vec<Duty>> {
        let plan = active.plan();
        let frames = active.frames_in_flight() as u64;
        let duty = |gpu: usize| {
            let duty = self.duty(plan, gpu, active.data(gpu));
            let budget = self.budget.of(gpu);
            // A clean start lets the renderer keep nothing beyond what it needs.
            let spare = if self.budget.is_clean_start_due() {
                0
            } else {
                budget.saturating_sub(self.beside_data(plan, gpu, frames))
            };
            let needed = self.renderer.memory(&duty);
            let fits = needed + self.beside_data(plan, gpu, 1) <= budget;
            fits.then(|| Duty { room: spare.max(needed), ..duty })
        };
        plan.members().into_iter().map(duty).collect()
    }

    /// What a plan asks of a GPU that holds this data, with all of its budget as the room.
    pub fn duty(&self, plan: &Plan, gpu: usize, data: Range<f64>) -> Duty {
        Duty::new(plan, &self.gpus[gpu], data, self.budget.of(gpu))
    }

    /// What a GPU must hold to draw one frame of a plan.
    pub fn needed_bytes(&self, active: &ActivePlan, gpu: usize) -> u64 {
        let duty = self.duty(active.plan(), gpu, active.data(gpu));
        self.renderer.memory(&duty) + self.beside_data(active.plan(), gpu, 1)
    }

    /// The most of the data, from its start, that every GPU can hold beside some frames.
    pub fn common_share(&self, frames: u64) -> f64 {
        let plan = Plan::default();
        let all_fit = |end| (0..self.gpus.len()).all(|gpu| self.fits(&plan, gpu, 0.0..end, frames));
        resident::furthest(0.0, 1.0, all_fit)
    }

    /// Returns the plan if each of its GPUs has room for its duty.
    pub fn if_it_fits(&self, active: ActivePlan) -> Option<ActivePlan> {
        self.duties(&active).is_some().then_some(active)
    }

    fn fits(&self, plan: &Plan, gpu: usize, data: Range<f64>, frames: u64) -> bool {
        let data_bytes = self.renderer.memory(&self.duty(plan, gpu, data));
        data_bytes + self.beside_data(plan, gpu, frames) <= self.budget.of(gpu)
    }

    fn beside_data(&self, plan: &Plan, gpu: usize, frames: u64) -> u64 {
        estimate::beside_data(plan, gpu, self.size, self.budget.of(gpu), frames)
    }
}
