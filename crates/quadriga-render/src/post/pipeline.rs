//! The shaders of the effects, and their pipelines.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use quadriga::Result;
use quadriga::gpu::{Blend, Format, Gpu, GraphicsDesc, Pipeline, Shader};

/// The shader module of an effect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PostShader {
    /// The name of its passes.
    pub name: &'static str,
    /// Its WGSL, which follows `common.wgsl`.
    pub source: &'static str,
}

/// Describes the pipeline of a step: an entry point, and the format of the image that it fills.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PipelineDesc {
    pub shader: PostShader,
    pub entry: &'static str,
    pub format: Format,
}

impl std::hash::Hash for PipelineDesc {
    /// Leaves out the source, which is long.
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.entry.hash(state);
    }
}

impl PostShader {
    pub const fn pipeline(self, entry: &'static str, format: Format) -> PipelineDesc {
        PipelineDesc { shader: self, entry, format }
    }
}

/// Adds to `pipelines` those of `descs` that it lacks.
pub(super) fn build(
    gpu: &Gpu,
    descs: impl Iterator<Item = PipelineDesc>,
    pipelines: &mut HashMap<PipelineDesc, Pipeline>,
) -> Result<()> {
    let mut shaders = HashMap::new();
    for desc in descs {
        let Entry::Vacant(missing) = pipelines.entry(desc) else { continue };
        let PostShader { name, source } = desc.shader;
        let shader = match shaders.entry(name) {
            Entry::Occupied(parsed) => parsed.into_mut(),
            Entry::Vacant(unparsed) => unparsed
                .insert(Shader::wgsl(name, &[include_str!("common.wgsl"), source].concat())?),
        };
        let graphics = GraphicsDesc::new(shader, "full_screen").fragment(shader, desc.entry);
        missing.insert(gpu.graphics_pipeline(&graphics.color(desc.format, Blend::Replace))?);
    }
    Ok(())
}
