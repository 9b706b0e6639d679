//! The passes of one part.
//!
//! Geometry is drawn nearest first, in waves. Between waves the depth so far is reduced to a coarse
//! map, against which the next wave's clusters are tested. Nothing is carried from frame to frame,
//! so culling is as good in a still picture, after a cut, and on a GPU that skipped some frames.

mod backdrop;
mod cull;
mod forward;
mod occluders;
mod variant;

use std::ops::Range;
use std::sync::Arc;

use quadriga::gpu::{Rect, Shader};
use quadriga::graph::Graph;
use quadriga::{Layer, Part, Result};

pub(crate) use cull::Culling;
pub(crate) use variant::Variant;

use crate::View;
use crate::draw_list::Item;
use crate::model::Model;
use crate::projection::NEAR;
use crate::resident::Resident;
use crate::sight::Sight;

/// Systems reset a GPU that spends about two seconds in one submission.
const MOST_PRIMITIVES_IN_A_WAVE: u64 = 32 << 20;
/// Their clusters need no more workgroups than every GPU can dispatch.
const MOST_ITEMS_IN_A_WAVE: usize = 32_767;

pub(crate) struct Shaders {
    forward: Shader,
    cull: Shader,
    occluders: Shader,
    backdrop: Shader,
}

impl Shaders {
    pub fn new() -> Result<Self> {
        let constants = format!(
            "const NEAR = {NEAR:?}f; const CELL = {}u; const CLUSTER_PRIMITIVES = {}u; \
             const THREADS = {}u;",
            occluders::CELL,
            quadriga_scene::Cluster::MAX_PRIMITIVES,
            cull::THREADS,
        );
        // Shared code comes last, so that errors name the right line.
        let parse = |name, source: &str| {
            Shader::wgsl(name, &[source, include_str!("common.wgsl"), &constants].join("\n"))
        };
        Ok(Self {
            forward: parse(
                "forward.wgsl",
                concat!(include_str!("forward.wgsl"), include_str!("light.wgsl")),
            )?,
            cull: parse("cull.wgsl", include_str!("cull.wgsl"))?,
            occluders: parse("occluders.wgsl", include_str!("occluders.wgsl"))?,
            backdrop: parse("backdrop.wgsl", include_str!("backdrop.wgsl"))?,
        })
    }
}

/// All that the passes of one part need when they are recorded.
pub(crate) struct Job {
    pub model: Arc<Model>,
    pub resident: Arc<Resident>,
    pub sight: Arc<Sight>,
    pub items: Vec<Item>,
    pub part: Part,
    pub view: View,
}

pub(crate) fn add(graph: &mut Graph, job: Arc<Job>, layer: Layer) -> Layer {
    let items = &job.items;
    let primitives: u64 = items.iter().map(|item| item.primitives().len() as u64).sum();
    let culling =
        job.resident.pipelines.culling.as_ref().filter(|_| job.view.cull && primitives > 0);
    let count = culling.map_or(1, |_| wave_count(primitives, footprint(items).area()));
    let is_long = primitives > MOST_PRIMITIVES_IN_A_WAVE;

    for wave in waves(items, primitives.div_ceil(count).min(MOST_PRIMITIVES_IN_A_WAVE)) {
        let draws = culling.map(|culling| {
            // The layer's depth starts out closed between a region's rectangles.
            let has_occluders = wave.start > 0 || job.part.region().rects().len() > 1;
            let area = Some(footprint(&items[wave.clone()])).filter(|_| has_occluders);
            let occluders =
                area.map(|area| occluders::add(graph, culling, &job.part, &layer, area));
            cull::add(graph, culling, &job, wave.clone(), occluders)
        });
        forward::add(graph, &job, &layer, wave, draws, is_long);
    }
    backdrop::add(graph, &job, layer)
}

fn footprint(items: &[Item]) -> Rect {
    items.iter().map(|item| item.footprint).fold(Rect::default(), Rect::hull)
}

/// More waves hide more, but each reads the depth of the pixels that it may cover.
fn wave_count(primitives: u64, pixels: u64) -> u64 {
    const MOST: u64 = 8;
    const LEAST_PRIMITIVES: u64 = 16_384;
    (primitives / (pixels / 4).max(LEAST_PRIMITIVES)).clamp(1, MOST)
}

/// Cuts the items into runs of about so many primitives. There is always one, if only to clear.
fn waves(items: &[Item], primitives: u64) -> Vec<Range<usize>> {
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
