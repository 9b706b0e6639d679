//! The layers of one region after depth compositing.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use quadriga_graph::{Graph, ImageId};

use crate::{Layer, Part, Result};

/// A depth-composited group of layers: the parts that make up one sample of one region, once they
/// have been merged by depth. There are several only where the data is divided.
#[derive(Clone, Debug)]
#[doc(alias("compositing group", "depth composite"))]
pub struct Stack {
    /// There is at least one.
    pub(crate) parts: Vec<(Part, Layer)>,
    /// The indices of the passes that [`redraw`](Self::redraw) added, which the planner counts as drawing.
    pub(crate) redrawn: Arc<Mutex<Vec<Range<usize>>>>,
}

impl Stack {
    /// The first part, on whose GPU the others were merged.
    pub fn part(&self) -> &Part {
        &self.parts[0].0
    }

    /// Its layer, which holds the nearest surfaces of all parts.
    pub fn layer(&self) -> &Layer {
        &self.parts[0].1
    }

    /// Every part with its layer, that one first.
    pub fn parts(&self) -> &[(Part, Layer)] {
        &self.parts
    }

    /// Makes `color` the stack's result.
    pub fn set_color(&mut self, color: ImageId) {
        self.parts[0].1 = self.layer().clone().with_color(color);
    }

    /// Draws more for each part, and merges that by depth into the layer of the first.
    pub fn redraw(
        &self,
        graph: &mut Graph,
        mut draw: impl FnMut(&mut Graph, &Part, &Layer) -> Result<Layer>,
    ) -> Result<Layer> {
        let first = graph.pass_names().len();
        let layers = self.parts.iter().map(|(part, layer)| draw(graph, part, layer));
        let mut layers = layers.collect::<Result<Vec<_>>>()?;
        self.redrawn.lock().push(first..graph.pass_names().len());
        let base = layers.remove(0);
        layers.iter().try_for_each(|layer| self.part().merge(graph, &base, layer))?;
        Ok(base)
    }
}
