//! Compiling one entry point of a shader for one device.

use std::ffi::CString;

use ash::vk;
use naga::back::{pipeline_constants, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::ModuleInfo;

use super::shader::{Parsed, Shader, failure};
use super::spirv::Spirv;
use crate::Result;
use crate::device::Device;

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
pub(crate) struct EntryPoint<'a> {
    pub shader: &'a Shader,
    pub entry: &'a str,
    pub kind: naga::ShaderStage,
}

impl EntryPoint<'_> {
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

    /// Checks a compute entry point against the device's limits. `module` must have its overrides
    /// set, since those can size a workgroup and its memory.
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
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: pipelines do not refer to their modules once built.
        unsafe { device.destroy_shader_module(self.raw, None) };
    }
}
