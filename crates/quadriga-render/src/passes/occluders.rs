//! Reduces the depth so far to the furthest of each cell (Greene, Kass and Miller, "Hierarchical
//! Z-Buffer Visibility", 1993).

use quadriga::Result;
use quadriga::gpu::{Access, Binding, Blend, Format, Gpu, GraphicsDesc, ImageDesc, Pipeline, Rect};
use quadriga::graph::{Graph, ImageId};

use super::{Culling, Job};
use crate::shaders::Shaders;

/// A cell of each level is so many of the finer level's on a side.
pub(crate) const CELL: u32 = 8;

pub(super) fn pipeline(gpu: &Gpu, shaders: &Shaders) -> Result<Pipeline> {
    let desc =
        GraphicsDesc::new(&shaders.occluders, "full_screen").fragment(&shaders.occluders, "reduce");
    Ok(gpu.graphics_pipeline(&desc.color(Format::R32Float, Blend::Replace))?)
}

/// The fine and the coarse level, which hold what `area` has of `depth`.
pub(super) fn add(
    graph: &mut Graph,
    culling: &Culling,
    job: &Job,
    depth: ImageId,
    area: Rect,
) -> [ImageId; 2] {
    let (mut finer, mut size, mut area) = (depth, job.sight.projection.size, area);
    [(); 2].map(|()| {
        let (source, pipeline) = (finer, culling.reduce.clone());
        let limits = [area.x, area.y, area.right() - 1, area.bottom() - 1];
        let [left, top, right, bottom] = limits.map(|edge| edge / CELL);
        (size, area) = (
            size.map(|side| side.div_ceil(CELL)),
            Rect::new(left, top, right + 1 - left, bottom + 1 - top),
        );
        finer = graph.image("occluders", ImageDesc::new(Format::R32Float, size[0], size[1]));
        graph.restrict(finer, &area.into());
        (graph.pass("occluders").on(job.gpu()).read(source).write_as(finer, Access::COLOR_TARGET))
            .record(move |pass| {
                let source = pass.image(source)?;
                pass.set_pipeline(&pipeline)?;
                pass.bind(0, &[Binding::Image(source)])?;
                pass.push(&limits)?;
                Ok(pass.draw(0..3, 0..1)?)
            });
        finer
    })
}
