//! An upper bound on the memory that a plan needs, from a dry run of its frame.
//!
//! It covers the frame that a team falls back on: one frame alone, assigned by the guessed speeds,
//! after all spare memory has been freed. So what fits by this bound fits whatever the timing.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use quadriga_gpu::{Gpu, GpuMask};
use quadriga_graph::Graph;

use super::estimate::{beside_data, overhead_bytes};
use crate::active_plan::ActivePlan;
use crate::assembly::assemble;
use crate::balance::{ALL_DATA, guessed_speed};
use crate::composite::Compositor;
use crate::renderer::all_tasks;
use crate::{DryRun, Duty, Plan, Portion, Window};

/// Dividing the data changes the frame a little, so the two are repeated until they agree.
const MOST_ROUNDS: usize = 4;

/// Real or supposed GPUs, and the frame that they are to draw.
#[derive(Clone)]
pub(super) struct UpperBound<'a> {
    /// By index, the real GPU that each is, or is like.
    pub gpus: Vec<&'a Gpu>,
    /// By index, the bytes that each may hold.
    pub budgets: Vec<u64>,
    /// The size of the frame's images.
    pub size: [u32; 2],
    /// What the frame shows, if it is a tile.
    pub window: Option<Window>,
    /// The dry runs made so far of this frame on these GPUs. They are kept because they hold for any
    /// budgets, and on a scene of a million objects each takes a second.
    pub dry_runs: Rc<RefCell<Vec<DryRunResult>>>,
}

/// The arguments and the result of [`UpperBound::frame_bytes`].
pub(super) struct DryRunResult {
    plan: Plan,
    resident: Option<Vec<Range<f64>>>,
    bytes: Vec<u64>,
}

impl UpperBound<'_> {
    pub fn mask(&self) -> GpuMask {
        GpuMask::first(self.gpus.len())
    }

    /// The same with each budget changed.
    pub fn with_budgets(&self, change: impl Fn(u64) -> u64) -> Self {
        Self { budgets: self.budgets.iter().copied().map(change).collect(), ..self.clone() }
    }

    /// Starts a resolved plan with its data divided so that it is sure to fit, if that can be done.
    pub fn fit(&self, renderer: &mut dyn DryRun, plan: &Plan) -> Option<ActivePlan> {
        let speeds = self.speeds();
        let mut resident = None;
        let mut frame_bytes = vec![0; self.gpus.len()];
        for _ in 0..MOST_ROUNDS {
            let active = ActivePlan::confined(plan.clone(), &speeds, resident.clone());
            let found = self.frame_bytes(renderer, plan, resident)?;
            frame_bytes.iter_mut().zip(found).for_each(|(most, bytes)| *most = bytes.max(*most));

            let fits = |gpu: usize, data| self.fits(renderer, plan, gpu, data, frame_bytes[gpu]);
            if plan.members().into_iter().all(|gpu| fits(gpu, active.data(gpu))) {
                return Some(active);
            }
            if !plan.divides_data() || plan.shares.is_some() {
                return None;
            }
            let mut ranges = vec![ALL_DATA; self.gpus.len()];
            for group in plan.data_groups() {
                let speeds: Vec<f64> = group.iter().map(|&gpu| speeds[gpu]).collect();
                let own = super::resident::divide(&speeds, |at, data| fits(group[at], data))?;
                group.into_iter().zip(own).for_each(|(gpu, data)| ranges[gpu] = data);
            }
            resident = Some(ranges);
        }
        None
    }

    /// By GPU index, what a frame takes beside the data, with these resident ranges. There is no
    /// answer if the frame cannot be declared.
    pub fn frame_bytes(
        &self,
        renderer: &mut dyn DryRun,
        plan: &Plan,
        resident: Option<Vec<Range<f64>>>,
    ) -> Option<Vec<u64>> {
        let mut known = self.dry_runs.borrow_mut();
        if let Some(run) = known.iter().find(|run| run.plan == *plan && run.resident == resident) {
            return Some(run.bytes.clone());
        }
        let bytes = self.dry_run(renderer, plan, resident.clone())?;
        known.push(DryRunResult { plan: plan.clone(), resident, bytes: bytes.clone() });
        Some(bytes)
    }

    fn dry_run(
        &self,
        renderer: &mut dyn DryRun,
        plan: &Plan,
        resident: Option<Vec<Range<f64>>>,
    ) -> Option<Vec<u64>> {
        renderer.prepare(&[]).ok()?;
        let tasks = all_tasks(renderer, &(), self.size);
        // Of a renderer without a dry run, the tasks are unknown and count for nothing.
        let mut known = plan.clone();
        known.offloads.retain(|offload| tasks.iter().any(|task| task.name == offload.task));

        let mut active = ActivePlan::confined(known, &self.speeds(), resident);
        let assignment = active.assign(0, self.size, &tasks).ok()?.with_window(self.window);
        let mut graph = Graph::new();
        let portions =
            assemble(&mut graph, &Compositor::default(), &assignment, self.size, renderer, &())
                .ok()?;
        Portion::download(&mut graph, &portions, self.size);
        let declared = graph.memory_on(&self.gpus).ok()?;
        // A driver may lay out a target less tightly than the texture that it was asked about.
        let padded = declared.into_iter().map(|bytes| bytes + bytes / 32).enumerate();
        Some(padded.map(|(gpu, bytes)| bytes + renderer.undeclared_bytes(gpu)).collect())
    }

    /// Whether a GPU can hold `data` beside a frame of so many bytes.
    pub fn fits(
        &self,
        renderer: &dyn DryRun,
        plan: &Plan,
        gpu: usize,
        data: Range<f64>,
        frame_bytes: u64,
    ) -> bool {
        let data_bytes = self.data_bytes(renderer, plan, gpu, data);
        data_bytes + self.beside_data(plan, gpu, frame_bytes) <= self.budgets[gpu]
    }

    /// What the renderer holds on a GPU for this data.
    pub fn data_bytes(
        &self,
        renderer: &dyn DryRun,
        plan: &Plan,
        gpu: usize,
        data: Range<f64>,
    ) -> u64 {
        renderer.memory(&Duty::new(plan, self.gpus[gpu], data, self.budgets[gpu]))
    }

    /// All that a GPU holds beside the data. A team refuses what fails its own quick estimate, so
    /// this is never below that.
    pub fn beside_data(&self, plan: &Plan, gpu: usize, frame_bytes: u64) -> u64 {
        let budget = self.budgets[gpu];
        (frame_bytes + overhead_bytes(budget)).max(beside_data(plan, gpu, self.size, budget, 1))
    }

    fn speeds(&self) -> Vec<f64> {
        self.gpus.iter().copied().map(guessed_speed).collect()
    }
}
