//! Renderers that declare a frame only so that its memory can be counted.

use quadriga_graph::Graph;

use crate::{Duty, Layer, Part, Renderer, Result};

/// Declares the passes of another renderer's costliest frame, and needs nothing on any GPU for
/// that. Its graphs never run, and its parts may be for GPUs that do not exist.
///
/// [`prepare`](Renderer::prepare) is called before each frame, with no duties.
/// It is public for the built-in renderer alone.
#[doc(hidden)]
pub trait DryRun: Renderer<View = ()> {
    /// The most that the last frame takes on a GPU beside the resources of its graph.
    fn undeclared_bytes(&self, gpu: usize) -> u64;

    /// Whether the real renderer's frames are sure to take no more.
    fn is_upper_bound(&self) -> bool {
        true
    }
}

/// Stands in for a renderer that has no dry run, as if it drew only colour and depth.
pub(crate) struct PlainLayers<'a, R>(pub &'a R);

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
