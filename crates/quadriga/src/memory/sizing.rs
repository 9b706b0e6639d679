//! Whether a render is sure to fit, and which changes would make it so.

use std::cmp::Reverse;
use std::rc::Rc;

use quadriga_gpu::{Gpu, GpuMask, Gpus, Rect};

use super::bound::UpperBound;
use super::plain_layers::PlainLayers;
use super::shortfall::{MIB, Remedies};
use super::{Shortfall, resident};
use crate::active_plan::ActivePlan;
use crate::balance::ALL_DATA;
use crate::split::POOLING_SPLIT;
use crate::tile_grid::least_tile_side;
use crate::{DryRun, Error, Plan, Renderer, Split, Window};

/// No picture smaller than this is worth suggesting.
const SMALLEST_PICTURE: u32 = 32;

/// The error for a render that does not fit. `failure` is the allocation that showed it, if any.
pub(crate) fn out_of_memory<R: Renderer>(
    sizing: &Sizing,
    renderer: &R,
    failure: Option<quadriga_gpu::Error>,
) -> Error {
    Error::Memory(Box::new(match renderer.dry_run() {
        Some(mut dry_run) => sizing.shortfall(&mut *dry_run, failure),
        None => sizing.shortfall(&mut PlainLayers(renderer), failure),
    }))
}

/// A render whose memory is in question. It is public for the `quadriga` program alone.
#[doc(hidden)]
#[derive(Clone)]
#[non_exhaustive]
pub struct Sizing {
    gpus: Gpus,
    plan: Plan,
    size: [u32; 2],
    /// If the picture may be drawn in tiles, the side that they should not have to fall below.
    pub tile_side: Option<u32>,
    /// Each set of GPUs that the render must be able to do without, beside those that are lost.
    pub losses: Vec<GpuMask>,
    /// What the caller itself holds on each GPU.
    pub reserved_bytes: u64,
    /// Whether a shortfall lists the remedies, which take many dry runs to find.
    pub(crate) finds_remedies: bool,
}

impl Sizing {
    /// For whole pictures of this size, under the plan as the user gave it.
    pub fn new(gpus: &Gpus, plan: Plan, size: [u32; 2]) -> Self {
        let gpus = gpus.clone();
        Self {
            gpus,
            plan,
            size,
            tile_side: None,
            losses: Vec::new(),
            reserved_bytes: 0,
            finds_remedies: true,
        }
    }

    /// Whether it fits whatever the camera sees and however the GPUs' timings fall.
    pub fn is_sure_to_fit(&self, renderer: &mut dyn DryRun) -> bool {
        let bound = self.bound(renderer);
        self.fits(renderer, &bound, &self.plan)
    }

    /// The way to divide the data that fits with the most room to spare, if any is sure to fit.
    pub(crate) fn safest_plan(&self, renderer: &mut dyn DryRun) -> Option<ActivePlan> {
        let bound = self.bound(renderer);
        let mut safest = self.fit(renderer, &bound, &self.plan, self.lost())?;
        // Ever more of each budget is left spare, from a 64th to a half.
        for divisor in [64, 32, 16, 8, 4, 2] {
            let tighter = bound.with_budgets(|budget| budget - budget / divisor);
            match self.fit(renderer, &tighter, &self.plan, self.lost()) {
                Some(active) => safest = active,
                None => break,
            }
        }
        Some(safest)
    }

    /// What is short, with the remedies that are sure to work. `failure` is the allocation that
    /// showed it, if one did.
    pub fn shortfall(
        &self,
        renderer: &mut dyn DryRun,
        failure: Option<quadriga_gpu::Error>,
    ) -> Shortfall {
        let bound = self.bound(renderer);
        let candidates = self.candidates(&bound, &self.plan, self.lost());
        let plan = candidates.first().cloned().unwrap_or_default();
        let last_tried = candidates.last().unwrap_or(&plan);
        let primary = plan.primary_gpu();
        let frame_bytes = bound.frame_bytes(renderer, &plan, None).map_or(0, |all| all[primary]);
        let budget_of = |gpu: usize| (gpu, self.gpus[gpu].memory_usage().budget_bytes);
        // If it should have fitted, something else has taken the memory, and no figure would hold.
        let has_remedies = self.finds_remedies
            && !self.fits(renderer, &bound, &self.plan)
            && (failure.is_none() || renderer.is_upper_bound());
        Shortfall {
            split: last_tried.split,
            split_name: last_tried.strategy().name(),
            divides_data: last_tried.divides_data(),
            size: bound.size,
            data_bytes: bound.data_bytes(renderer, &plan, primary, ALL_DATA),
            frame_bytes: bound.beside_data(&plan, primary, frame_bytes) + self.reserved_bytes,
            available: plan.members().into_iter().map(budget_of).collect(),
            enough_bytes: has_remedies.then(|| self.enough_bytes(renderer, &bound)).flatten(),
            fits_divided: has_remedies && self.fits(renderer, &bound, &self.divided()),
            failure,
            is_tile: bound.window.is_some(),
            is_upper_bound: renderer.is_upper_bound(),
            remedies: Remedies {
                gpus: has_remedies.then(|| self.gpus_needed(renderer, &bound)).flatten(),
                gpus_need_sort_last: self.on_more_gpus().split != self.plan.split
                    || self.plan.shares.is_some(),
                size: has_remedies.then(|| self.smaller_picture(renderer)).flatten(),
            },
        }
    }

    fn lost(&self) -> GpuMask {
        self.gpus.iter().filter(|gpu| gpu.is_lost()).map(Gpu::index).collect()
    }

    /// Each set of GPUs that the render must do without, those that are lost included.
    fn all_losses(&self) -> impl Iterator<Item = GpuMask> {
        let lost = self.lost();
        self.losses.iter().copied().filter(move |&other| other != lost).chain([lost])
    }

    /// The real GPUs, with the picture or one of its tiles.
    fn bound(&self, renderer: &dyn DryRun) -> UpperBound<'_> {
        let picture = self.plan.eye_size(self.size);
        let tile = self.tile_side.map(|side| {
            let reach = renderer.post_reach(&(), picture).unwrap_or(0);
            let side = least_tile_side(picture, reach).max(side);
            Rect::sized(picture[0].min(side), picture[1].min(side))
        });
        let window = tile.map(|area| Window { picture, area }).filter(|it| !it.is_whole());
        let eyes = self.plan.eye_count();
        let budget =
            |gpu: &Gpu| gpu.memory_usage().budget_bytes.saturating_sub(self.reserved_bytes);
        UpperBound {
            gpus: self.gpus.iter().collect(),
            budgets: self.gpus.iter().map(budget).collect(),
            size: window.map_or(self.size, |it| [it.area.width * eyes, it.area.height]),
            window,
            dry_runs: Rc::default(),
        }
    }

    /// The resolved plans that a team tries for `requested` without the `lost` GPUs, in its order.
    fn candidates(&self, bound: &UpperBound<'_>, requested: &Plan, lost: GpuMask) -> Vec<Plan> {
        let working: GpuMask = bound.mask().iter().filter(|&gpu| !lost.contains(gpu)).collect();
        let Ok(first) = requested.clone().resolved_on(bound.mask(), working) else {
            return Vec::new();
        };
        if !requested.is_auto() || first.mask().len() == 1 {
            return vec![first];
        }
        let largest = first.mask().iter().min_by_key(|&gpu| Reverse(bound.budgets[gpu]));
        let primary = requested.primary.filter(|&primary| working.contains(primary)).or(largest);
        let divided = Plan { split: POOLING_SPLIT, primary, ..first.clone() };
        vec![first, divided]
    }

    fn fit(
        &self,
        renderer: &mut dyn DryRun,
        bound: &UpperBound<'_>,
        requested: &Plan,
        lost: GpuMask,
    ) -> Option<ActivePlan> {
        self.candidates(bound, requested, lost).iter().find_map(|plan| bound.fit(renderer, plan))
    }

    fn fits(&self, renderer: &mut dyn DryRun, bound: &UpperBound<'_>, requested: &Plan) -> bool {
        self.all_losses().all(|lost| self.fit(renderer, bound, requested, lost).is_some())
    }

    /// Balanced sort-last on all GPUs.
    fn divided(&self) -> Plan {
        Plan { split: POOLING_SPLIT, shares: None, gpus: None, ..self.plan.clone() }
    }

    /// The plan under which more GPUs hold more.
    fn on_more_gpus(&self) -> Plan {
        let split = if self.plan.is_auto() { Split::Auto } else { POOLING_SPLIT };
        Plan { split, primary: None, ..self.divided() }
    }

    /// The least budget for every GPU that is sure to be enough, in whole mebibytes.
    fn enough_bytes(&self, renderer: &mut dyn DryRun, bound: &UpperBound<'_>) -> Option<u64> {
        /// A dry run of a large scene takes a while, so the search ends this near the least.
        const PRECISION: u64 = 32;
        const MOST_MIB: u64 = 1 << 30;
        let mut suffices = |mib: u64| {
            let bound = bound.with_budgets(|_| (mib * MIB).saturating_sub(self.reserved_bytes));
            self.fits(renderer, &bound, &self.plan)
        };
        let mut too_few = (bound.budgets.iter().min()? + self.reserved_bytes) / MIB;
        let mut enough = 2 * too_few.max(1);
        while !suffices(enough) {
            too_few = enough;
            enough *= 2;
            if enough > MOST_MIB {
                return None;
            }
        }
        while enough - too_few > (enough / PRECISION).max(1) {
            let middle = enough.midpoint(too_few);
            if suffices(middle) {
                enough = middle;
            } else {
                too_few = middle;
            }
        }
        Some(enough * MIB)
    }

    /// How many GPUs like the one with the most memory are sure to hold the data between them.
    fn gpus_needed(&self, renderer: &mut dyn DryRun, bound: &UpperBound<'_>) -> Option<u64> {
        /// The primary holds less than the others, and the more of them there are, the less.
        const MOST_EXTRA: usize = 4;
        let largest = bound.mask().iter().max_by_key(|&gpu| bound.budgets[gpu])?;
        let like_it = |count: usize| UpperBound {
            gpus: vec![bound.gpus[largest]; count],
            budgets: vec![bound.budgets[largest]; count],
            dry_runs: Rc::default(),
            ..bound.clone()
        };
        // No fewer will do than would if each had as much room as a GPU that only sends its layer.
        let pair = like_it(2);
        let plan = Plan { primary: None, ..self.divided() }.resolved(pair.mask()).ok()?;
        let sender = 1;
        let frame_bytes = pair.frame_bytes(renderer, &plan, None)?[sender];
        let fewest = resident::count_needed(GpuMask::CAPACITY, |data| {
            pair.fits(renderer, &plan, sender, data, frame_bytes)
        })?;
        let most_lost = self.all_losses().map(|lost| lost.len()).max()?;
        let fewest = (fewest + most_lost).max(bound.gpus.len() + 1);
        (fewest..=(fewest + MOST_EXTRA).min(GpuMask::CAPACITY))
            .find(|&count| self.fits(renderer, &like_it(count), &self.on_more_gpus()))
            .map(|count| count as u64)
    }

    /// The largest picture that is sure to fit, of those with a half, a quarter and so on of its sides.
    fn smaller_picture(&self, renderer: &mut dyn DryRun) -> Option<[u32; 2]> {
        (1..u32::BITS)
            .map(|halvings| self.size.map(|side| (side >> halvings).max(1)))
            .filter(|&[width, height]| width.max(height) >= SMALLEST_PICTURE)
            // From the smallest up, so that one dry run shows when no size would help.
            .rev()
            .take_while(|&size| Self { size, ..self.clone() }.is_sure_to_fit(renderer))
            .last()
    }
}
