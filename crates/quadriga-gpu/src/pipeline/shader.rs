use std::ffi::CString;
use std::sync::Arc;

use ash::vk;
use naga::back::{pipeline_constants, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use super::spirv::Spirv;
use crate::device::Device;
use crate::{Error, Result};

/// What every Vulkan device has with no feature enabled. Left to itself naga takes more, such as
/// 8-bit integers for `pack4xU8`.
const CORE_CAPABILITIES: [spv::Capability; 7] = [
    spv::Capability::Shader,
    spv::Capability::Matrix,
    spv::Capability::Sampled1D,
    spv::Capability::Image1D,
    spv::Capability::ImageQuery,
    spv::Capability::DerivativeControl,
    spv::Capability::StorageImageExtendedFormats,
];

/// A parsed and validated shader module. It belongs to no GPU, so one serves them all.
#[derive(Clone)]
pub struct Shader(pub(super) Arc<Parsed>);

pub(super) struct Parsed {
    pub name: String,
    pub module: naga::Module,
    pub info: ModuleInfo,
    /// WGSL's clip space has Y up, Vulkan's down.
    flip_y: bool,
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

/// What a stage writes to the `PointSize` output, which WGSL cannot name.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PointSize {
    /// It draws no points.
    Unused,
    /// What its SPIR-V writes, or else one pixel.
    Own,
    Pixels(f32),
}

/// One entry point of a shader.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub shader: &'a Shader,
    pub entry: &'a str,
    pub kind: naga::ShaderStage,
}

impl Stage<'_> {
    /// The entry point's position in its module.
    pub fn index(&self) -> Result<usize> {
        let Parsed { name, module, .. } = &*self.shader.0;
        (module.entry_points.iter())
            .position(|entry| entry.stage == self.kind && entry.name == self.entry)
            .ok_or_else(|| {
                failure(name, format!("it has no {:?} entry point {}", self.kind, self.entry))
            })
    }

    pub fn flags(&self) -> vk::ShaderStageFlags {
        match self.kind {
            naga::ShaderStage::Vertex => vk::ShaderStageFlags::VERTEX,
            naga::ShaderStage::Fragment => vk::ShaderStageFlags::FRAGMENT,
            _ => vk::ShaderStageFlags::COMPUTE,
        }
    }

    /// Builds the entry point for `device`, with the module's `override`s set from `constants`.
    pub fn compile<'d>(
        &self,
        device: &'d Device,
        constants: &[(&str, f64)],
        point_size: PointSize,
    ) -> Result<Module<'d>> {
        let Parsed { name, module, info, flip_y } = &*self.shader.0;
        // One pipeline's constants serve all of its stages, which may be different modules.
        let declared = |&(key, value): &(&str, f64)| {
            let (_, found) =
                module.overrides.iter().find(|(_, o)| o.name.as_deref() == Some(key))?;
            // naga knows an override that has an `@id` by that alone.
            Some((found.id.map_or_else(|| key.to_owned(), |id| id.to_string()), value))
        };
        let constants = constants.iter().filter_map(declared).collect();
        let (module, info) = pipeline_constants::process_overrides(
            module,
            info,
            Some((self.kind, self.entry)),
            &constants,
        )
        .map_err(|error| failure(name, error))?;

        self.check_workgroup(device, &module, &info)?;

        let mut flags = spv::WriterFlags::CLAMP_FRAG_DEPTH;
        flags.set(spv::WriterFlags::ADJUST_COORDINATE_SPACE, *flip_y);
        flags.set(spv::WriterFlags::FORCE_POINT_SIZE, point_size != PointSize::Unused);
        let options = spv::Options {
            lang_version: (1, 3),
            flags,
            capabilities: Some(CORE_CAPABILITIES.into_iter().collect()),
            // Robust access covers buffers and images; local arrays are left to the compiler.
            bounds_check_policies: BoundsCheckPolicies {
                index: BoundsCheckPolicy::Restrict,
                buffer: match device.adapter.workarounds.clamp_buffer_indices {
                    true => BoundsCheckPolicy::Restrict,
                    false => BoundsCheckPolicy::Unchecked,
                },
                ..Default::default()
            },
            // Counting every iteration slows a loop-heavy shader by a third.
            force_loop_bounding: false,
            ..Default::default()
        };
        let entry =
            spv::PipelineOptions { shader_stage: self.kind, entry_point: self.entry.to_owned() };
        let words =
            spv::write_vec(&module, &info, &options, Some(&entry)).map_err(|e| failure(name, e))?;
        let mut spirv = Spirv::new(&words);
        spirv.strip_layouts_outside_blocks();
        if let (PointSize::Pixels(pixels), naga::ShaderStage::Vertex) = (point_size, self.kind) {
            spirv.set_point_size(pixels).ok_or_else(|| failure(name, "it has no point size"))?;
        }
        let words = spirv.into_words();
        let entry = CString::new(self.entry).map_err(|error| failure(name, error))?;

        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        // SAFETY: naga has validated the module and written it, and the changes keep it valid.
        let raw = device.call("vkCreateShaderModule", || unsafe {
            device.raw.create_shader_module(&info, None)
        })?;
        Ok(Module { raw, entry, stage: self.flags(), device })
    }

    /// `module` has its overrides set, since those can size a workgroup and its memory.
    fn check_workgroup(
        &self,
        device: &Device,
        module: &naga::Module,
        info: &ModuleInfo,
    ) -> Result<()> {
        let compute = (module.entry_points.iter().enumerate()).find(|(_, entry)| {
            entry.stage == naga::ShaderStage::Compute && entry.name == self.entry
        });
        let Some((index, entry)) = compute else { return Ok(()) };
        let uses = info.get_entry_point(index);
        let bytes = (module.global_variables.iter())
            .filter(|&(handle, variable)| {
                variable.space == naga::AddressSpace::WorkGroup && !uses[handle].is_empty()
            })
            .map(|(_, variable)| module.types[variable.ty].inner.try_size(module.to_ctx()))
            .map(|bytes| u64::from(bytes.unwrap_or(u32::MAX)))
            .sum();
        (device.adapter.limits.pipelines.workgroup(entry.workgroup_size, bytes))
            .map_err(|what| device.unsupported(format!("{what} ({})", self.entry)))
    }
}

/// A `VkShaderModule`, needed only while its pipeline is built.
pub(crate) struct Module<'a> {
    raw: vk::ShaderModule,
    entry: CString,
    stage: vk::ShaderStageFlags,
    device: &'a Device,
}

impl Module<'_> {
    pub fn info(&self) -> vk::PipelineShaderStageCreateInfo<'_> {
        vk::PipelineShaderStageCreateInfo::default()
            .stage(self.stage)
            .module(self.raw)
            .name(&self.entry)
    }
}

impl Drop for Module<'_> {
    fn drop(&mut self) {
        let Some(device) = self.device.answering() else { return };
        // SAFETY: pipelines do not refer to their modules once built.
        unsafe { device.destroy_shader_module(self.raw, None) };
    }
}
