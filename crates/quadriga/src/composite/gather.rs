//! Copying the regions of several images into one.

use quadriga_gpu::Access;
use quadriga_graph::{Graph, ImageId, Region};

use super::MERGE_PASS;

/// An image for passes on `gpu` that holds the `wanted` pixels of `sources`, if they have any.
pub(crate) fn gather<'a>(
    graph: &mut Graph,
    sources: impl Iterator<Item = (ImageId, &'a Region)>,
    gpu: usize,
    wanted: &Region,
) -> Option<ImageId> {
    let sources = sources.map(|(image, region)| (image, region.intersection(wanted)));
    let sources: Vec<_> = sources.filter(|(_, region)| !region.is_empty()).collect();
    let first = sources.first()?.0;
    if sources.len() == 1 {
        return Some(first);
    }
    let picture = graph.image("picture", graph.desc(first)?);
    graph.restrict(picture, wanted);
    let pass = graph.pass(MERGE_PASS).on(gpu).write_as(picture, Access::COPY_DESTINATION);
    let pass = (sources.iter()).fold(pass, |pass, (image, region)| {
        pass.read_region_as(*image, region, Access::COPY_SOURCE)
    });
    pass.record(move |pass| {
        sources.iter().try_for_each(|(image, region)| {
            let from = pass.image(*image)?;
            let to = pass.image(picture)?;
            Ok(pass.copy_image(from, to, region.rects())?)
        })
    });
    Some(picture)
}
