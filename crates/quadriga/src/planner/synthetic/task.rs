//! Declares the passes and results that a task's description stands for.
//!
//! A task has a main step, a screen step, or both. The main step runs once a frame on each GPU that
//! has some of the items. The screen step runs for each region, and reads its depth.

use quadriga_gpu::{GpuMask, QueueKind};
use quadriga_graph::{BufferId, Graph};

use super::pass_costs::{PassCosts, finish};
use crate::balance::length;
use crate::offload::{DivisionAxis, TaskDescription};
use crate::planner::cost::Bottleneck;
use crate::planner::rig::Rig;
use crate::planner::task_load::TaskLoad;
use crate::{Part, Stack};

/// What one item's main step is taken to leave for its screen step. It is a typical shadow map.
const INTERMEDIATE_BYTES: u64 = 4 << 20;

/// One task in one frame.
pub(super) struct SyntheticTask<'a> {
    rig: &'a Rig,
    load: &'a TaskLoad,
    description: TaskDescription,
    /// These name its passes and results. The task's own name could be that of another pass.
    main_name: String,
    screen_name: String,
    /// By GPU index, the result of the main step once that has been declared.
    main_results: Vec<Option<BufferId>>,
}

/// The items of a task that one GPU has.
#[derive(Clone, Copy)]
struct Batch {
    gpu: usize,
    items: usize,
}

impl<'a> SyntheticTask<'a> {
    /// `index` tells it from the frame's other tasks.
    pub fn new(rig: &'a Rig, load: &'a TaskLoad, index: usize) -> Self {
        Self {
            rig,
            load,
            description: load.description(),
            main_name: format!("task {index}"),
            screen_name: format!("task {index} on screen"),
            main_results: vec![None; rig.gpus.len()],
        }
    }

    /// Whether it is the drawing that needs its result. Otherwise the shading does.
    pub fn precedes_drawing(&self) -> bool {
        self.description.divides_by == DivisionAxis::Nothing && !self.has_screen_step()
    }

    /// Declares a task that [precedes the drawing](Self::precedes_drawing). Returns its results.
    pub fn declare_for_drawing(
        &mut self,
        graph: &mut Graph,
        costs: &mut PassCosts,
        part: &Part,
    ) -> Vec<BufferId> {
        let batches = self.batches(part).into_iter();
        batches.map(|batch| self.main_step(graph, costs, &[part], batch)).collect()
    }

    /// Declares any other task. Returns its results for each stack.
    pub fn declare_for_shading(
        &mut self,
        graph: &mut Graph,
        costs: &mut PassCosts,
        stacks: &[Stack],
    ) -> Vec<Vec<BufferId>> {
        // All main steps come first, since they wait for no other GPU's depth.
        let mut results = vec![Vec::new(); stacks.len()];
        if self.description.divides_by != DivisionAxis::Screen {
            for (stack, results) in stacks.iter().zip(&mut results) {
                let parts: Vec<&Part> = stack.parts().iter().map(|(part, _)| part).collect();
                for batch in self.batches(stack.part()) {
                    results.push(self.main_step(graph, costs, &parts, batch));
                }
            }
        }
        if self.has_screen_step() {
            for (stack, results) in stacks.iter().zip(&mut results) {
                let batches = self.batches(stack.part()).into_iter();
                *results =
                    batches.map(|batch| self.screen_step(graph, costs, stack, batch)).collect();
            }
        }
        results
    }

    fn has_screen_step(&self) -> bool {
        self.description.divides_by == DivisionAxis::Screen
            || !self.description.screen_passes.is_empty()
    }

    /// Where the items run for this part.
    fn batches(&self, part: &Part) -> Vec<Batch> {
        let task = &self.load.task;
        let owners: Vec<usize> =
            (0..task.items).map(|item| part.task(&task.name, item).gpu).collect();
        let batch = |gpu| Batch { gpu, items: owners.iter().filter(|&&it| it == gpu).count() };
        owners.iter().copied().collect::<GpuMask>().iter().map(batch).collect()
    }

    /// `parts` are those of one stack, the first of which merges the others.
    fn main_step(
        &mut self,
        graph: &mut Graph,
        costs: &mut PassCosts,
        parts: &[&Part],
        Batch { gpu, items }: Batch,
    ) -> BufferId {
        if let Some(result) = self.main_results[gpu] {
            return result;
        }
        let is_offloaded = parts[0].task(&self.load.task.name, 0).is_offloaded;
        let bytes = match self.has_screen_step() {
            true => INTERMEDIATE_BYTES * items as u64,
            false => self.sent_bytes(parts[0], picture_pixels(parts[0]), items),
        };
        let queue = match self.description.divides_by {
            DivisionAxis::Nothing if is_offloaded => QueueKind::Compute,
            _ => QueueKind::Graphics,
        };
        let mut declare_share = |gpu: usize, data: f64| {
            let result = graph.buffer(&self.main_name, bytes);
            let seconds = self.load.item_time(self.rig, gpu) * items as f64 * data;
            finish(costs.pass(graph, &self.main_name, gpu, seconds).queue(queue).write(result));
            result
        };
        let shares: Vec<BufferId> = match self.description.divides_by {
            DivisionAxis::Data if !is_offloaded => {
                parts.iter().map(|it| declare_share(it.gpu, length(&it.data))).collect()
            }
            _ => vec![declare_share(gpu, 1.0)],
        };
        let mut result = shares[0];
        for &other in &shares[1..] {
            finish(graph.pass("merge task").on(gpu).read(other).modify(result));
        }
        if self.uses_last_frame(parts[0]) {
            result = delay(graph, result, &self.main_name, bytes, gpu);
        }
        *self.main_results[gpu].insert(result)
    }

    fn screen_step(
        &self,
        graph: &mut Graph,
        costs: &mut PassCosts,
        stack: &Stack,
        Batch { gpu, items }: Batch,
    ) -> BufferId {
        let part = stack.part();
        let is_only_step = self.description.divides_by == DivisionAxis::Screen;
        let mut item_time = self.load.screen_cost.on(self.rig, gpu, Bottleneck::Pixels);
        if is_only_step {
            item_time += self.load.item_time(self.rig, gpu);
        }
        let pixels = part.region.area();
        let seconds = item_time * items as f64 * (pixels as f64 / picture_pixels(part) as f64);
        let bytes = self.sent_bytes(part, pixels, items);

        let result = graph.buffer(&self.screen_name, bytes);
        let pass = costs.pass(graph, &self.screen_name, gpu, seconds);
        finish(pass.read_all(self.main_results[gpu]).read(stack.layer().depth()).write(result));
        if is_only_step && self.uses_last_frame(part) {
            return delay(graph, result, &self.screen_name, bytes, gpu);
        }
        result
    }

    /// Whether the frame reads what the frame before it made.
    fn uses_last_frame(&self, part: &Part) -> bool {
        let placement = part.task(&self.load.task.name, 0);
        placement.is_offloaded && self.description.runs_ahead
            || placement.is_late && self.description.may_be_late
    }

    /// What so many items send for so many pixels of the part's picture.
    fn sent_bytes(&self, part: &Part, pixels: u64, items: usize) -> u64 {
        let TaskDescription { bytes, bits_per_pixel, .. } = self.description;
        let items = items as u64;
        let bits = pixels.saturating_mul(items).saturating_mul(bits_per_pixel.into());
        let share = pixels as f64 / picture_pixels(part) as f64;
        let bytes = (bytes.saturating_mul(items) as f64 * share) as u64;
        bits.div_ceil(8).saturating_add(bytes).max(1)
    }
}

fn picture_pixels(part: &Part) -> u64 {
    u64::from(part.size[0]) * u64::from(part.size[1])
}

/// Keeps a result for the next frame, and returns what the last frame kept in its place. The
/// simulator matches the two by their name and GPU.
fn delay(graph: &mut Graph, result: BufferId, name: &str, bytes: u64, gpu: usize) -> BufferId {
    graph.keep(result, gpu);
    let mut last_frame = Graph::new();
    let last_result = last_frame.buffer(name, bytes);
    graph.recall(&last_frame.keep(last_result, gpu))
}
