//! What one GPU allows in a pipeline. Drivers do not check it, and software drivers allow more
//! than hardware.

use ash::vk::{self, DescriptorType as Type, ShaderStageFlags as Stages};

use super::BindingSlot;
use crate::{Blend, Format};

/// The outcome of a check. An error says what the GPU lacks.
type Support = Result<(), String>;

/// The limits and features that only pipelines meet.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PipelineSupport {
    workgroup_size: [u32; 3],
    workgroup_invocations: u32,
    workgroup_bytes: u32,
    /// The most descriptors of each type in one stage.
    descriptors: [(Type, u32); 5],
    /// The stages that may have writable storage.
    storing_stages: Stages,
    independent_blend: bool,
}

impl PipelineSupport {
    pub fn new(limits: &vk::PhysicalDeviceLimits, features: &vk::PhysicalDeviceFeatures) -> Self {
        let stage_if = |feature, stage| if feature == vk::TRUE { stage } else { Stages::empty() };
        Self {
            workgroup_size: limits.max_compute_work_group_size,
            workgroup_invocations: limits.max_compute_work_group_invocations,
            workgroup_bytes: limits.max_compute_shared_memory_size,
            descriptors: [
                (Type::UNIFORM_BUFFER, limits.max_per_stage_descriptor_uniform_buffers),
                (Type::STORAGE_BUFFER, limits.max_per_stage_descriptor_storage_buffers),
                (Type::SAMPLED_IMAGE, limits.max_per_stage_descriptor_sampled_images),
                (Type::STORAGE_IMAGE, limits.max_per_stage_descriptor_storage_images),
                (Type::SAMPLER, limits.max_per_stage_descriptor_samplers),
            ],
            storing_stages: Stages::COMPUTE
                | stage_if(features.vertex_pipeline_stores_and_atomics, Stages::VERTEX)
                | stage_if(features.fragment_stores_and_atomics, Stages::FRAGMENT),
            independent_blend: features.independent_blend == vk::TRUE,
        }
    }

    pub fn workgroup(&self, size: [u32; 3], bytes: u64) -> Support {
        let invocations = size.iter().fold(1u32, |product, &side| product.saturating_mul(side));
        let too_long = size.iter().zip(self.workgroup_size).any(|(&side, most)| side > most);
        if too_long || invocations > self.workgroup_invocations {
            return Err(format!("workgroups of {}×{}×{}", size[0], size[1], size[2]));
        }
        if bytes > self.workgroup_bytes.into() {
            return Err(format!("{bytes} bytes of workgroup memory"));
        }
        Ok(())
    }

    /// Checks the `slots` that `stage` uses.
    pub fn bindings<'a>(
        &self,
        stage: Stages,
        slots: impl Iterator<Item = &'a BindingSlot> + Clone,
    ) -> Support {
        if let Some(slot) = slots.clone().find(|slot| slot.writable_in.contains(stage))
            && !self.storing_stages.contains(stage)
        {
            return Err(format!("writing {} in a {stage:?} shader", slot.name));
        }
        self.descriptors.iter().try_for_each(|&(kind, most)| {
            match slots.clone().filter(|slot| slot.kind == kind).count() {
                count if count > most as usize => Err(format!("{count} {kind:?} bindings")),
                _ => Ok(()),
            }
        })
    }

    pub fn targets(
        &self,
        colors: &[(Format, Blend)],
        features: impl Fn(Format) -> vk::FormatFeatureFlags,
    ) -> Support {
        use vk::FormatFeatureFlags as Feature;
        for &(format, blend) in colors {
            let (needed, what) = match blend {
                Blend::Replace => (Feature::COLOR_ATTACHMENT, "drawing to"),
                _ => (Feature::COLOR_ATTACHMENT_BLEND, "blending"),
            };
            if !features(format).contains(needed) {
                return Err(format!("{what} {format:?}"));
            }
            if blend != colors[0].1 && !self.independent_blend {
                return Err("targets that blend differently".into());
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use vk::FormatFeatureFlags as Feature;

    /// The least that Vulkan allows.
    fn weakest() -> PipelineSupport {
        let limits = vk::PhysicalDeviceLimits::default()
            .max_compute_work_group_size([128, 128, 64])
            .max_compute_work_group_invocations(128)
            .max_compute_shared_memory_size(16384)
            .max_per_stage_descriptor_storage_buffers(4);
        PipelineSupport::new(&limits, &vk::PhysicalDeviceFeatures::default())
    }

    #[test]
    fn a_workgroup_is_limited_by_side_volume_and_memory() {
        assert_eq!(weakest().workgroup([16, 8, 1], 16384), Ok(()));
        assert_eq!(weakest().workgroup([1, 1, 65], 0).unwrap_err(), "workgroups of 1×1×65");
        assert!(weakest().workgroup([16, 16, 1], 0).is_err());
        assert!(weakest().workgroup([1, 1, 1], 16385).is_err());
    }

    #[test]
    fn a_stage_is_limited_in_what_it_binds_and_writes() {
        let read = BindingSlot {
            kind: Type::STORAGE_BUFFER,
            name: "sums".into(),
            ..BindingSlot::default()
        };
        let check =
            |stage, slot, count| weakest().bindings(stage, std::iter::repeat_n(slot, count));
        assert_eq!(check(Stages::VERTEX, &read, 4), Ok(()));
        assert_eq!(check(Stages::VERTEX, &read, 5).unwrap_err(), "5 STORAGE_BUFFER bindings");
        let written = BindingSlot { writable_in: Stages::ALL, ..read.clone() };
        assert_eq!(check(Stages::COMPUTE, &written, 1), Ok(()));
        assert!(check(Stages::VERTEX, &written, 1).unwrap_err().contains("sums"));
        assert!(check(Stages::FRAGMENT, &written, 1).is_err());
    }

    #[test]
    fn blending_needs_its_format_and_its_feature() {
        let features = |format| match format {
            Format::Rgba32Float => Feature::COLOR_ATTACHMENT,
            _ => Feature::COLOR_ATTACHMENT | Feature::COLOR_ATTACHMENT_BLEND,
        };
        let check = |colors: &[_]| weakest().targets(colors, features);
        let bytes = Format::Rgba8Unorm;
        let floats = Format::Rgba32Float;
        assert_eq!(check(&[(bytes, Blend::Replace), (floats, Blend::Replace)]), Ok(()));
        assert_eq!(check(&[(floats, Blend::Add)]).unwrap_err(), "blending Rgba32Float");
        assert!(check(&[(bytes, Blend::Over), (bytes, Blend::Replace)]).is_err());
    }
}
