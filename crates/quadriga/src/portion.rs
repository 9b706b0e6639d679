use quadriga_graph::{Graph, ImageId, Region};

use crate::composite::gather;

/// Finished pixels of a frame, still on the GPU that made them. A frame's portions make up its
/// picture; see [`Team::submit_with`](crate::Team::submit_with).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Portion {
    /// The index of the GPU.
    pub gpu: usize,
    /// The pixels.
    pub region: Region,
    /// An image of the whole picture's size that holds them.
    pub color: ImageId,
}

impl Portion {
    /// The whole picture as one image, for passes on `gpu`. `None` if there are no portions.
    pub fn gather(graph: &mut Graph, portions: &[Self], gpu: usize) -> Option<ImageId> {
        let whole = graph.desc(portions.first()?.color)?.rect().into();
        gather(graph, portions.iter().map(|portion| (portion.color, &portion.region)), gpu, &whole)
    }
}
