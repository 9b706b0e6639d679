//! Merging layers by depth.

use quadriga_gpu::Binding;
use quadriga_graph::{DrawTargets, Graph};

use super::{Compositor, MERGE_PASS, Operation, format_of};
use crate::{Error, Layer, Result};

impl Compositor {
    /// Draws `layer` into `base` wherever it is as near or nearer.
    pub(crate) fn merge(
        &self,
        graph: &mut Graph,
        gpu: usize,
        base: &Layer,
        layer: &Layer,
    ) -> Result<()> {
        let format = format_of(graph, base.color())?;
        if format_of(graph, layer.color())? != format {
            return Err(Error::renderer("layers of different formats cannot be merged"));
        }
        if layer.coverage().is_empty() {
            return Ok(());
        }
        let compositor = self.clone();
        let layer = layer.clone();
        let pass = graph.pass(MERGE_PASS).on(gpu).draw_to(base);
        let pass = (layer.images().into_iter())
            .fold(pass, |pass, image| pass.read_region(image, layer.coverage()));
        pass.record(move |pass| {
            let [color, depth] = [pass.image(layer.color())?, pass.image(layer.depth())?];
            let pipeline = compositor.pipeline(pass.gpu(), Operation::Merge(format))?;
            pass.set_pipeline(&pipeline)?;
            pass.bind(0, &[color, depth, color].map(Binding::Image))?;
            for &rect in layer.coverage().rects() {
                pass.set_scissor(rect)?;
                pass.draw(0..3, 0..1)?;
            }
            Ok(())
        });
        Ok(())
    }
}
