//! Gives colour to opaque surfaces whose depth is known, and to the sky between them.

use std::sync::Arc;

use quadriga::gpu::{Access, Blend, Compare, Gpu, GraphicsDesc, Pipeline};
use quadriga::graph::{Graph, ImageId, PassBuilder};
use quadriga::{Layer, Part, Result, Stack};

use super::inputs::{GBuffer, ShadingInputs};
use super::{geometry, occlusion};
use crate::draw_batch::DrawBatch;
use crate::draw_phase::DrawPhase;
use crate::full_screen;
use crate::pipeline_cache::PipelineId;
use crate::pipeline_key::PipelineKey;
use crate::shaders::Shaders;

fn full_screen_desc<'a>(
    shaders: &'a Shaders,
    key: &PipelineKey,
    entry: &'a str,
) -> GraphicsDesc<'a> {
    let shader = shaders.full_screen();
    let desc = GraphicsDesc::new(shader, "full_screen").fragment(shader, entry);
    key.specialize(desc.color(key.format, Blend::Replace))
}

pub(crate) fn deferred_pipeline(
    gpu: &Gpu,
    shaders: &Shaders,
    key: &PipelineKey,
) -> Result<Pipeline> {
    Ok(gpu.graphics_pipeline(&full_screen_desc(shaders, key, "shade_deferred"))?)
}

pub(crate) fn sky_pipeline(gpu: &Gpu, shaders: &Shaders, key: &PipelineKey) -> Result<Pipeline> {
    let desc = full_screen_desc(shaders, key, "show_sky").depth_test(Compare::Greater);
    Ok(gpu.graphics_pipeline(&desc)?)
}

/// Declares the image of a part's shaded colour.
pub(crate) fn color_target(graph: &mut Graph, batch: &DrawBatch, part: &Part) -> ImageId {
    let color = part.image(graph, "color", batch.constants.key.format);
    graph.clear_to(color, batch.constants.view.clear_color(part));
    color
}

/// Gives a stack its colour. `batches` has the opaque batch of each of its parts.
pub(crate) fn add(
    graph: &mut Graph,
    stack: &mut Stack,
    batches: &[Arc<DrawBatch>],
    inputs: &ShadingInputs,
) -> Result<()> {
    let key = batches[0].constants.key;
    let mut next_batch = batches.iter().cycle();
    let color = match key.opaque_phase {
        DrawPhase::GBuffer => add_deferred(graph, &batches[0], stack.part(), stack.layer(), inputs),
        DrawPhase::DepthPrepass => {
            let redrawn = stack.redraw(graph, |graph, part, layer| {
                Ok(add_forward(
                    graph,
                    next_batch.next().unwrap_or(&batches[0]),
                    part,
                    layer,
                    inputs,
                ))
            });
            redrawn?.color()
        }
        _ => stack.layer().color(),
    };
    stack.set_color(color);
    if key.shows_sky {
        add_sky(graph, &batches[0], stack.part(), stack.layer());
    }
    Ok(())
}

/// Lights the G-buffer that `layer` holds, in the region of `inputs`.
fn add_deferred(
    graph: &mut Graph,
    batch: &Arc<DrawBatch>,
    part: &Part,
    layer: &Layer,
    inputs: &ShadingInputs,
) -> ImageId {
    let color = color_target(graph, batch, part);
    let gbuffer = GBuffer { surfaces: layer.color(), depth: layer.depth() };
    let inputs = ShadingInputs { gbuffer: Some(gbuffer), ..inputs.clone() };
    add_full_screen(graph.pass("lighting").draw_to(color), batch, PipelineId::Deferred, inputs);
    color
}

/// Draws a batch a second time, with shading, where its depth prepass left the nearest surface.
fn add_forward(
    graph: &mut Graph,
    batch: &Arc<DrawBatch>,
    part: &Part,
    layer: &Layer,
    inputs: &ShadingInputs,
) -> Layer {
    let color = color_target(graph, batch, part);
    let inputs =
        ShadingInputs { region: inputs.region.intersection(layer.coverage()), ..inputs.clone() };
    for range in occlusion::cull_batch(graph, batch, Some(layer.depth())) {
        let pass = graph.pass("forward").draw_to(color);
        let pass = pass.read_region_as(layer.depth(), part.region(), Access::DEPTH_TARGET);
        geometry::add(pass, batch, &range, DrawPhase::ForwardAfterPrepass, &inputs);
    }
    layer.clone().with_color(color)
}

/// Draws the environment wherever `layer` has no surface.
fn add_sky(graph: &mut Graph, batch: &Arc<DrawBatch>, part: &Part, layer: &Layer) {
    let pass = graph.pass("sky").draw_to(layer.color());
    let pass = pass.read_region_as(layer.depth(), part.region(), Access::DEPTH_TARGET);
    add_full_screen(
        pass,
        batch,
        PipelineId::Sky,
        ShadingInputs { region: part.region().clone(), ..ShadingInputs::default() },
    );
}

/// Runs a full-screen pipeline on the region of `inputs`.
fn add_full_screen(
    pass: PassBuilder<'_>,
    batch: &Arc<DrawBatch>,
    id: PipelineId,
    inputs: ShadingInputs,
) {
    let batch = batch.clone();
    inputs.declare(pass.on(batch.gpu()), &batch).record(move |pass| {
        pass.set_pipeline(batch.pipelines.get(id))?;
        inputs.bind(pass, &batch)?;
        full_screen::draw(pass, &inputs.region)
    });
}
