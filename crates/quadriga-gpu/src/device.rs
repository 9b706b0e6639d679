use std::ffi::CString;
use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;

use crate::discovery::Instance;
use crate::health::Health;
use crate::memory::Allocator;
use crate::{Adapter, Error, Format, QueueKind, Result};

/// A `VkDevice` with what its resources need. Each resource holds it, so it is destroyed last.
pub(crate) struct Device {
    pub raw: ash::Device,
    pub physical: vk::PhysicalDevice,
    pub adapter: Adapter,
    pub index: usize,
    pub label: String,
    /// The family of each queue that was opened.
    pub families: Vec<u32>,
    pub allocator: Allocator,
    pub health: Health,
    pub debug_utils: Option<ash::ext::debug_utils::Device>,
    pub host_import: Option<ash::ext::external_memory_host::Device>,
    pub instance: Instance,
}

impl Device {
    /// `physical` is what `instance` listed for `adapter`, which is usable.
    pub fn new(
        instance: Instance,
        physical: vk::PhysicalDevice,
        adapter: Adapter,
        index: usize,
        budget: u64,
        patience: Option<Duration>,
    ) -> Result<Arc<Self>> {
        let label = format!("GPU {index} ({})", adapter.short_name());
        instance.serve(&adapter);
        let families: Vec<u32> =
            QueueKind::ALL.iter().filter_map(|&kind| adapter.family_index(kind)).collect();
        let raw = create_device(&instance, physical, &adapter, &families)
            .map_err(|result| Error::vulkan(&label, "vkCreateDevice", result))?;
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe { instance.raw.get_physical_device_memory_properties(physical) };
        Ok(Arc::new(Self {
            debug_utils: (instance.has_debug_utils)
                .then(|| ash::ext::debug_utils::Device::new(&instance.raw, &raw)),
            host_import: (adapter.host_import_alignment)
                .map(|_| ash::ext::external_memory_host::Device::new(&instance.raw, &raw)),
            allocator: Allocator::new(&memory, budget),
            health: Health::new(&adapter, patience),
            raw,
            physical,
            adapter,
            index,
            label,
            families,
            instance,
        }))
    }

    pub fn unsupported(&self, what: String) -> Error {
        Error::Unsupported { gpu: self.label.clone(), what }
    }

    /// What images of this format can do.
    pub fn format_features(&self, format: Format) -> vk::FormatFeatureFlags {
        // SAFETY: the physical device belongs to the instance.
        unsafe {
            self.instance.raw.get_physical_device_format_properties(self.physical, format.to_vk())
        }
        .optimal_tiling_features
    }

    /// Names a new object for debuggers and validation messages.
    pub fn set_name(&self, object: impl vk::Handle, name: &str) {
        if let (Some(api), Ok(name)) = (&self.debug_utils, CString::new(name)) {
            let info =
                vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object).object_name(&name);
            // SAFETY: the object is this device's, and no other thread knows of it yet.
            // A name that does not stick harms nothing.
            let _ = unsafe { api.set_debug_utils_object_name(&info) };
        }
    }

    /// The sharing mode and families of a resource that every queue may use.
    pub fn sharing(&self) -> (vk::SharingMode, &[u32]) {
        match self.families.len() {
            1 => (vk::SharingMode::EXCLUSIVE, &[]),
            _ => (vk::SharingMode::CONCURRENT, &self.families),
        }
    }

    /// The family of the queue that does work of this kind.
    pub fn family(&self, kind: QueueKind) -> u32 {
        self.adapter.family_index(kind).unwrap_or(self.families[0])
    }
}

fn create_device(
    instance: &Instance,
    physical: vk::PhysicalDevice,
    adapter: &Adapter,
    families: &[u32],
) -> VkResult<ash::Device> {
    let (has_surfaces, instance) = (!instance.surface_extensions.is_empty(), &instance.raw);
    let queue = |&family: &u32| {
        vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])
    };
    let queues: Vec<_> = families.iter().map(queue).collect();

    let mut offered13 = vk::PhysicalDeviceVulkan13Features::default();
    let mut portability = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
    let mut offered = vk::PhysicalDeviceFeatures2::default().push_next(&mut offered13);
    if adapter.needs_portability_subset {
        offered = offered.push_next(&mut portability);
    }
    // SAFETY: the device belongs to the instance, and has Vulkan 1.3 and the chained extension.
    unsafe { instance.get_physical_device_features2(physical, &mut offered) };
    let offered = offered.features;

    // Robust access keeps a shader's wrong index inside its own resources.
    let features = vk::PhysicalDeviceFeatures {
        robust_buffer_access: offered.robust_buffer_access,
        multi_draw_indirect: offered.multi_draw_indirect,
        draw_indirect_first_instance: offered.draw_indirect_first_instance,
        full_draw_index_uint32: offered.full_draw_index_uint32,
        fragment_stores_and_atomics: offered.fragment_stores_and_atomics,
        vertex_pipeline_stores_and_atomics: offered.vertex_pipeline_stores_and_atomics,
        independent_blend: offered.independent_blend,
        large_points: offered.large_points,
        sampler_anisotropy: offered.sampler_anisotropy,
        texture_compression_bc: offered.texture_compression_bc,
        ..Default::default()
    };
    let mut v12 = vk::PhysicalDeviceVulkan12Features::default()
        .timeline_semaphore(true)
        .host_query_reset(true);
    let mut v13 = vk::PhysicalDeviceVulkan13Features::default()
        .dynamic_rendering(true)
        .synchronization2(true)
        .robust_image_access(offered13.robust_image_access == vk::TRUE);
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_features(&features)
        .push_next(&mut v12)
        .push_next(&mut v13);

    let mut extensions = Vec::new();
    if has_surfaces && adapter.has_swapchains {
        extensions.push(ash::khr::swapchain::NAME.as_ptr());
    }
    if adapter.host_import_alignment.is_some() {
        extensions.push(ash::ext::external_memory_host::NAME.as_ptr());
    }
    if adapter.needs_portability_subset {
        extensions.push(ash::khr::portability_subset::NAME.as_ptr());
        portability.p_next = std::ptr::null_mut();
        info = info.push_next(&mut portability);
    }
    // SAFETY: only offered features, extensions and families are asked for.
    unsafe { instance.create_device(physical, &info.enabled_extension_names(&extensions), None) }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every resource and queue holds the device, so all are gone and no work is
        // pending: work that never finished holds it for good. The instance is dropped after this.
        unsafe { self.raw.destroy_device(None) };
    }
}
