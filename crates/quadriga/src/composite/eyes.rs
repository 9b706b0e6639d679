//! Each eye is drawn and finished in images of its own, so no effect reaches from one to the
//! other. Only then are they put side by side.

use quadriga_gpu::{Access, ImageDesc, Rect};
use quadriga_graph::{Graph, Region};

use super::{Compositor, MERGE_PASS};
use crate::division::Orders;
use crate::{Eye, Layer, Portion, Renderer, Result};

impl Compositor {
    /// Adds all of a frame to `graph`, and returns where its pixels end up.
    pub fn assemble<R: Renderer + ?Sized>(
        &self,
        graph: &mut Graph,
        orders: &Orders,
        size: [u32; 2],
        renderer: &mut R,
        view: &R::View,
    ) -> Result<Vec<Portion>> {
        if !orders.framing.is_stereo {
            return self.assemble_eye(graph, orders, None, renderer, view);
        }
        let mut portions = Vec::new();
        for (eye, left) in [(Eye::Left, 0), (Eye::Right, orders.framing.size()[0])] {
            let own = self.assemble_eye(graph, orders, Some(eye), renderer, view)?;
            portions.extend(own.into_iter().filter_map(|own| moved(graph, own, left, size)));
        }
        Ok(portions)
    }
}

/// The portion in a frame of this size, so many columns from its left; unless it falls outside.
fn moved(graph: &mut Graph, own: Portion, left: u32, size: [u32; 2]) -> Option<Portion> {
    let taken = own.region.intersection(&Rect::sized(size[0] - left, size[1]).into());
    if taken.is_empty() {
        return None;
    }
    let region: Region = taken.rects().iter().map(|&it| Rect { x: it.x + left, ..it }).collect();
    let color = graph.image("eyes", ImageDesc::new(Layer::COLOR_FORMAT, size[0], size[1]));
    graph.restrict(color, &region);
    (graph.pass(MERGE_PASS).on(own.gpu))
        .read_region_as(own.color, &taken, Access::COPY_SOURCE)
        .write_as(color, Access::COPY_DESTINATION)
        .record(move |pass| {
            let (from, to) = (pass.image(own.color)?, pass.image(color)?);
            Ok(pass.copy_image_shifted(from, to, taken.rects(), [left, 0])?)
        });
    Some(Portion { gpu: own.gpu, region, color })
}
