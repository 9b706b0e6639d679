//! Reads a physical device's properties into an [`Adapter`].

use std::ffi::CStr;

use ash::vk;

use super::workarounds::Workarounds;
use super::{Adapter, AdapterKind, Limits, QueueFamily};
use crate::pipeline::PipelineSupport;
use crate::{Format, QueueKind};

/// # Safety
/// `physical` was enumerated from `instance`.
pub(super) unsafe fn describe(instance: &ash::Instance, physical: vk::PhysicalDevice) -> Adapter {
    // SAFETY: the caller vouches for the handle.
    let basic = unsafe { instance.get_physical_device_properties(physical) };
    let version = basic.api_version;
    let [major, minor] = [vk::api_version_major(version), vk::api_version_minor(version)];
    let mut adapter = Adapter {
        name: text(basic.device_name_as_c_str().ok()),
        kind: match basic.device_type {
            vk::PhysicalDeviceType::DISCRETE_GPU => AdapterKind::Discrete,
            vk::PhysicalDeviceType::INTEGRATED_GPU => AdapterKind::Integrated,
            vk::PhysicalDeviceType::CPU => AdapterKind::Software,
            _ => AdapterKind::Virtual,
        },
        vulkan_version: [major, minor, vk::api_version_patch(version)],
        group_size: 1,
        ..Adapter::default()
    };
    if version < vk::API_VERSION_1_3 {
        adapter.unusable =
            Some(format!("its driver has Vulkan {major}.{minor}, and 1.3 is needed"));
        return adapter;
    }
    let probe = Probe { instance, physical };
    let extensions = probe.extensions();
    let has = |name: &CStr| extensions.iter().any(|e| e.extension_name_as_c_str() == Ok(name));
    probe.read_properties(&mut adapter, has(ash::ext::external_memory_host::NAME));
    probe.read_memory(&mut adapter, has(ash::ext::memory_budget::NAME));
    adapter.needs_portability_subset = has(ash::khr::portability_subset::NAME);
    adapter.has_swapchains = has(ash::khr::swapchain::NAME);
    adapter.has_robust_indices = has(ash::ext::robustness2::NAME)
        && !adapter.workarounds.always_bounds_indices
        && probe.has_robust_buffer_access_2();
    adapter.queue_families = probe.queue_families();
    adapter.unusable = probe.missing(&adapter).map(|what| format!("it lacks {what}"));
    adapter
}

fn text(name: Option<&CStr>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// A Vulkan 1.3 physical device with the instance that listed it.
struct Probe<'a> {
    instance: &'a ash::Instance,
    physical: vk::PhysicalDevice,
}

impl Probe<'_> {
    fn extensions(&self) -> Vec<vk::ExtensionProperties> {
        // SAFETY: the handle belongs to the instance.
        unsafe { self.instance.enumerate_device_extension_properties(self.physical) }
            .unwrap_or_default()
    }

    fn read_properties(&self, adapter: &mut Adapter, imports_host_memory: bool) {
        let mut v11 = vk::PhysicalDeviceVulkan11Properties::default();
        let mut v12 = vk::PhysicalDeviceVulkan12Properties::default();
        let mut v13 = vk::PhysicalDeviceVulkan13Properties::default();
        let mut host = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
        let mut all = vk::PhysicalDeviceProperties2::default()
            .push_next(&mut v11)
            .push_next(&mut v12)
            .push_next(&mut v13);
        if imports_host_memory {
            all = all.push_next(&mut host);
        }
        // SAFETY: the device has Vulkan 1.3 and the extension of every chained structure.
        let features = unsafe {
            self.instance.get_physical_device_properties2(self.physical, &mut all);
            self.instance.get_physical_device_features(self.physical)
        };
        let limits = all.properties.limits;
        adapter.uuid = v11.device_uuid;
        adapter.driver_id = v12.driver_id;
        let driver = [v12.driver_name_as_c_str(), v12.driver_info_as_c_str()];
        adapter.driver = driver.map(|part| text(part.ok())).join(" ").trim().to_owned();
        adapter.host_import_alignment =
            imports_host_memory.then_some(host.min_imported_host_pointer_alignment);
        adapter.workarounds =
            Workarounds::new(v12.driver_id, imports_host_memory && !self.imports_buffers());
        adapter.limits = Limits {
            image_side: (limits.max_image_dimension2_d)
                .min(limits.max_framebuffer_width)
                .min(limits.max_framebuffer_height),
            storage_binding_bytes: limits.max_storage_buffer_range.into(),
            uniform_binding_bytes: limits.max_uniform_buffer_range.into(),
            binding_alignment: (limits.min_uniform_buffer_offset_alignment)
                .max(limits.min_storage_buffer_offset_alignment),
            allocation_bytes: v11.max_memory_allocation_size.min(v13.max_buffer_size),
            push_constant_bytes: limits.max_push_constants_size,
            binding_sets: limits.max_bound_descriptor_sets,
            workgroups: limits.max_compute_work_group_count,
            indirect_draws: match features.multi_draw_indirect {
                vk::TRUE => limits.max_draw_indirect_count,
                _ => 1,
            },
            anisotropy: match features.sampler_anisotropy {
                vk::TRUE => limits.max_sampler_anisotropy,
                _ => 1.0,
            },
            point_size: match features.large_points {
                vk::TRUE => limits.point_size_range[1].max(1.0),
                _ => 1.0,
            },
            block_compression: features.texture_compression_bc == vk::TRUE,
            pipelines: PipelineSupport::new(&limits, &features),
            timestamp_nanoseconds: limits.timestamp_period,
        };
    }

    /// Whether a link's buffers can lie in imported host memory. The device must have
    /// `VK_EXT_external_memory_host`.
    fn imports_buffers(&self) -> bool {
        let info = vk::PhysicalDeviceExternalBufferInfo::default()
            .usage(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST)
            .handle_type(vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT);
        let mut found = vk::ExternalBufferProperties::default();
        // SAFETY: the device has Vulkan 1.3 and the extension of the handle type.
        unsafe {
            self.instance.get_physical_device_external_buffer_properties(
                self.physical,
                &info,
                &mut found,
            );
        }
        let features = found.external_memory_properties.external_memory_features;
        features.contains(vk::ExternalMemoryFeatureFlags::IMPORTABLE)
    }

    /// Whether `robustBufferAccess2` is offered. The device must have `VK_EXT_robustness2`.
    fn has_robust_buffer_access_2(&self) -> bool {
        let mut robust = vk::PhysicalDeviceRobustness2FeaturesEXT::default();
        let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut robust);
        // SAFETY: the device has the extension of the chained structure.
        unsafe { self.instance.get_physical_device_features2(self.physical, &mut all) };
        all.features.robust_buffer_access == vk::TRUE && robust.robust_buffer_access2 == vk::TRUE
    }

    fn read_memory(&self, adapter: &mut Adapter, has_budget: bool) {
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut all = vk::PhysicalDeviceMemoryProperties2::default();
        if has_budget {
            all = all.push_next(&mut budget);
        }
        // SAFETY: the device has the extension of the chained structure.
        unsafe { self.instance.get_physical_device_memory_properties2(self.physical, &mut all) };
        let memory = all.memory_properties;
        let largest = (memory.memory_heaps_as_slice().iter().enumerate())
            .filter(|(_, heap)| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL))
            .max_by_key(|(_, heap)| heap.size);
        if let Some((index, heap)) = largest {
            adapter.memory_bytes = heap.size;
            adapter.budget_bytes = has_budget.then_some(budget.heap_budget[index]);
        }
    }

    fn queue_families(&self) -> Vec<QueueFamily> {
        // SAFETY: the handle belongs to the instance.
        unsafe { self.instance.get_physical_device_queue_family_properties(self.physical) }
            .iter()
            .map(|family| QueueFamily {
                kind: queue_kind(family.queue_flags),
                count: family.queue_count,
                timestamp_bits: family.timestamp_valid_bits,
            })
            .collect()
    }

    /// The first thing that Quadriga needs and the device lacks.
    fn missing(&self, adapter: &Adapter) -> Option<&'static str> {
        let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
        let mut v13 = vk::PhysicalDeviceVulkan13Features::default();
        let mut all =
            vk::PhysicalDeviceFeatures2::default().push_next(&mut v12).push_next(&mut v13);
        let depth_format = Format::Depth32Float.to_vk();
        // SAFETY: the device has Vulkan 1.3.
        let depth = unsafe {
            self.instance.get_physical_device_features2(self.physical, &mut all);
            self.instance.get_physical_device_format_properties(self.physical, depth_format)
        };
        let depth_target = vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT;
        [
            (adapter.family_index(QueueKind::Graphics).is_some(), "a graphics queue"),
            (v13.dynamic_rendering == vk::TRUE, "dynamic rendering"),
            (v13.synchronization2 == vk::TRUE, "synchronization2"),
            (v12.timeline_semaphore == vk::TRUE, "timeline semaphores"),
            (v12.host_query_reset == vk::TRUE, "host query reset"),
            (depth.optimal_tiling_features.contains(depth_target), "32-bit float depth"),
        ]
        .into_iter()
        .find_map(|(present, what)| (!present).then_some(what))
    }
}

fn queue_kind(flags: vk::QueueFlags) -> Option<QueueKind> {
    use vk::QueueFlags as Flags;
    // Video and optical-flow engines also say that they transfer, but are no copy engines.
    let copy_engine = Flags::TRANSFER | Flags::SPARSE_BINDING | Flags::PROTECTED;
    if flags.contains(Flags::GRAPHICS | Flags::COMPUTE) {
        Some(QueueKind::Graphics)
    } else if flags.contains(Flags::COMPUTE) {
        Some(QueueKind::Compute)
    } else if flags.contains(Flags::TRANSFER) && copy_engine.contains(flags) {
        Some(QueueKind::Transfer)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use vk::QueueFlags as Flags;

    #[test]
    fn only_a_copy_engine_is_a_transfer_queue() {
        let copies = Flags::TRANSFER | Flags::SPARSE_BINDING;
        assert_eq!(queue_kind(copies), Some(QueueKind::Transfer));
        assert_eq!(queue_kind(copies | Flags::VIDEO_DECODE_KHR), None);
        assert_eq!(queue_kind(copies | Flags::COMPUTE), Some(QueueKind::Compute));
        assert_eq!(queue_kind(Flags::GRAPHICS | Flags::COMPUTE), Some(QueueKind::Graphics));
    }
}
