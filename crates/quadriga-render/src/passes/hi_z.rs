//! Builds the Hi-Z: the furthest depth so far in each cell of the screen, at two sizes of cell
//! (Greene, Kass and Miller, "Hierarchical Z-Buffer Visibility", 1993).

use quadriga::gpu::{Access, Binding, ImageDesc, Rect};
use quadriga::graph::{Graph, ImageId};

use crate::draw_batch::DrawBatch;
use crate::resident::culling::{CullingResources, HI_Z_FORMAT};
use crate::shaders::HI_Z_CELL;

/// What traces call these passes and their images.
const NAME: &str = "occluders";

#[derive(Clone, Copy)]
pub(super) struct HiZ {
    pub fine: ImageId,
    pub coarse: ImageId,
}

/// The depth image, or a level of its Hi-Z.
struct Level {
    image: ImageId,
    size: [u32; 2],
    /// The texels that hold anything.
    area: Rect,
}

/// Builds the Hi-Z of what `depth` holds within `area`.
pub(super) fn add(
    graph: &mut Graph,
    culling: &CullingResources,
    batch: &DrawBatch,
    depth: ImageId,
    area: Rect,
) -> HiZ {
    let full = Level { image: depth, size: batch.visibility.projection.size, area };
    let fine = reduce(graph, culling, batch.gpu(), &full);
    let coarse = reduce(graph, culling, batch.gpu(), &fine);
    HiZ { fine: fine.image, coarse: coarse.image }
}

fn reduce(graph: &mut Graph, culling: &CullingResources, gpu: usize, finer: &Level) -> Level {
    let limits = [finer.area.x, finer.area.y, finer.area.right() - 1, finer.area.bottom() - 1];
    let [left, top, right, bottom] = limits.map(|edge| edge / HI_Z_CELL);
    let area = Rect::new(left, top, right + 1 - left, bottom + 1 - top);
    let size = finer.size.map(|side| side.div_ceil(HI_Z_CELL));
    let image = graph.image(NAME, ImageDesc::new(HI_Z_FORMAT, size[0], size[1]));
    graph.restrict(image, &area.into());

    let source = finer.image;
    let pipeline = culling.hi_z_pipeline.clone();
    let pass = graph.pass(NAME).on(gpu).read(source).write_as(image, Access::COLOR_TARGET);
    pass.record(move |pass| {
        let source = pass.image(source)?;
        pass.set_pipeline(&pipeline)?;
        pass.bind(0, &[Binding::Image(source)])?;
        pass.push(&limits)?;
        Ok(pass.draw(0..3, 0..1)?)
    });
    Level { image, size, area }
}
