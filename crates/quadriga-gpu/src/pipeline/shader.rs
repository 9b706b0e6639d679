use std::ffi::CString;
use std::sync::Arc;

use ash::vk;
use naga::back::{pipeline_constants, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use crate::device::Device;
use crate::{Error, Result};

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
    pub fn wgsl(name: &str, source: &str) -> Result<Self> {
        let module = naga::front::wgsl::parse_str(source)
            .map_err(|error| failure(name, error.emit_to_string_with_path(source, name)))?;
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
        let capabilities = Capabilities::IMMEDIATES | Capabilities::EARLY_DEPTH_TEST;
        let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).map_err(
            |error| failure(name, error.emit_to_string_with_path(wgsl.unwrap_or(""), name)),
        )?;
        Ok(Self(Arc::new(Parsed { name: name.to_owned(), module, info, flip_y: wgsl.is_some() })))
    }
}

pub(super) fn failure(name: &str, message: impl ToString) -> Error {
    Error::Shader { name: name.to_owned(), message: message.to_string().trim_end().to_owned() }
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
        draws_points: bool,
    ) -> Result<Module<'d>> {
        let Parsed { name, module, info, flip_y } = &*self.shader.0;
        // One pipeline's constants serve all of its stages, which may be different modules.
        let declared =
            |key: &str| module.overrides.iter().any(|(_, o)| o.name.as_deref() == Some(key));
        let constants = (constants.iter().filter(|(key, _)| declared(key)))
            .map(|&(key, value)| (key.to_owned(), value))
            .collect();
        let (module, info) = pipeline_constants::process_overrides(
            module,
            info,
            Some((self.kind, self.entry)),
            &constants,
        )
        .map_err(|error| failure(name, error))?;

        let mut flags = spv::WriterFlags::CLAMP_FRAG_DEPTH;
        flags.set(spv::WriterFlags::ADJUST_COORDINATE_SPACE, *flip_y);
        flags.set(spv::WriterFlags::FORCE_POINT_SIZE, draws_points);
        let options = spv::Options {
            lang_version: (1, 3),
            flags,
            // Robust access covers buffers and images; local arrays are left to the compiler.
            bounds_check_policies: BoundsCheckPolicies {
                index: BoundsCheckPolicy::Restrict,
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
        let entry = CString::new(self.entry).map_err(|error| failure(name, error))?;

        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        // SAFETY: naga has validated the module and written it.
        let raw = device.check("vkCreateShaderModule", unsafe {
            device.raw.create_shader_module(&info, None)
        })?;
        Ok(Module { raw, entry, stage: self.flags(), device })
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
        // SAFETY: pipelines do not refer to their modules once built.
        unsafe { self.device.raw.destroy_shader_module(self.raw, None) };
    }
}
