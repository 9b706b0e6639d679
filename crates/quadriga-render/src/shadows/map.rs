//! Draws what casts shadows, as a light sees it.

use std::ops::Range;
use std::sync::Arc;

use quadriga::gpu::ImageDesc;
use quadriga::graph::{Graph, ImageId, Region};
use quadriga::{Layer, Part, Result};

use super::Beam;
use crate::draw_list::{self, Item};
use crate::passes::geometry::CASTING_ALPHA;
use crate::passes::{Job, Stage, waves};
use crate::sight::Sight;
use crate::stations::Station;

/// One GPU's share of a map.
pub(super) struct Caster {
    pub station: Station,
    pub data: Range<f64>,
    /// The camera's job, which has the frame's shot and the swarm's bodies.
    pub job: Arc<Job>,
}

/// Draws each caster's share, and merges them on the GPU of the first, which `part` is on if there
/// are several.
pub(super) fn add(
    graph: &mut Graph,
    beam: &Beam,
    casters: &[Caster],
    part: &Part,
) -> Result<ImageId> {
    let model = &casters[0].job.model;
    // What a still light sees never changes, so a dry run can count that as it is.
    let lights_move = model.lights().iter().any(|light| light.orbit.is_some());
    let is_worst_case = casters[0].job.sight.is_worst_case && lights_move;
    let sight_of = if is_worst_case { Sight::worst_case } else { Sight::new };
    let sights: Vec<_> =
        beam.faces().into_iter().map(|face| Arc::new(sight_of(model, face))).collect();
    let layers = casters.iter().enumerate().map(|(nth, caster)| {
        let desc = ImageDesc::new(Layer::DEPTH_FORMAT, beam.size()[0], beam.size()[1]);
        let layer = Layer::of_depth(graph.image("shadow map", desc), desc.rect().into());
        let mut drawn = Vec::new();
        for sight in &sights {
            let job = Arc::new(caster.facing(beam, sight));
            waves::draw(graph, &job, ("shadow map", Stage::Shadow), &layer, false);
            if nth > 0 {
                drawn.extend(draw_list::coverage(&job.items, model, sight).rects());
            }
        }
        layer.covering(&Region::from_iter(drawn))
    });
    let layers: Vec<Layer> = layers.collect();
    layers[1..].iter().try_for_each(|layer| part.merge(graph, &layers[0], layer))?;
    Ok(layers[0].depth())
}

impl Caster {
    fn facing(&self, beam: &Beam, sight: &Arc<Sight>) -> Job {
        let Job { model, shot, .. } = &*self.job;
        let casts = |Item { piece, .. }: &Item| {
            let is_clear = piece.variant.is_blended
                && model.scene.materials[piece.material].base_color[3] < CASTING_ALPHA;
            let bounds = || piece.bounds.transformed(&model.instances[piece.instance].transform);
            !is_clear && (sight.is_worst_case || beam.reaches(&bounds()))
        };
        let face = sight.projection.window.into();
        let mut items = draw_list::items(model, sight, (&face, self.data.clone()), shot.view.cull);
        items.retain(casts);
        Job {
            model: model.clone(),
            resident: self.station.resident.clone(),
            programs: self.station.programs.clone(),
            shot: shot.clone(),
            sight: sight.clone(),
            items,
            casts_shadows: true,
            ..*self.job
        }
    }
}
