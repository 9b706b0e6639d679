//! Each eye is drawn and finished in images of its own, so no effect reaches from one to the
//! other. Only then are they put side by side.

use quadriga_gpu::{Access, ImageDesc, Rect};
use quadriga_graph::{Graph, Region};

use super::picture::Picture;
use crate::active_plan::FrameAssignment;
use crate::composite::{Compositor, MERGE_PASS};
use crate::{Eye, Layer, Portion, Renderer, Result};

/// Adds all of a frame of this size to `graph`, and returns where its pixels end up.
pub(crate) fn assemble<R: Renderer + ?Sized>(
    graph: &mut Graph,
    compositor: &Compositor,
    assignment: &FrameAssignment,
    size: [u32; 2],
    renderer: &mut R,
    view: &R::View,
) -> Result<Vec<Portion>> {
    let picture = |eye| Picture { compositor, assignment, eye };
    if !assignment.layout.is_stereo {
        return picture(None).assemble(graph, renderer, view);
    }
    let mut portions = Vec::new();
    for (eye, left) in [(Eye::Left, 0), (Eye::Right, assignment.layout.size()[0])] {
        let own = picture(Some(eye)).assemble(graph, renderer, view)?;
        portions.extend(own.into_iter().filter_map(|own| moved(graph, own, left, size)));
    }
    Ok(portions)
}

/// Copies an eye's portion into a frame of this size, so many columns from its left. There is no
/// result if all of it falls outside.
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
            let from = pass.image(own.color)?;
            let to = pass.image(color)?;
            Ok(pass.copy_image_shifted(from, to, taken.rects(), [left, 0])?)
        });
    Some(Portion { gpu: own.gpu, region, color })
}
