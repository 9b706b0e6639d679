//! Occlusion culling. A batch is drawn nearest first, in several passes. Between them the depth so
//! far is reduced to a Hi-Z, against which the clusters of the next pass are tested.
//!
//! Nothing is carried from frame to frame, so culling is as good in a still picture, after a cut,
//! and on a GPU that skipped some frames.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use quadriga::Layer;
use quadriga::graph::{Graph, ImageId};

use super::inputs::ShadingInputs;
use super::{cull, geometry, hi_z, undeclared_memory};
use crate::draw_batch::{DrawBatch, DrawRange};
use crate::draw_list::{self, DrawItem};
use crate::draw_phase::DrawPhase;

/// Systems reset a GPU that spends about two seconds in one submission.
const MAX_PRIMITIVES_PER_PASS: u64 = 32 << 20;
/// The clusters of so many items need no more workgroups than every GPU can dispatch.
const MAX_ITEMS_PER_PASS: usize = 32_767;

/// What a layer's depth holds before anything is drawn to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum InitialDepth {
    Far,
    /// The gaps between the rectangles of its region are as near as can be, so they hide geometry.
    NearInGaps,
}

/// Draws a batch to a layer, in passes that are called `name`.
pub(crate) fn draw(
    graph: &mut Graph,
    name: &str,
    batch: &Arc<DrawBatch>,
    phase: DrawPhase,
    layer: &Layer,
    initial_depth: InitialDepth,
) {
    let primitives = batch.primitive_count();
    let passes = match batch.culling() {
        Some(_) => pass_count(primitives, draw_list::screen_bounds(&batch.items).area()),
        None => 1,
    };
    for items in split_items(&batch.items, primitives.div_ceil(passes).min(MAX_PRIMITIVES_PER_PASS))
    {
        let may_be_hidden = items.start > 0 || initial_depth == InitialDepth::NearInGaps;
        let range = cull_range(graph, batch, items, may_be_hidden.then(|| layer.depth()));
        geometry::add(
            graph.pass(name).draw_to(layer),
            batch,
            &range,
            phase,
            &ShadingInputs::default(),
        );
    }
}

/// Culls a whole batch in as few ranges as can be, against a finished depth if there is one.
pub(crate) fn cull_batch(
    graph: &mut Graph,
    batch: &Arc<DrawBatch>,
    depth: Option<ImageId>,
) -> Vec<DrawRange> {
    let ranges = split_items(&batch.items, MAX_PRIMITIVES_PER_PASS);
    ranges.into_iter().map(|items| cull_range(graph, batch, items, depth)).collect()
}

fn cull_range(
    graph: &mut Graph,
    batch: &Arc<DrawBatch>,
    items: Range<usize>,
    depth: Option<ImageId>,
) -> DrawRange {
    if let Some(count) = &batch.resident.undeclared_bytes {
        let bytes = undeclared_memory::of_items(batch, &batch.items[items.clone()]);
        count.fetch_add(bytes, Ordering::Relaxed);
    }
    let draws = batch.culling().map(|culling| {
        let area = draw_list::screen_bounds(&batch.items[items.clone()]);
        let hi_z = depth.map(|depth| hi_z::add(graph, culling, batch, depth, area));
        cull::add(graph, culling, batch, items.clone(), hi_z)
    });
    DrawRange { items, draws, ends_submission: batch.primitive_count() > MAX_PRIMITIVES_PER_PASS }
}

/// More passes cull more, but each reads the depth of all the pixels that it may cover.
fn pass_count(primitives: u64, pixels: u64) -> u64 {
    const MAX_PASSES: u64 = 8;
    const MIN_PRIMITIVES: u64 = 16_384;
    (primitives / (pixels / 4).max(MIN_PRIMITIVES)).clamp(1, MAX_PASSES)
}

/// Cuts the items into ranges of about so many primitives. There is always at least one range,
/// since even a pass with nothing to draw clears its targets.
fn split_items(items: &[DrawItem], primitives: u64) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;
    let mut held = 0;
    for (index, item) in items.iter().enumerate() {
        if held >= primitives || index - start == MAX_ITEMS_PER_PASS {
            ranges.push(start..index);
            start = index;
            held = 0;
        }
        held += item.primitives().len() as u64;
    }
    ranges.push(start..items.len());
    ranges
}
