//! The frame before, for temporal effects.

use quadriga_graph::{Graph, ImageId, Kept};

use crate::Part;
use crate::composite::gather;

/// A history buffer: an image of the frame before, for a temporal effect, whichever GPUs made it.
///
/// In each frame, [`recall`](Self::recall) and [`keep`](Self::keep) it for every part that
/// [`Renderer::post`](crate::Renderer::post) is given. Each eye has a history of its own.
#[derive(Debug, Default)]
#[doc(alias("history buffer", "TAA"))]
pub struct History {
    /// What the graph before the latest one kept.
    earlier: Vec<KeptRegion>,
    /// What the graph that was seen last has kept so far.
    latest: Vec<KeptRegion>,
}

#[derive(Debug)]
struct KeptRegion {
    part: Part,
    image: ImageId,
    kept: Kept<ImageId>,
}

impl History {
    /// A history with no frame in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// What the frame before kept, as far as `reach` pixels around the part's region, for passes
    /// on the part's GPU. There is none in the first frame, after a change of size, in tiles, or
    /// after that frame has failed or lost a GPU.
    pub fn recall(&mut self, graph: &mut Graph, part: &Part, reach: u32) -> Option<ImageId> {
        self.advance_to(graph);
        let regions: Vec<&KeptRegion> =
            self.earlier.iter().filter(|region| precedes(&region.part, part)).collect();
        if regions.iter().any(|region| region.kept.is_lost()) {
            return None;
        }
        let recalled: Vec<_> = regions
            .iter()
            .map(|region| (graph.recall(&region.kept), &region.part.region))
            .collect();
        gather(graph, recalled.into_iter(), part.gpu, &part.region_with_border(reach))
    }

    /// Keeps the part's region of `image` for the next frame. No later pass may write the image.
    pub fn keep(&mut self, graph: &mut Graph, part: &Part, image: ImageId) {
        self.advance_to(graph);
        self.latest.push(KeptRegion {
            part: part.clone(),
            image,
            kept: graph.keep(image, part.gpu),
        });
    }

    /// Moves on if `graph` is a new one. The frame's number would not tell, since a frame that fails
    /// is declared again.
    fn advance_to(&mut self, graph: &Graph) {
        if self.latest.first().is_some_and(|region| graph.desc(region.image).is_none()) {
            self.earlier = std::mem::take(&mut self.latest);
        }
    }
}

fn precedes(earlier: &Part, later: &Part) -> bool {
    let view = |part: &Part| (part.eye, part.sample, part.layout.window);
    earlier.frame + 1 == later.frame && view(earlier) == view(later)
}
