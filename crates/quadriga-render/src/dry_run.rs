//! Declares a scene's costliest frame with nothing on the GPUs, so that its memory can be counted.
//!
//! The passes are the real renderer's own, so shadow maps, G-buffers, transparent layers and
//! effects are counted as they are allocated. Only what depends on the camera is replaced by its
//! worst case: every chunk is in view, and covers the whole picture.

use std::collections::HashMap;
use std::sync::atomic::Ordering;

use quadriga::gpu::DrawIndexed;
use quadriga::graph::{Graph, ImageId};
use quadriga::{DryRun, Duty, Layer, Part, Renderer, Result, Stack, Task};

use crate::draw_list::Item;
use crate::look::Look;
use crate::passes::transparency::PEELED;
use crate::passes::{CELL, Culling, Job};
use crate::{SceneRenderer, View};

/// The largest alignment that Vulkan allows for a binding, to which a value bound in place is padded.
const BINDING_BYTES: u64 = 256;

struct WorstCase {
    renderer: SceneRenderer,
    view: View,
}

impl SceneRenderer {
    /// The dry run of frames like `view`, as if textures were compressed or not. It is public for
    /// the `quadriga` program alone.
    #[doc(hidden)]
    pub fn dry_run_of(&self, view: &View, compresses: bool) -> Result<Box<dyn DryRun>> {
        let look = Look::new(&self.stations.model, view);
        let renderer = Self::on(self.stations.for_dry_run(&look, compresses)?.into());
        Ok(Box::new(WorstCase { renderer, view: *view }))
    }
}

impl Renderer for WorstCase {
    type View = ();

    fn prepare(&mut self, _: &[Duty]) -> Result<()> {
        self.renderer.forget_results();
        for counter in (0..).map_while(|gpu| self.renderer.stations.undeclared_bytes(gpu)) {
            counter.store(0, Ordering::Relaxed);
        }
        Ok(())
    }

    fn memory(&self, duty: &Duty) -> u64 {
        self.renderer.memory(duty)
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        self.renderer.draw(graph, part, &self.view)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], (): &()) -> Result<()> {
        self.renderer.shade(graph, stacks, &self.view)
    }

    fn post_reach(&self, (): &(), size: [u32; 2]) -> Option<u32> {
        self.renderer.post_reach(&self.view, size)
    }

    fn post(&mut self, graph: &mut Graph, part: &Part, layer: &Layer, (): &()) -> Result<ImageId> {
        self.renderer.post(graph, part, layer, &self.view)
    }

    fn tasks(&self, (): &()) -> Vec<Task> {
        self.renderer.tasks(&self.view)
    }
}

impl DryRun for WorstCase {
    fn undeclared_bytes(&self, gpu: usize) -> u64 {
        self.renderer.stations.undeclared_bytes(gpu).map_or(0, |it| it.load(Ordering::Relaxed))
    }
}

/// The most that drawing `items` takes beside its targets: the buffers and the Hi-Z images of
/// culling, and the values that its commands bind in place.
pub(crate) fn wave_bytes(job: &Job, items: &[Item]) -> u64 {
    if items.is_empty() {
        return 0;
    }
    let is_blended = items[0].piece.variant.is_blended && !job.casts_shadows;
    let drawings = if is_blended { PEELED as u64 + 1 } else { 1 };

    let lighting = (job.shot.lighting.len() as u64).next_multiple_of(BINDING_BYTES);
    let pipeline_changes = most_changes(items.iter().map(|item| item.piece.variant));
    let textured = items.iter().filter(|item| item.piece.variant.streams.is_textured());
    let texture_changes = most_changes(textured.map(|item| item.piece.material));
    let mut buffers = drawings
        * (pipeline_changes * (2 * BINDING_BYTES + lighting) + texture_changes * BINDING_BYTES);

    let mut hi_z = 0;
    if job.shot.view.cull && Culling::is_worthwhile(&job.model) {
        let clusters: u64 = items.iter().map(|item| item.clusters.len() as u64).sum();
        // Where a driver does not check indirect draws, each drawing copies them to check them.
        let draws = (1 + drawings) * clusters * size_of::<DrawIndexed>() as u64;
        buffers += draws + items.len() as u64 * Culling::ITEM_BYTES;
        let [width, height] =
            [job.sight.projection.window.width, job.sight.projection.window.height];
        hi_z = 4 * u64::from(width.div_ceil(CELL)) * u64::from(height.div_ceil(CELL));
    }
    // Buffers are rounded up to a power of two, and twice the fine level covers the coarse one.
    2 * (buffers + hi_z)
}

/// The most runs of equal values that any order of `values` can have.
fn most_changes<T: Eq + std::hash::Hash>(values: impl Iterator<Item = T>) -> u64 {
    let mut counts: HashMap<T, u64> = HashMap::new();
    values.for_each(|value| *counts.entry(value).or_default() += 1);
    let total: u64 = counts.values().sum();
    let others = total - counts.values().max().unwrap_or(&0);
    total.min(2 * others + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_runs_come_from_parting_the_commonest_value_with_the_others() {
        let runs = |values: &str| most_changes(values.chars());
        assert_eq!(["", "aaaa", "aaaab", "aabb", "abc"].map(runs), [0, 1, 3, 4, 3]);
    }
}
