//! The features and extensions that a device is created with.

use ash::prelude::VkResult;
use ash::vk;

use crate::Adapter;
use crate::discovery::Instance;
use crate::raw::Request;

/// Creates a `VkDevice`.
///
/// `linked` are the members of a device group, `physical` among them, or empty. `request` is
/// what the user wants besides.
pub(super) fn device(
    instance: &Instance,
    physical: vk::PhysicalDevice,
    linked: &[vk::PhysicalDevice],
    adapter: &Adapter,
    families: &[u32],
    mut request: Request<'_>,
) -> VkResult<ash::Device> {
    let has_surfaces = !instance.surface_extensions.is_empty();
    let instance = &instance.raw;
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

    macro_rules! if_offered {
        ($($feature:ident),+) => { $(request.core().$feature |= offered.$feature;)+ };
    }
    macro_rules! enable {
        ($feature:ident in $of_version:ident or $own:ident) => {
            match request.find::<vk::$of_version<'_>>() {
                Some(features) => features.$feature = vk::TRUE,
                None => request.entry::<vk::$own<'_>>().$feature = vk::TRUE,
            }
        };
    }
    // Robust access keeps a shader's wrong index inside its own resources.
    if_offered!(
        robust_buffer_access,
        multi_draw_indirect,
        draw_indirect_first_instance,
        full_draw_index_uint32,
        fragment_stores_and_atomics,
        vertex_pipeline_stores_and_atomics,
        independent_blend,
        large_points,
        sampler_anisotropy,
        texture_compression_bc
    );
    enable!(timeline_semaphore in PhysicalDeviceVulkan12Features or PhysicalDeviceTimelineSemaphoreFeatures);
    enable!(host_query_reset in PhysicalDeviceVulkan12Features or PhysicalDeviceHostQueryResetFeatures);
    enable!(dynamic_rendering in PhysicalDeviceVulkan13Features or PhysicalDeviceDynamicRenderingFeatures);
    enable!(synchronization2 in PhysicalDeviceVulkan13Features or PhysicalDeviceSynchronization2Features);
    if offered13.robust_image_access == vk::TRUE {
        enable!(robust_image_access in PhysicalDeviceVulkan13Features or PhysicalDeviceImageRobustnessFeatures);
    }
    if !linked.is_empty() {
        let group = request.entry::<vk::DeviceGroupDeviceCreateInfo<'_>>();
        group.physical_device_count = linked.len() as u32;
        group.p_physical_devices = linked.as_ptr();
    }

    if adapter.has_robust_indices {
        request.add_extension(ash::ext::robustness2::NAME);
        request.entry::<vk::PhysicalDeviceRobustness2FeaturesEXT<'_>>().robust_buffer_access2 =
            vk::TRUE;
    }
    if has_surfaces && adapter.has_swapchains {
        request.add_extension(ash::khr::swapchain::NAME);
    }
    if adapter.host_import_alignment.is_some() {
        request.add_extension(ash::ext::external_memory_host::NAME);
    }
    if adapter.needs_portability_subset {
        request.add_extension(ash::khr::portability_subset::NAME);
        let chained = request.entry::<vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'_>>();
        *chained = vk::PhysicalDevicePortabilitySubsetFeaturesKHR {
            p_next: chained.p_next,
            ..portability
        };
    }
    // SAFETY: only offered features, extensions and families are asked for.
    unsafe { instance.create_device(physical, &request.info().queue_create_infos(&queues), None) }
}
