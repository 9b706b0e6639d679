//! The dry run of a renderer that has none of its own.

use quadriga_graph::Graph;

use crate::{DryRun, Duty, Layer, Part, Renderer, Result};

/// Stands in for a renderer that has no dry run, as if it drew only colour and depth.
pub(super) struct PlainLayers<'a, R>(pub &'a R);

impl<R: Renderer> Renderer for PlainLayers<'_, R> {
    type View = ();

    fn memory(&self, duty: &Duty) -> u64 {
        self.0.memory(duty)
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        let layer = part.layer(graph);
        graph.pass("draw").on(part.gpu()).draw_to(&layer).record(|_| Ok(()));
        Ok(layer)
    }
}

impl<R: Renderer> DryRun for PlainLayers<'_, R> {
    fn undeclared_bytes(&self, _gpu: usize) -> u64 {
        0
    }

    fn is_upper_bound(&self) -> bool {
        false
    }
}
