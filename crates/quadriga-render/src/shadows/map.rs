//! Draws what casts shadows, as a light sees it.

use std::ops::Range;
use std::sync::Arc;

use quadriga::gpu::ImageDesc;
use quadriga::graph::{Graph, ImageId, Region};
use quadriga::{Layer, Part, Result};

use super::view::ShadowView;
use crate::draw_batch::DrawBatch;
use crate::draw_list::{self, DrawItem};
use crate::draw_phase::DrawPhase;
use crate::passes::geometry::MIN_CASTING_ALPHA;
use crate::passes::occlusion::{self, InitialDepth};
use crate::resident::PreparedGpu;
use crate::visibility::Visibility;

/// One GPU's share of a map.
pub(super) struct MapShare {
    pub prepared: PreparedGpu,
    pub data: Range<f64>,
    /// The camera's batch, which has the frame's view constants and the swarm's bodies.
    pub batch: Arc<DrawBatch>,
}

/// Draws each share, and merges them by depth on the GPU of the first. If there are several,
/// `part` must be on that GPU.
pub(super) fn add(
    graph: &mut Graph,
    shadow_view: &ShadowView,
    shares: &[MapShare],
    part: &Part,
) -> Result<ImageId> {
    let host = &shares[0].batch.host;
    // What a still light sees never changes, so a dry run can count that as it is.
    let is_worst_case = shares[0].batch.visibility.is_worst_case && host.lights_move();
    let visibility_of = if is_worst_case { Visibility::worst_case } else { Visibility::new };
    let faces: Vec<_> =
        shadow_view.faces().into_iter().map(|face| Arc::new(visibility_of(host, face))).collect();
    let layers = shares.iter().enumerate().map(|(nth, share)| {
        let [width, height] = shadow_view.size();
        let desc = ImageDesc::new(Layer::DEPTH_FORMAT, width, height);
        let layer = Layer::of_depth(graph.image("shadow map", desc), desc.rect().into());
        let mut drawn = Vec::new();
        for visibility in &faces {
            let batch = Arc::new(share.batch_for(shadow_view, visibility));
            occlusion::draw(
                graph,
                "shadow map",
                &batch,
                DrawPhase::Shadow,
                &layer,
                InitialDepth::Far,
            );
            // Only the later shares are sent, so only their coverage matters.
            if nth > 0 {
                drawn.extend(draw_list::coverage(&batch.items, host, visibility).rects());
            }
        }
        layer.covering(&Region::from_iter(drawn))
    });
    let layers: Vec<Layer> = layers.collect();
    layers[1..].iter().try_for_each(|layer| part.merge(graph, &layers[0], layer))?;
    Ok(layers[0].depth())
}

impl MapShare {
    /// The batch that draws its share of one face of a map.
    fn batch_for(&self, shadow_view: &ShadowView, visibility: &Arc<Visibility>) -> DrawBatch {
        let DrawBatch { host, constants, .. } = &*self.batch;
        let casts = |DrawItem { placed, .. }: &DrawItem| {
            let is_clear = placed.variant.is_blended
                && host.scene.materials[placed.material].base_color[3] < MIN_CASTING_ALPHA;
            let bounds = || placed.bounds.transformed(&host.instances[placed.instance].transform);
            !is_clear && (visibility.is_worst_case || shadow_view.reaches(&bounds()))
        };
        let face = visibility.projection.window.into();
        let mut items =
            draw_list::items(host, visibility, &face, self.data.clone(), constants.view.cull);
        items.retain(casts);
        DrawBatch {
            host: host.clone(),
            resident: self.prepared.resident.clone(),
            pipelines: self.prepared.pipelines.clone(),
            constants: constants.clone(),
            visibility: visibility.clone(),
            items,
            casts_shadows: true,
            ..*self.batch
        }
    }
}
