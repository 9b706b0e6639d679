use quadriga_gpu::Access;
use quadriga_graph::{Graph, ImageId, Region};

use crate::composite::MERGE_PASS;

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
        let first = portions.first()?.color;
        if portions.len() == 1 {
            return Some(first);
        }
        let (picture, portions) = (graph.image("picture", graph.desc(first)?), portions.to_vec());
        let pass = graph.pass(MERGE_PASS).on(gpu).write_as(picture, Access::COPY_DESTINATION);
        let pass = portions
            .iter()
            .fold(pass, |pass, portion| pass.read_as(portion.color, Access::COPY_SOURCE));
        pass.record(move |pass| {
            portions.iter().try_for_each(|portion| {
                let (from, to) = (pass.image(portion.color)?, pass.image(picture)?);
                Ok(pass.copy_image(from, to, portion.region.rects())?)
            })
        });
        Some(picture)
    }
}
