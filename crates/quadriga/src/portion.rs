//! A finished frame while it is still on the GPUs.

use quadriga_gpu::ImageDesc;
use quadriga_graph::{Graph, ImageId, ReadbackId, Region};

use crate::Layer;
use crate::composite::gather;

/// An output region: finished pixels, still on the GPU that made them. A frame's portions make up
/// its picture; see [`Team::submit_with`](crate::Team::submit_with).
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias("output region", "output tile"))]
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

    /// The whole picture in host memory, each portion straight from its own GPU.
    pub(crate) fn download(graph: &mut Graph, portions: &[Self], size: [u32; 2]) -> ReadbackId {
        let picture = graph.host_image(ImageDesc::new(Layer::COLOR_FORMAT, size[0], size[1]));
        portions.iter().for_each(|portion| graph.download(portion.color, picture));
        picture
    }
}
