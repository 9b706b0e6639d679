//! The full-screen shader of the `pixels` and `lopsided` scenes.

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, Vec2, Vec4};
use quadriga::gpu::{Blend, Compare, Format, Gpu, GraphicsDesc, Pipeline, Rect};
use quadriga::graph::Graph;
use quadriga::{Layer, Part, Result};
use quadriga_scene::Backdrop;

use crate::draw_batch::DrawBatch;
use crate::pipeline_cache::PipelineId;
use crate::shaders;

/// The seconds in which the costly spot goes once round the corners.
const LAP_SECONDS: f64 = 8.0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BackdropConstants {
    tint: Vec4,
    size: Vec2,
    /// It leads from a pixel of the images to its sample in the whole picture.
    offset: Vec2,
    /// Where the cost is highest, as a fraction of the picture.
    spot: Vec2,
    phase: f32,
    steps: f32,
    /// The fraction of the steps that is taken far from the spot.
    min_effort: f32,
    padding: [f32; 3],
}

pub(crate) fn pipeline(gpu: &Gpu, format: Format) -> Result<Pipeline> {
    let shader = shaders::parse("backdrop.wgsl", include_str!("backdrop.wgsl"))?;
    let desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, "march");
    Ok(gpu.graphics_pipeline(&desc.color(format, Blend::Replace).depth(Compare::Greater))?)
}

/// Draws the scene's backdrop, if it has one, and returns the rows that it covers.
pub(crate) fn add(
    graph: &mut Graph,
    batch: &DrawBatch,
    part: &Part,
    layer: &Layer,
) -> Option<Rect> {
    let backdrop = batch.host.scene.backdrop?;
    let view = &batch.constants.view;
    let pipeline = batch.pipelines.get(PipelineId::Backdrop).clone();
    let (steps, min_effort) = match backdrop {
        Backdrop::Pixels { iterations } => (iterations, 1.0),
        Backdrop::Lopsided { iterations } => (iterations, 0.03),
        _ => return None,
    };
    let laps = view.time / LAP_SECONDS;
    let window = part.window();
    let corner = Vec2::new(window.area.x as f32, window.area.y as f32);
    let heading = DVec2::from_angle((laps + 0.625) * TAU);
    let push_constants = BackdropConstants {
        tint: view.tint(part),
        size: Vec2::from(window.picture.map(|side| side as f32)),
        offset: corner + Vec2::from(part.jitter()),
        spot: (0.5 + 0.38 * heading / heading.abs().max_element()).as_vec2(),
        phase: laps.fract() as f32,
        steps: steps as f32,
        min_effort,
        padding: [0.0; 3],
    };

    // Its rows are its data, so that sort-last divides it too.
    let [top, bottom] = [part.data().start, part.data().end]
        .map(|at| (at * f64::from(part.size()[1])).round() as u32);
    let rows = Rect::new(0, top, part.size()[0], bottom - top);
    graph.pass("backdrop").on(part.gpu()).draw_to(layer).record(move |pass| {
        pass.set_pipeline(&pipeline)?;
        pass.push(&push_constants)?;
        pass.set_scissor(rows)?;
        Ok(pass.draw(0..3, 0..1)?)
    });
    Some(rows)
}
