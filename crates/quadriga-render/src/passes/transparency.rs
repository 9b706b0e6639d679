//! Blended surfaces, in an order that no split changes.
//!
//! The nearest layers are peeled off one by one (Everitt, "Interactive Order-Independent
//! Transparency", 2001), each merged by depth across the GPUs before the next. What lies behind them
//! is summed: it hides exactly as much as it should, in the average of its colours. So a pixel is
//! exact up to one layer more than are peeled.

use std::sync::Arc;

use quadriga::gpu::{Access, Binding, Blend, Format, Gpu, GraphicsDesc, Pipeline};
use quadriga::graph::{Graph, ImageId, PassBuilder, Region};
use quadriga::{Layer, Part, Result, Stack};

use super::inputs::ShadingInputs;
use super::{geometry, occlusion};
use crate::draw_batch::{DrawBatch, DrawRange};
use crate::draw_list::coarse_coverage;
use crate::draw_phase::{DrawPhase, PEELED_LAYERS, TRANSPARENT_FORMAT};
use crate::pipeline_cache::{PipelineCache, PipelineId};
use crate::{full_screen, shaders};

fn pipeline(gpu: &Gpu, entry: &str, format: Format, blend: Blend) -> Result<Pipeline> {
    let shader = shaders::parse("transparency.wgsl", include_str!("transparency.wgsl"))?;
    let desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, entry);
    Ok(gpu.graphics_pipeline(&desc.color(format, blend))?)
}

pub(crate) fn add_pipeline(gpu: &Gpu) -> Result<Pipeline> {
    pipeline(gpu, "add_layer", TRANSPARENT_FORMAT, Blend::Add)
}

pub(crate) fn blend_pipeline(gpu: &Gpu, format: Format) -> Result<Pipeline> {
    pipeline(gpu, "blend_layers", format, Blend::Replace)
}

/// One part's blended geometry.
struct BlendedPart<'a> {
    part: &'a Part,
    batch: &'a Arc<DrawBatch>,
    ranges: Vec<DrawRange>,
    /// Where it may draw. The first part receives the others' layers, so its region covers theirs.
    region: Region,
}

impl BlendedPart<'_> {
    fn image(&self, graph: &mut Graph, format: Format) -> ImageId {
        let image = self.part.image(graph, "transparent", format);
        graph.restrict(image, &self.region);
        image
    }

    /// Draws what lies between the two depths of `inputs`.
    fn draw(
        &self,
        graph: &mut Graph,
        phase: DrawPhase,
        inputs: &ShadingInputs,
        targets: &[ImageId],
    ) {
        let inputs = ShadingInputs { region: self.region.clone(), ..inputs.clone() };
        for range in &self.ranges {
            let pass = targets.iter().fold(graph.pass("transparent"), PassBuilder::draw_to);
            geometry::add(pass, self.batch, range, phase, &inputs);
        }
    }
}

/// The blended surfaces of a stack, on the GPU of its first part.
pub(crate) struct PeeledLayers {
    /// The pixels that may have any.
    pub region: Region,
    /// These are sorted nearest first.
    pub layers: Vec<Layer>,
    /// The sum of the surfaces behind those layers.
    pub remaining: ImageId,
}

/// Blends `batches`, one for each of the stack's parts, into its colour.
pub(crate) fn add(graph: &mut Graph, stack: &Stack, batches: &[Arc<DrawBatch>]) -> Result<()> {
    if let Some(PeeledLayers { region, layers, remaining }) = peel(graph, stack, batches)? {
        let color = stack.layer().color();
        let behind = copy(graph, stack.part(), &batches[0], color, &region);
        let images = [behind, remaining].into_iter().chain(layers.iter().map(Layer::color));
        blend(graph, batches[0].gpu(), &batches[0].pipelines, images.collect(), &region, color);
    }
    Ok(())
}

/// Draws `batches` in front of the stack's depth, unless none of them can be seen.
pub(crate) fn peel(
    graph: &mut Graph,
    stack: &Stack,
    batches: &[Arc<DrawBatch>],
) -> Result<Option<PeeledLayers>> {
    let opaque = stack.layer();
    let mut blended_parts = Vec::new();
    for ((part, _), batch) in stack.parts().iter().zip(batches) {
        let is_first = blended_parts.is_empty();
        let own = if is_first { batches } else { std::slice::from_ref(batch) };
        let region = coarse_coverage(own.iter().flat_map(|batch| &batch.items), part.size());
        let region = region.intersection(part.region());
        if !region.is_empty() {
            // Only the first part's GPU has the merged depth to cull against.
            let ranges = occlusion::cull_batch(graph, batch, is_first.then(|| opaque.depth()));
            blended_parts.push(BlendedPart { part, batch, ranges, region });
        }
    }
    let Some((first, others)) = blended_parts.split_first() else { return Ok(None) };

    let mut inputs =
        ShadingInputs { opaque_depth: Some(opaque.depth()), ..ShadingInputs::default() };
    let mut peeled = Vec::new();
    for nth in 0..PEELED_LAYERS {
        let phase = if nth == 0 { DrawPhase::FirstPeel } else { DrawPhase::NextPeel };
        let layer = stack.redraw(graph, |graph, part, _| {
            let blended = blended_parts.iter().find(|blended| std::ptr::eq(blended.part, part));
            let [color, depth] = [TRANSPARENT_FORMAT, Layer::DEPTH_FORMAT]
                .map(|format| blended.unwrap_or(first).image(graph, format));
            if let Some(blended) = blended {
                blended.draw(graph, phase, &inputs, &[color, depth]);
            }
            let drawn = blended.map(|blended| blended.region.clone()).unwrap_or_default();
            Ok(Layer::of_depth(depth, drawn).with_color(color))
        })?;
        inputs.nearer_depth = Some(layer.depth());
        peeled.push(layer);
    }

    let remaining = first.image(graph, TRANSPARENT_FORMAT);
    first.draw(graph, DrawPhase::RemainingLayers, &inputs, &[remaining]);
    for blended in others {
        let sum = blended.image(graph, TRANSPARENT_FORMAT);
        blended.draw(graph, DrawPhase::RemainingLayers, &inputs, &[sum]);
        let add_layers = first.batch.pipelines.get(PipelineId::AddLayers);
        combine(graph, first.batch.gpu(), add_layers, vec![sum], &blended.region, remaining);
    }
    Ok(Some(PeeledLayers { region: first.region.clone(), layers: peeled, remaining }))
}

/// Blends layers into `target`. In order, `images` are what lies behind all layers, the sum of the
/// remaining layers, and the peeled ones from the nearest on.
pub(crate) fn blend(
    graph: &mut Graph,
    gpu: usize,
    pipelines: &PipelineCache,
    images: Vec<ImageId>,
    region: &Region,
    target: ImageId,
) {
    combine(graph, gpu, pipelines.get(PipelineId::BlendLayers), images, region, target);
}

/// Copies `color` so that a shader can blend over it. Fixed-function blending cannot, since the
/// colour is not premultiplied.
fn copy(
    graph: &mut Graph,
    part: &Part,
    batch: &DrawBatch,
    color: ImageId,
    region: &Region,
) -> ImageId {
    let copy = part.image(graph, "transparent", batch.constants.key.format);
    let region = region.clone();
    graph.restrict(copy, &region);
    let pass = graph.pass("blend").on(batch.gpu()).read_as(color, Access::COPY_SOURCE);
    pass.write_as(copy, Access::COPY_DESTINATION).record(move |pass| {
        let from = pass.image(color)?;
        let to = pass.image(copy)?;
        Ok(pass.copy_image(from, to, region.rects())?)
    });
    copy
}

/// Runs a full-screen pipeline that reads `images` and writes `target`.
fn combine(
    graph: &mut Graph,
    gpu: usize,
    pipeline: &Pipeline,
    images: Vec<ImageId>,
    region: &Region,
    target: ImageId,
) {
    let pipeline = pipeline.clone();
    let region = region.clone();
    let pass = graph.pass("blend").on(gpu).draw_to(target);
    images.iter().fold(pass, |pass, &image| pass.read_region(image, &region)).record(move |pass| {
        let images = images.iter().map(|&image| pass.image(image).map(Binding::Image));
        let bindings = images.collect::<quadriga::graph::Result<Vec<_>>>()?;
        pass.set_pipeline(&pipeline)?;
        pass.bind(0, &bindings)?;
        full_screen::draw(pass, &region)
    });
}
