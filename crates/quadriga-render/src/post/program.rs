//! The shaders of the effects, and their pipelines.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use quadriga::Result;
use quadriga::gpu::{Blend, Format, Gpu, GraphicsDesc, Pipeline, Shader};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Effect {
    /// The name of its passes.
    pub name: &'static str,
    /// Its WGSL, which follows `common.wgsl`.
    pub source: &'static str,
}

/// A fragment shader that fills one image.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Program {
    pub effect: Effect,
    pub entry: &'static str,
    pub format: Format,
}

impl std::hash::Hash for Program {
    /// Leaves out the source, which is long.
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.entry.hash(state);
    }
}

impl Effect {
    pub const fn program(self, entry: &'static str, format: Format) -> Program {
        Program { effect: self, entry, format }
    }
}

/// Adds to `pipelines` those of `programs` that it lacks.
pub(super) fn build(
    gpu: &Gpu,
    programs: impl Iterator<Item = Program>,
    pipelines: &mut HashMap<Program, Pipeline>,
) -> Result<()> {
    let mut shaders = HashMap::new();
    for program in programs {
        let Entry::Vacant(missing) = pipelines.entry(program) else { continue };
        let Effect { name, source } = program.effect;
        let shader = match shaders.entry(name) {
            Entry::Occupied(parsed) => parsed.into_mut(),
            Entry::Vacant(unparsed) => unparsed
                .insert(Shader::wgsl(name, &[include_str!("common.wgsl"), source].concat())?),
        };
        let desc = GraphicsDesc::new(shader, "full_screen").fragment(shader, program.entry);
        missing.insert(gpu.graphics_pipeline(&desc.color(program.format, Blend::Replace))?);
    }
    Ok(())
}
