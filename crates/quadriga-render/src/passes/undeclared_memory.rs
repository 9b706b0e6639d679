//! Bounds the memory that drawing takes beside the graph's resources, for a dry run to count.

use std::collections::HashMap;

use quadriga::gpu::{DrawIndexed, Rect};

use super::cull;
use crate::draw_batch::DrawBatch;
use crate::draw_list::DrawItem;
use crate::draw_phase::PEELED_LAYERS;
use crate::resident::culling::CullingResources;
use crate::shaders::HI_Z_CELL;

/// The largest alignment that Vulkan allows for a binding, to which a value bound in place is padded.
const BINDING_BYTES: u64 = 256;

/// The most that drawing `items` takes beside its targets: the buffers and the Hi-Z images of
/// culling, and the values that its commands bind in place.
pub(super) fn of_items(batch: &DrawBatch, items: &[DrawItem]) -> u64 {
    if items.is_empty() {
        return 0;
    }
    let is_blended = items[0].placed.variant.is_blended && !batch.casts_shadows;
    let drawings = if is_blended { PEELED_LAYERS as u64 + 1 } else { 1 };

    let lighting = (batch.constants.lighting.len() as u64).next_multiple_of(BINDING_BYTES);
    let pipeline_changes = most_changes(items.iter().map(|item| item.placed.variant));
    let textured = items.iter().filter(|item| item.placed.variant.streams.is_textured());
    let texture_changes = most_changes(textured.map(|item| item.placed.material));
    let mut buffers = drawings
        * (pipeline_changes * (2 * BINDING_BYTES + lighting) + texture_changes * BINDING_BYTES);

    let mut hi_z = 0;
    if batch.constants.view.cull && CullingResources::is_worthwhile(&batch.host) {
        let clusters: u64 = items.iter().map(|item| item.clusters.len() as u64).sum();
        // Where a driver does not check indirect draws, each drawing copies them to check them.
        let draws = (1 + drawings) * clusters * size_of::<DrawIndexed>() as u64;
        buffers += draws + items.len() as u64 * cull::ITEM_BYTES;
        let Rect { width, height, .. } = batch.visibility.projection.window;
        hi_z = 4 * u64::from(width.div_ceil(HI_Z_CELL)) * u64::from(height.div_ceil(HI_Z_CELL));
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
