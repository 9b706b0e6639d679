//! Parsing and validating shader modules.

use std::sync::Arc;

use crate::{Error, Result};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

/// A parsed and validated shader module. It belongs to no GPU, so one serves them all.
#[derive(Clone)]
pub struct Shader(pub(super) Arc<Parsed>);

pub(super) struct Parsed {
    pub name: String,
    pub module: naga::Module,
    pub info: ModuleInfo,
    /// Set for WGSL, whose clip space has Y up where Vulkan's has it down.
    pub flip_y: bool,
}

impl Shader {
    /// Parses WGSL. Clip space has Y up, and push constants are `var<immediate>`.
    ///
    /// Do not use one struct or array type both in a `var<workgroup>` and in a buffer or push
    /// constant of the same entry point; arrays of atomics are exempt. The type would keep its
    /// offsets and strides, which Vulkan forbids in workgroup memory and some drivers reject. An
    /// array of another length, or a second struct with the same members, is another type.
    pub fn wgsl(name: &str, source: &str) -> Result<Self> {
        let mut module = naga::front::wgsl::parse_str(source)
            .map_err(|error| failure(name, error.emit_to_string_with_path(source, name)))?;
        separate_workgroup_atomics(&mut module);
        Self::validate(name, module, Some(source))
    }

    /// Parses SPIR-V, with Vulkan's own conventions. Images and samplers are separate bindings.
    pub fn spirv(name: &str, bytes: &[u8]) -> Result<Self> {
        let options =
            naga::front::spv::Options { adjust_coordinate_space: false, ..Default::default() };
        // The parser trusts its input more than a library may.
        let module = std::panic::catch_unwind(|| naga::front::spv::parse_u8_slice(bytes, &options))
            .map_err(|_| failure(name, "the SPIR-V is malformed"))?
            .map_err(|error| failure(name, error))?;
        Self::validate(name, module, None)
    }

    fn validate(name: &str, module: naga::Module, wgsl: Option<&str>) -> Result<Self> {
        let capabilities = Capabilities::IMMEDIATES
            | Capabilities::EARLY_DEPTH_TEST
            | Capabilities::LINEAR_INTERPOLATION;
        let validated = Validator::new(ValidationFlags::all(), capabilities).validate(&module);
        let info = validated.map_err(|error| match wgsl {
            Some(source) => failure(name, error.emit_to_string_with_path(source, name)),
            None => failure(name, with_causes(error.as_inner())),
        })?;
        Ok(Self(Arc::new(Parsed { name: name.to_owned(), module, info, flip_y: wgsl.is_some() })))
    }
}

/// Gives workgroup arrays of atomics types of their own, so that they can lose their strides even
/// if a buffer holds the like. They are never copied whole, so nothing needs converting.
fn separate_workgroup_atomics(module: &mut naga::Module) {
    use naga::{AddressSpace::WorkGroup, TypeInner};
    let naga::Module { types, global_variables, .. } = module;
    // A pointer that the shader declares would go on naming the old type.
    if types.iter().any(|(_, ty)| matches!(ty.inner, TypeInner::Pointer { space: WorkGroup, .. })) {
        return;
    }
    for (_, variable) in global_variables.iter_mut().filter(|(_, v)| v.space == WorkGroup) {
        if let inner @ TypeInner::Array { base, .. } = types[variable.ty].inner.clone()
            && matches!(types[base].inner, TypeInner::Atomic(_))
        {
            let own = naga::Type { name: Some("workgroup atomics".into()), inner };
            variable.ty = types.insert(own, types.get_span(variable.ty));
        }
    }
}

fn with_causes(error: &dyn std::error::Error) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

pub(super) fn failure(name: &str, message: impl ToString) -> Error {
    Error::Shader { name: name.to_owned(), message: message.to_string().trim_end().to_owned() }
}
