//! Whether a render is sure to fit, and which changes would make it so.

use std::cmp::Reverse;
use std::rc::Rc;

use quadriga_gpu::{Gpu, GpuMask, Gpus, Rect};

use super::bound::Bound;
use super::shortfall::{MIB, Remedies};
use super::{DryRun, Shortfall, holdings};
use crate::division::Division;
use crate::tile_grid::least_tile_side;
use crate::{Eye, Plan, Split, Window};

/// No picture smaller than this is worth suggesting.
const SMALLEST_PICTURE: u32 = 32;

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
}

impl Sizing {
    /// For whole pictures of this size, under the plan as the user gave it.
    pub fn new(gpus: &Gpus, plan: Plan, size: [u32; 2]) -> Self {
        let gpus = gpus.clone();
        Self { gpus, plan, size, tile_side: None, losses: Vec::new(), reserved_bytes: 0 }
    }

    /// Whether it fits whatever the camera sees and however the GPUs' timings fall.
    pub fn is_sure_to_fit(&self, renderer: &mut dyn DryRun) -> bool {
        let bound = self.bound(renderer);
        self.fits(renderer, &bound, &self.plan)
    }

    /// The division that fits with the most room to spare, if any is sure to fit.
    pub(crate) fn safest_division(&self, renderer: &mut dyn DryRun) -> Option<Division> {
        let bound = self.bound(renderer);
        let mut safest = self.division(renderer, &bound, &self.plan, self.lost())?;
        for spare in [64, 32, 16, 8, 4, 2] {
            let tighter = bound.with_budgets(|budget| budget - budget / spare);
            match self.division(renderer, &tighter, &self.plan, self.lost()) {
                Some(division) => safest = division,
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
        let primary = plan.primary_gpu();
        let frame_bytes = bound.frame_bytes(renderer, &plan, None).map_or(0, |all| all[primary]);
        let budget_of = |gpu: usize| (gpu, self.gpus[gpu].memory_usage().budget_bytes);
        // If it should have fitted, something else has taken the memory, and no figure would hold.
        let is_explained = !self.fits(renderer, &bound, &self.plan)
            && (failure.is_none() || renderer.is_upper_bound());
        Shortfall {
            split: candidates.last().unwrap_or(&plan).split,
            size: bound.size,
            data_bytes: bound.data_bytes(renderer, &plan, primary, 0.0..1.0),
            frame_bytes: bound.beside_data(&plan, primary, frame_bytes) + self.reserved_bytes,
            available: plan.members().into_iter().map(budget_of).collect(),
            enough_bytes: is_explained.then(|| self.enough_bytes(renderer, &bound)).flatten(),
            fits_divided: is_explained && self.fits(renderer, &bound, &self.divided()),
            failure,
            is_tile: bound.window.is_some(),
            is_upper_bound: renderer.is_upper_bound(),
            remedies: Remedies {
                gpus: is_explained.then(|| self.gpus_needed(renderer, &bound)).flatten(),
                gpus_need_sort_last: self.on_more_gpus().split != self.plan.split
                    || self.plan.shares.is_some(),
                size: is_explained.then(|| self.smaller_picture(renderer)).flatten(),
            },
        }
    }

    fn lost(&self) -> GpuMask {
        self.gpus.iter().filter(|gpu| gpu.is_lost()).map(Gpu::index).collect()
    }

    fn all_losses(&self) -> impl Iterator<Item = GpuMask> {
        let lost = self.lost();
        self.losses.iter().copied().filter(move |&other| other != lost).chain([lost])
    }

    /// The real GPUs, with the picture or one of its tiles.
    fn bound(&self, renderer: &dyn DryRun) -> Bound<'_> {
        let picture = self.plan.eye_size(self.size);
        let tile = self.tile_side.map(|side| {
            let reach = renderer.post_reach(&(), picture).unwrap_or(0);
            let side = least_tile_side(picture, reach).max(side);
            Rect::sized(picture[0].min(side), picture[1].min(side))
        });
        let window = tile.map(|area| Window { picture, area }).filter(|it| !it.is_whole());
        let eyes = Eye::all(self.plan.stereo).len() as u32;
        let budget =
            |gpu: &Gpu| gpu.memory_usage().budget_bytes.saturating_sub(self.reserved_bytes);
        Bound {
            gpus: self.gpus.iter().collect(),
            budgets: self.gpus.iter().map(budget).collect(),
            size: window.map_or(self.size, |it| [it.area.width * eyes, it.area.height]),
            window,
            dry_runs: Rc::default(),
        }
    }

    /// The settled plans that a team tries for `wish` without the `lost` GPUs, in its order.
    fn candidates(&self, bound: &Bound<'_>, wish: &Plan, lost: GpuMask) -> Vec<Plan> {
        let working: GpuMask = bound.mask().iter().filter(|&gpu| !lost.contains(gpu)).collect();
        let settle = |plan: Plan| {
            plan.settled(bound.mask()).ok()?.within(working).settled(bound.mask()).ok()
        };
        let Some(first) = settle(wish.clone()) else { return Vec::new() };
        if wish.split != Split::Auto || first.mask().len() == 1 {
            return vec![first];
        }
        let roomiest = first.mask().iter().min_by_key(|&gpu| Reverse(bound.budgets[gpu]));
        let primary = wish.primary.filter(|&primary| working.contains(primary)).or(roomiest);
        let divided = Plan { split: Split::SortLast, primary, ..first.clone() };
        vec![first, divided]
    }

    fn division(
        &self,
        renderer: &mut dyn DryRun,
        bound: &Bound<'_>,
        wish: &Plan,
        lost: GpuMask,
    ) -> Option<Division> {
        self.candidates(bound, wish, lost).iter().find_map(|plan| bound.division(renderer, plan))
    }

    fn fits(&self, renderer: &mut dyn DryRun, bound: &Bound<'_>, wish: &Plan) -> bool {
        self.all_losses().all(|lost| self.division(renderer, bound, wish, lost).is_some())
    }

    /// Balanced sort-last on all GPUs.
    fn divided(&self) -> Plan {
        Plan { split: Split::SortLast, shares: None, gpus: None, ..self.plan.clone() }
    }

    /// The plan under which more GPUs hold more.
    fn on_more_gpus(&self) -> Plan {
        let split = if self.plan.split == Split::Auto { Split::Auto } else { Split::SortLast };
        Plan { split, primary: None, ..self.divided() }
    }

    /// The least budget for every GPU that is sure to be enough, in whole mebibytes.
    fn enough_bytes(&self, renderer: &mut dyn DryRun, bound: &Bound<'_>) -> Option<u64> {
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
            enough = Some(2 * enough).filter(|&mib| mib <= MOST_MIB)?;
        }
        while enough - too_few > (enough / PRECISION).max(1) {
            let middle = enough.midpoint(too_few);
            *(if suffices(middle) { &mut enough } else { &mut too_few }) = middle;
        }
        Some(enough * MIB)
    }

    /// How many GPUs like the roomiest are sure to hold the data between them.
    fn gpus_needed(&self, renderer: &mut dyn DryRun, bound: &Bound<'_>) -> Option<u64> {
        /// The primary holds less than the others, and the more of them there are, the less.
        const MOST_EXTRA: usize = 4;
        let roomiest = bound.mask().iter().max_by_key(|&gpu| bound.budgets[gpu])?;
        let like_it = |count: usize| Bound {
            gpus: vec![bound.gpus[roomiest]; count],
            budgets: vec![bound.budgets[roomiest]; count],
            dry_runs: Rc::default(),
            ..bound.clone()
        };
        // No fewer will do than would if each had as much room as a GPU that only sends its layer.
        let pair = like_it(2);
        let plan = Plan { primary: None, ..self.divided() }.settled(pair.mask()).ok()?;
        let frame_bytes = pair.frame_bytes(renderer, &plan, None)?[1];
        let fewest = holdings::count_needed(GpuMask::CAPACITY, |data| {
            pair.fits(renderer, &plan, 1, data, frame_bytes)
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
