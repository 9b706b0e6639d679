use std::ops::Range;

use quadriga_gpu::Gpu;
use quadriga_graph::Graph;

use crate::{Layer, Part, Result};

/// Draws parts of frames. It need not know how a frame is split, beyond the part that it is given.
pub trait Renderer {
    /// What changes from frame to frame, such as the camera.
    type View;

    /// Gets ready for a plan, by building pipelines and uploading what each GPU may have to draw.
    /// It is called before the first frame and whenever the plan changes.
    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        let _ = duties;
        Ok(())
    }

    /// Adds the passes that draw `part` to `graph`, and returns the layer that they draw to.
    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &Self::View) -> Result<Layer>;
}

/// What a plan may ask of one GPU.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Duty {
    /// The GPU.
    pub gpu: Gpu,
    /// Holds the [`Part::data`] of every part that it will get.
    pub data: Range<f64>,
}
