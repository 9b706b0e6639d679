//! Merging layers by depth.

use quadriga_gpu::{Binding, Blend, Compare, Gpu, Pipeline};
use quadriga_graph::Graph;

use crate::{Layer, Result};

pub(crate) const PASS: &str = "composite";

pub(super) fn pipeline(gpu: &Gpu) -> Result<Pipeline> {
    let shader = super::shader()?;
    let desc = super::full_screen(&shader, "merge").color(Layer::COLOR_FORMAT, Blend::Replace);
    Ok(gpu.graphics_pipeline(&desc.depth(Compare::Greater))?)
}

/// Draws `layer` into `base` wherever it is nearer.
pub(super) fn add(graph: &mut Graph, pipeline: &Pipeline, gpu: usize, base: &Layer, layer: Layer) {
    if layer.coverage.is_empty() {
        return;
    }
    let pipeline = pipeline.clone();
    (graph.pass(PASS).on(gpu))
        .read_region(layer.color(), &layer.coverage)
        .read_region(layer.depth(), &layer.coverage)
        .draw_to(base)
        .record(move |pass| {
            let images = [pass.image(layer.color())?, pass.image(layer.depth())?];
            pass.set_pipeline(&pipeline)?;
            pass.bind(0, &images.map(Binding::Image))?;
            for &rect in layer.coverage.rects() {
                pass.set_scissor(rect)?;
                pass.draw(0..3, 0..1)?;
            }
            Ok(())
        });
}
