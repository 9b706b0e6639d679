//! The full-screen shader of the `pixels` and `lopsided` scenes.

use std::f64::consts::TAU;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, Vec2, Vec4};
use quadriga::gpu::{Blend, Compare, Gpu, GraphicsDesc, Pipeline, Rect};
use quadriga::graph::Graph;
use quadriga::{Layer, Result};
use quadriga_scene::Backdrop;

use super::{Job, Shaders};

/// The seconds in which the costly spot goes once round the corners.
const LAP: f64 = 8.0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Settings {
    tint: Vec4,
    size: Vec2,
    jitter: [f32; 2],
    spot: Vec2,
    phase: f32,
    steps: f32,
    /// The fraction of the steps that is taken far from the spot.
    least: [f32; 4],
}

impl Shaders {
    pub fn backdrop_pipeline(&self, gpu: &Gpu) -> Result<Pipeline> {
        let desc =
            GraphicsDesc::new(&self.backdrop, "full_screen").fragment(&self.backdrop, "march");
        Ok(gpu.graphics_pipeline(
            &desc.color(Layer::COLOR_FORMAT, Blend::Replace).depth(Compare::Greater),
        )?)
    }
}

pub(super) fn add(graph: &mut Graph, job: &Arc<Job>, layer: Layer) -> Layer {
    let Some((backdrop, pipeline)) =
        job.model.scene.backdrop.zip(job.resident.pipelines.backdrop.clone())
    else {
        return layer;
    };
    let (steps, least) = match backdrop {
        Backdrop::Pixels { iterations } => (iterations, 1.0),
        Backdrop::Lopsided { iterations } => (iterations, 0.03),
        _ => return layer,
    };
    let (part, laps) = (&job.part, job.view.time / LAP);
    let heading = DVec2::from_angle((laps + 0.625) * TAU);
    let settings = Settings {
        tint: job.view.tint(part),
        size: Vec2::from(part.size().map(|side| side as f32)),
        jitter: part.jitter(),
        spot: (0.5 + 0.38 * heading / heading.abs().max_element()).as_vec2(),
        phase: laps.fract() as f32,
        steps: steps as f32,
        least: [least; 4],
    };

    // Its rows are its data, so that sort-last divides it too.
    let [top, bottom] = [part.data().start, part.data().end]
        .map(|at| (at * f64::from(part.size()[1])).round() as u32);
    let rows = Rect::new(0, top, part.size()[0], bottom - top);
    graph.pass("backdrop").on(part.gpu()).draw_to(&layer).record(move |pass| {
        pass.set_pipeline(&pipeline)?;
        pass.push(&settings)?;
        pass.set_scissor(rows)?;
        Ok(pass.draw(0..3, 0..1)?)
    });
    if job.items.is_empty() { layer.covering(&rows.into()) } else { layer }
}
