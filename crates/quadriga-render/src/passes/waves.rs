//! Geometry is drawn nearest first, in waves. Between waves the depth so far is reduced to a coarse
//! map, against which the next wave's clusters are tested. Nothing is carried from frame to frame,
//! so culling is as good in a still picture, after a cut, and on a GPU that skipped some frames.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use quadriga::Layer;
use quadriga::gpu::Rect;
use quadriga::graph::{BufferId, Graph, ImageId};

use super::{Inputs, Job, Stage, cull, geometry, occluders};
use crate::draw_list::Item;
use crate::dry_run;

/// Systems reset a GPU that spends about two seconds in one submission.
const MOST_PRIMITIVES_IN_A_WAVE: u64 = 32 << 20;
/// Their clusters need no more workgroups than every GPU can dispatch.
const MOST_ITEMS_IN_A_WAVE: usize = 32_767;

/// A run of a job's items.
#[derive(Clone)]
pub(crate) struct Wave {
    pub items: Range<usize>,
    /// A draw for each of their clusters, if the GPU has chosen among them.
    pub draws: Option<BufferId>,
    pub ends_submission: bool,
}

/// Draws a job to a layer. `starts_closed` says that its depth hides things before any is drawn.
pub(crate) fn draw(
    graph: &mut Graph,
    job: &Arc<Job>,
    (name, stage): (&str, Stage),
    layer: &Layer,
    starts_closed: bool,
) {
    let (items, primitives) = (&job.items, primitives(job));
    let count =
        if job.culling().is_some() { wave_count(primitives, footprint(items).area()) } else { 1 };
    for run in runs(items, primitives.div_ceil(count).min(MOST_PRIMITIVES_IN_A_WAVE)) {
        let hiding = (run.start > 0 || starts_closed).then(|| layer.depth());
        let wave = culled(graph, job, run, hiding);
        geometry::add(graph.pass(name).draw_to(layer), job, &wave, stage, &Inputs::default());
    }
}

/// All of a job in as few waves as can be, less what a finished depth hides.
pub(crate) fn sift(graph: &mut Graph, job: &Arc<Job>, hiding: Option<ImageId>) -> Vec<Wave> {
    let runs = runs(&job.items, MOST_PRIMITIVES_IN_A_WAVE);
    runs.into_iter().map(|run| culled(graph, job, run, hiding)).collect()
}

fn culled(graph: &mut Graph, job: &Arc<Job>, items: Range<usize>, hiding: Option<ImageId>) -> Wave {
    if let Some(count) = &job.resident.undeclared_bytes {
        count.fetch_add(dry_run::wave_bytes(job, &job.items[items.clone()]), Ordering::Relaxed);
    }
    let draws = job.culling().map(|culling| {
        let area = footprint(&job.items[items.clone()]);
        let occluders = hiding.map(|depth| occluders::add(graph, culling, job, depth, area));
        cull::add(graph, culling, job, items.clone(), occluders)
    });
    Wave { items, draws, ends_submission: primitives(job) > MOST_PRIMITIVES_IN_A_WAVE }
}

fn primitives(job: &Job) -> u64 {
    job.items.iter().map(|item| item.primitives().len() as u64).sum()
}

pub(super) fn footprint(items: &[Item]) -> Rect {
    items.iter().map(|item| item.footprint).fold(Rect::default(), Rect::hull)
}

/// More waves hide more, but each reads the depth of the pixels that it may cover.
fn wave_count(primitives: u64, pixels: u64) -> u64 {
    const MOST: u64 = 8;
    const LEAST_PRIMITIVES: u64 = 16_384;
    (primitives / (pixels / 4).max(LEAST_PRIMITIVES)).clamp(1, MOST)
}

/// Cuts the items into runs of about so many primitives. There is always one, if only to clear.
fn runs(items: &[Item], primitives: u64) -> Vec<Range<usize>> {
    let (mut waves, mut start, mut held) = (Vec::new(), 0, 0);
    for (index, item) in items.iter().enumerate() {
        if held >= primitives || index - start == MOST_ITEMS_IN_A_WAVE {
            waves.push(start..index);
            (start, held) = (index, 0);
        }
        held += item.primitives().len() as u64;
    }
    waves.push(start..items.len());
    waves
}
