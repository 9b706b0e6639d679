use quadriga_graph::{Graph, ImageId, Kept};

use crate::Part;
use crate::composite::gather;

/// An image of the frame before, for a temporal effect, whichever GPUs made its pixels.
///
/// In each frame, [`recall`](Self::recall) and [`keep`](Self::keep) it for every part that
/// [`Renderer::post`](crate::Renderer::post) is given. Each eye has a history of its own.
#[derive(Debug, Default)]
pub struct History {
    earlier: Vec<Piece>,
    /// Those of the graph that was seen last.
    latest: Vec<Piece>,
}

#[derive(Debug)]
struct Piece {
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
        self.follow(graph);
        let pieces: Vec<&Piece> =
            self.earlier.iter().filter(|piece| precedes(&piece.part, part)).collect();
        if pieces.iter().any(|piece| piece.kept.is_lost()) {
            return None;
        }
        let recalled: Vec<_> =
            pieces.iter().map(|piece| (graph.recall(&piece.kept), &piece.part.region)).collect();
        gather(graph, recalled.into_iter(), part.gpu, &part.surroundings(reach))
    }

    /// Keeps the part's region of `image` for the next frame. No later pass may write the image.
    pub fn keep(&mut self, graph: &mut Graph, part: &Part, image: ImageId) {
        self.follow(graph);
        self.latest.push(Piece { part: part.clone(), image, kept: graph.keep(image, part.gpu) });
    }

    /// Goes by the graph and not the frame's number, since a frame may be declared twice.
    fn follow(&mut self, graph: &Graph) {
        if self.latest.first().is_some_and(|piece| graph.desc(piece.image).is_none()) {
            self.earlier = std::mem::take(&mut self.latest);
        }
    }
}

fn precedes(earlier: &Part, later: &Part) -> bool {
    let view = |part: &Part| (part.eye, part.sample, part.framing.window);
    earlier.frame + 1 == later.frame && view(earlier) == view(later)
}
