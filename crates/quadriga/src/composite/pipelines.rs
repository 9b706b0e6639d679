//! The compositor's pipelines, each built once for each GPU that needs it.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;
use quadriga_gpu::{Blend, Compare, Format, Gpu, GraphicsDesc, Pipeline, Result, Shader};

/// Clones share their pipelines. It needs no GPU until a pass is recorded.
#[derive(Clone, Default)]
pub(crate) struct Compositor(Arc<Mutex<HashMap<(usize, Step), Pipeline>>>);

/// What a pipeline does, with the format that it draws to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Merge(Format),
    Add(Format),
    Resolve(Format),
}

impl Compositor {
    pub fn pipeline(&self, gpu: &Gpu, step: Step) -> Result<Pipeline> {
        if let Some(built) = self.0.lock().get(&(gpu.index(), step)) {
            return Ok(built.clone());
        }
        let (entry, format) = match step {
            Step::Merge(format) if format.is_depth() => ("merge_depth", format),
            Step::Merge(format) if format.is_integer() => ("merge_words", format),
            Step::Merge(format) => ("merge_colors", format),
            Step::Add(format) => ("add", format),
            Step::Resolve(format) => ("resolve", format),
        };
        let shader = Shader::wgsl("composite.wgsl", include_str!("composite.wgsl"))?;
        let mut desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, entry);
        if !format.is_depth() {
            desc = desc.color(format, Blend::Replace);
        }
        if let Step::Merge(_) = step {
            desc = desc.depth(Compare::GreaterOrEqual);
        }
        let built = gpu.graphics_pipeline(&desc)?;
        self.0.lock().insert((gpu.index(), step), built.clone());
        Ok(built)
    }
}

impl fmt::Debug for Compositor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Compositor")
    }
}
