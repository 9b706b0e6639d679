//! A team's view of the GPUs' memory: the budgets, and what the renderer has been prepared to hold.

use quadriga_gpu::Gpus;
use tracing::debug;

use crate::memory::MemoryBudget;
use crate::{Duty, Plan, Renderer, Result};

pub(super) struct Residency {
    budget: MemoryBudget,
    /// The last duty that each GPU was prepared for.
    duties: Vec<Duty>,
    /// Whether the renderer is ready for the active plan, and that is still thought to fit.
    is_prepared: bool,
    /// Whether the error for a plan that does not fit says what would help.
    finds_remedies: bool,
}

impl Residency {
    pub fn new(gpus: &Gpus, finds_remedies: bool) -> Self {
        Self {
            budget: MemoryBudget::new(gpus),
            duties: Vec::new(),
            is_prepared: false,
            finds_remedies,
        }
    }

    pub fn finds_remedies(&self) -> bool {
        self.finds_remedies
    }

    pub fn budget(&self) -> &MemoryBudget {
        &self.budget
    }

    pub fn budget_mut(&mut self) -> &mut MemoryBudget {
        &mut self.budget
    }

    /// Whether the renderer is ready for the active plan, and that is still thought to fit.
    pub fn is_prepared(&self) -> bool {
        self.is_prepared
    }

    /// Has the active plan prepared again before the next frame.
    pub fn invalidate(&mut self) {
        self.is_prepared = false;
    }

    /// Lets the renderer upload what a plan's `duties` need.
    pub fn prepare(
        &mut self,
        renderer: &mut impl Renderer,
        plan: &Plan,
        duties: Vec<Duty>,
    ) -> Result<()> {
        self.duties.retain(|last| !plan.mask().contains(last.gpu.index()));
        renderer.prepare(&duties)?;
        self.duties.extend(duties);
        self.is_prepared = true;
        Ok(())
    }

    /// Whether a duty brings new data that may not fit beside the old and the frames that use it.
    pub fn must_evict_for(&self, renderer: &impl Renderer, duty: &Duty) -> bool {
        let covers = |last: &Duty| {
            let has_data = last.data.start <= duty.data.start && duty.data.end <= last.data.end;
            last.gpu.index() == duty.gpu.index()
                && (duty.data.is_empty() || has_data)
                && duty.tasks.iter().all(|task| last.tasks.contains(task))
        };
        let old_and_new = duty.gpu.memory_usage().bytes + renderer.memory(duty);
        old_and_new > duty.room && !self.duties.iter().any(covers)
    }

    /// The index of the GPU on which an allocation failed, unless it has no budget left to lower.
    /// Without one, another attempt would learn nothing from the failure.
    pub fn gpu_to_lower(&self, gpus: &Gpus, failure: &quadriga_gpu::Error) -> Option<usize> {
        let quadriga_gpu::Error::OutOfMemory { gpu: label, .. } = failure else { return None };
        let gpu = gpus.iter().position(|gpu| gpu.to_string() == *label)?;
        (self.budget.of(gpu) > 0).then_some(gpu)
    }

    /// Notes that a GPU ran out of memory over what should have `needed` so many bytes.
    pub fn lower_budget(&mut self, gpu: usize, needed: u64, failure: &quadriga_gpu::Error) {
        self.budget.lower(gpu, needed, failure);
        self.invalidate();
        debug!("Counting on only {} bytes of GPU {gpu}, because {failure}.", self.budget.of(gpu));
    }
}
