//! Fits a plan into the GPUs' memory before anything is uploaded.
//!
//! What the renderer holds is known from [`Renderer::memory`]. What frames take is estimated in two
//! ways. A quick estimate on the low side decides what is tried, and an allocation that fails lowers
//! that GPU's [`Room`] for the next fitting. When that leads nowhere, a [`DryRun`] gives an upper
//! bound, from which come the last attempt and the advice of a [`Shortfall`].

mod bound;
mod dry_run;
mod holdings;
mod room;
mod shortfall;
mod sizing;

use std::ops::Range;

use quadriga_gpu::Gpus;

pub use dry_run::DryRun;
pub(crate) use dry_run::PlainLayers;
pub(crate) use room::{Restart, Room};
pub use shortfall::Shortfall;
pub use sizing::Sizing;

use crate::division::Division;
use crate::split::groups;
use crate::{Duty, Error, Plan, Renderer, Result, Split};

/// The refusal of a render that does not fit. `failure` is the allocation that showed it, if any.
pub(crate) fn refusal<R: Renderer>(
    sizing: &Sizing,
    renderer: &R,
    failure: Option<quadriga_gpu::Error>,
) -> Error {
    Error::Memory(Box::new(match renderer.dry_run() {
        Some(mut dry_run) => sizing.shortfall(&mut *dry_run, failure),
        None => sizing.shortfall(&mut PlainLayers(renderer), failure),
    }))
}

/// What a GPU with this budget holds that is no resource of a scene or a frame: the unused ends of
/// blocks, and the buffers that uploads and commands pass through.
fn unused_bytes(budget: u64) -> u64 {
    const BUFFERS: u64 = 640 << 10;
    budget / 32 + BUFFERS
}

/// About what a GPU with this budget holds beside its data, for so many frames of plain layers.
fn beside_data(plan: &Plan, gpu: usize, size: [u32; 2], budget: u64, frames: u64) -> u64 {
    let merged = groups(plan).into_iter().find(|group| group[0] == gpu);
    let senders = merged.map_or(0, |group| group.len() as u64 - 1);
    // Colour, depth and the copy that leaves; then a received layer, and what each link holds.
    let pixel = 12 + 8 * senders.min(1) + 4 * senders + 8 * u64::from(plan.samples > 1);
    let pixels = u64::from(size[0]) * u64::from(size[1]);
    frames * pixel * pixels + unused_bytes(budget)
}

/// All that decides whether a plan fits.
pub(crate) struct Fitting<'a, R> {
    pub gpus: &'a Gpus,
    pub renderer: &'a R,
    pub room: &'a Room,
    pub size: [u32; 2],
    /// By GPU index.
    pub speeds: Vec<f64>,
}

impl<R: Renderer> Fitting<'_, R> {
    /// The plan for [`Split::Auto`] to start from when its usual one does not fit, if any does.
    pub fn fit_any(&self, wish: &Plan) -> Result<Option<Division>> {
        let primary = wish.primary.filter(|&primary| self.gpus.working().contains(primary));
        let mut wish = Plan { primary, ..wish.clone() };
        if wish.gpus.is_none() && wish.shares.is_none() {
            let fits_a_frame = |&gpu: &usize| {
                Some(gpu) == wish.primary || self.fits(&Plan::default(), gpu, 0.0..0.0, 1)
            };
            let able = self.gpus.working().iter().filter(fits_a_frame);
            wish.gpus =
                Some(able.collect()).filter(|able: &quadriga_gpu::GpuMask| !able.is_empty());
        }
        let members = wish.gpus.unwrap_or(self.gpus.mask());
        let whole = wish.clone().settled(self.gpus.mask())?.within(self.gpus.working());
        if let Some(division) = self.fit(&whole.settled(self.gpus.mask())?) {
            return Ok(Some(division));
        }
        // The primary holds the others' layers too.
        let roomiest = members.iter().min_by_key(|&gpu| std::cmp::Reverse(self.room.of(gpu)));
        let split = if members.len() > 1 { Split::SortLast } else { Split::Single };
        let divided = Plan { split, primary: wish.primary.or(roomiest), ..wish };
        let divided = divided.settled(self.gpus.mask())?.within(self.gpus.working());
        Ok(self.fit(&divided.settled(self.gpus.mask())?))
    }

    /// What a division asks of each GPU, unless that is more than one has room for.
    pub fn duties(&self, division: &Division) -> Option<Vec<Duty>> {
        let (plan, frames) = (&division.plan, division.dealer.frames_in_flight() as u64);
        let duty = |gpu: usize| {
            let duty = self.duty(plan, gpu, division.data(gpu));
            let spare = match self.room.restart {
                Restart::Due => 0,
                _ => self.room.of(gpu).saturating_sub(self.beside_data(plan, gpu, frames)),
            };
            let needed = self.renderer.memory(&duty);
            (needed + self.beside_data(plan, gpu, 1) <= self.room.of(gpu))
                .then(|| Duty { room: spare.max(needed), ..duty })
        };
        plan.members().into_iter().map(duty).collect()
    }

    /// What a GPU must hold to draw one frame of this data.
    pub fn need(&self, plan: &Plan, gpu: usize, data: Range<f64>) -> u64 {
        self.renderer.memory(&self.duty(plan, gpu, data)) + self.beside_data(plan, gpu, 1)
    }

    /// The most of the data, from its start, that every GPU can hold beside some frames.
    pub fn common_share(&self, frames: u64) -> f64 {
        let plan = Plan::default();
        let all_fit = |end| (0..self.gpus.len()).all(|gpu| self.fits(&plan, gpu, 0.0..end, frames));
        holdings::furthest(0.0, 1.0, all_fit)
    }

    pub fn duty(&self, plan: &Plan, gpu: usize, data: Range<f64>) -> Duty {
        Duty::under(plan, &self.gpus[gpu], data, self.room.of(gpu))
    }

    /// A settled plan at work, with each GPU confined to data that it has room for.
    pub fn fit(&self, plan: &Plan) -> Option<Division> {
        let free = Division::new(plan.clone(), &self.speeds);
        if !plan.divides_data() || plan.shares.is_some() {
            return self.duties(&free).map(|_| free);
        }
        let frames = free.dealer.frames_in_flight() as u64;
        // Twice what the frames should take stays free of data that serves only for balancing.
        let is_ample = |gpu: usize, data: Range<f64>| self.fits(plan, gpu, data, 2 * frames);
        let mut held = vec![0.0..1.0; self.gpus.len()];
        for group in groups(plan) {
            if group.iter().all(|&gpu| is_ample(gpu, 0.0..1.0)) {
                continue;
            }
            let speeds: Vec<f64> = group.iter().map(|&gpu| self.speeds[gpu]).collect();
            let own = [frames, 1].into_iter().find_map(|frames| {
                holdings::divide(&speeds, |at, data| self.fits(plan, group[at], data, frames))
            })?;
            let wide = holdings::widen(&own, |at, data| is_ample(group[at], data));
            group.iter().zip(wide).for_each(|(&gpu, data)| held[gpu] = data);
        }
        let is_confined = held.iter().any(|data| *data != (0.0..1.0));
        let division = Division::confined(plan.clone(), &self.speeds, is_confined.then_some(held));
        self.duties(&division).map(|_| division)
    }

    fn fits(&self, plan: &Plan, gpu: usize, data: Range<f64>, frames: u64) -> bool {
        let held = self.renderer.memory(&self.duty(plan, gpu, data));
        held + self.beside_data(plan, gpu, frames) <= self.room.of(gpu)
    }

    fn beside_data(&self, plan: &Plan, gpu: usize, frames: u64) -> u64 {
        beside_data(plan, gpu, self.size, self.room.of(gpu), frames)
    }
}
