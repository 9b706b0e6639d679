//! The compositor's pipelines, each built once for each GPU that needs it.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;
use quadriga_gpu::{Blend, Compare, Format, Gpu, GraphicsDesc, Pipeline, Result, Shader};
use quadriga_graph::{Graph, ImageId};

use crate::{Error, Layer};

/// The format in which samples are added up.
pub(crate) const SUM_FORMAT: Format = Format::Rgba32Float;

/// Clones share their pipelines. It needs no GPU until a pass is recorded.
#[derive(Clone, Default)]
pub(crate) struct Compositor {
    /// By GPU index and operation.
    pipelines: Arc<Mutex<HashMap<(usize, Operation), Pipeline>>>,
}

/// What a pipeline does, with the format that it draws to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// Draws a layer where it is as near or nearer.
    Merge(Format),
    /// Adds two sums of samples.
    Add(Format),
    /// Adds the last two sums, and divides by the count of samples.
    Resolve(Format),
}

impl Compositor {
    /// Builds what plain layers need on a GPU ahead of the first frame.
    pub fn prepare(&self, gpu: &Gpu, merges: bool, averages: bool) -> Result<()> {
        if merges {
            self.pipeline(gpu, Operation::Merge(Layer::COLOR_FORMAT))?;
        }
        if averages {
            self.pipeline(gpu, Operation::Add(SUM_FORMAT))?;
            self.pipeline(gpu, Operation::Resolve(Layer::COLOR_FORMAT))?;
        }
        Ok(())
    }

    pub fn pipeline(&self, gpu: &Gpu, operation: Operation) -> Result<Pipeline> {
        if let Some(built) = self.pipelines.lock().get(&(gpu.index(), operation)) {
            return Ok(built.clone());
        }
        let (entry, format) = match operation {
            Operation::Merge(format) if format.is_depth() => ("merge_depth", format),
            Operation::Merge(format) if format.is_integer() => ("merge_words", format),
            Operation::Merge(format) => ("merge_colors", format),
            Operation::Add(format) => ("add", format),
            Operation::Resolve(format) => ("resolve", format),
        };
        let shader = Shader::wgsl("composite.wgsl", include_str!("composite.wgsl"))?;
        let mut desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, entry);
        if !format.is_depth() {
            desc = desc.color(format, Blend::Replace);
        }
        if let Operation::Merge(_) = operation {
            desc = desc.depth(Compare::GreaterOrEqual);
        }
        let built = gpu.graphics_pipeline(&desc)?;
        self.pipelines.lock().insert((gpu.index(), operation), built.clone());
        Ok(built)
    }
}

impl fmt::Debug for Compositor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Compositor")
    }
}

/// The format of an image that a renderer has handed over.
pub(crate) fn format_of(graph: &Graph, image: ImageId) -> crate::Result<Format> {
    let desc = graph.desc(image).ok_or_else(|| Error::renderer("a layer is of another graph"))?;
    Ok(desc.format)
}
