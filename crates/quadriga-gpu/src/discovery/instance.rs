use std::ffi::CStr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;

use super::describe::describe;
use super::order::order_and_merge;
use super::validation::{Listener, VALIDATION_LAYER, hazard_settings};
use super::{Adapter, PhysicalDevice, ValidationLog};
use crate::platform::{loader, surface_extensions};
use crate::{Error, Result};

/// A `VkInstance`. Each GPU has its own, because lavapipe's devices of one instance share a
/// rasteriser and take turns.
pub(crate) struct Instance {
    pub entry: &'static ash::Entry,
    pub raw: ash::Instance,
    pub extensions: Vec<&'static CStr>,
    pub has_debug_utils: bool,
    pub surface_extensions: Vec<&'static CStr>,
    messenger: Option<Messenger>,
}

struct Messenger {
    api: ash::ext::debug_utils::Instance,
    raw: vk::DebugUtilsMessengerEXT,
    listener: Arc<Listener>,
}

fn extensions_of(entry: &ash::Entry, layer: Option<&CStr>) -> Vec<vk::ExtensionProperties> {
    // SAFETY: the name is a valid string, and an unknown layer only gives an error.
    unsafe { entry.enumerate_instance_extension_properties(layer) }.unwrap_or_default()
}

fn offers(entry: &ash::Entry, layer: Option<&CStr>, extension: &CStr) -> bool {
    extensions_of(entry, layer).iter().any(|one| one.extension_name_as_c_str() == Ok(extension))
}

impl Instance {
    pub fn new(validation: Option<&ValidationLog>, presenting: bool) -> Result<Self> {
        let entry = loader()?;
        let application = vk::ApplicationInfo::default()
            .engine_name(c"Quadriga")
            .api_version(vk::API_VERSION_1_3);
        let mut info = vk::InstanceCreateInfo::default().application_info(&application);

        let mut extensions = Vec::new();
        // Listing the extensions loads every driver, so it is done once.
        let all = extensions_of(entry, None);
        let offered = |name: &CStr| all.iter().any(|one| one.extension_name_as_c_str() == Ok(name));
        let has_debug_utils = offered(ash::ext::debug_utils::NAME);
        if has_debug_utils {
            extensions.push(ash::ext::debug_utils::NAME);
        }
        // This extension is part of Vulkan 1.1, but wgpu calls its functions by their old names.
        if offered(ash::khr::get_physical_device_properties2::NAME) {
            extensions.push(ash::khr::get_physical_device_properties2::NAME);
        }
        let surface_extensions: Vec<_> =
            surface_extensions().filter(|name| presenting && offered(name)).collect();
        extensions.extend(&surface_extensions);
        // MoltenVK is listed only to those who ask for it.
        if offered(ash::khr::portability_enumeration::NAME) {
            extensions.push(ash::khr::portability_enumeration::NAME);
            info = info.flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
        }

        let layers = [VALIDATION_LAYER.as_ptr()];
        let enabled = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut features =
            vk::ValidationFeaturesEXT::default().enabled_validation_features(&enabled);
        let settings = hazard_settings();
        let mut settings = vk::LayerSettingsCreateInfoEXT::default().settings(&settings);
        if validation.is_some() {
            if !has_debug_utils
                || !offers(entry, Some(VALIDATION_LAYER), ash::ext::validation_features::NAME)
            {
                return Err(Error::NoValidationLayer);
            }
            extensions.push(ash::ext::validation_features::NAME);
            info = info.enabled_layer_names(&layers).push_next(&mut features);
            if offers(entry, Some(VALIDATION_LAYER), ash::ext::layer_settings::NAME) {
                // The layer reads them without its extension, which older loaders refuse.
                info = info.push_next(&mut settings);
            }
        }

        let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        // SAFETY: everything that `info` points to outlives the call.
        let raw = unsafe { entry.create_instance(&info.enabled_extension_names(&names), None) }
            .map_err(|result| match result {
                vk::Result::ERROR_LAYER_NOT_PRESENT => Error::NoValidationLayer,
                _ => Error::NoDriver(format!("the loader says {result:?}")),
            })?;
        let mut instance =
            Self { entry, raw, extensions, has_debug_utils, surface_extensions, messenger: None };
        if let Some(listener) = validation.map(Listener::new) {
            let api = ash::ext::debug_utils::Instance::new(entry, &instance.raw);
            // SAFETY: the extension is enabled, and `Messenger` keeps the listener alive.
            let raw = unsafe { api.create_debug_utils_messenger(&listener.messenger_info(), None) }
                .map_err(|result| {
                    Error::vulkan("Vulkan", "vkCreateDebugUtilsMessengerEXT", result)
                })?;
            instance.messenger = Some(Messenger { api, raw, listener });
        }
        Ok(instance)
    }

    /// Says which GPU the instance serves, so that its workarounds are not taken for faults.
    pub fn set_adapter(&self, adapter: &Adapter) {
        if let Some(Messenger { listener, .. }) = &self.messenger {
            listener
                .import_unconfirmed
                .store(adapter.workarounds.import_unconfirmed, Ordering::Relaxed);
        }
    }

    /// This instance's physical devices, in public order.
    pub fn adapters(&self) -> Result<Vec<PhysicalDevice>> {
        // SAFETY: the instance is alive.
        let devices = unsafe { self.raw.enumerate_physical_devices() }.unwrap_or_default();
        if devices.is_empty() {
            return Err(Error::NoDriver("the installed drivers find no device".into()));
        }
        let groups = self.groups();
        let listed = devices.into_iter().map(|physical| {
            // SAFETY: the handle was just enumerated from this instance.
            let mut adapter = unsafe { describe(&self.raw, physical) };
            let has_it = |group: &vk::PhysicalDeviceGroupProperties<'_>| {
                group.physical_devices_as_slice().contains(&physical)
            };
            if let Some(index) = groups.iter().position(has_it) {
                adapter.group_size = groups[index].physical_devices_as_slice().len();
                let is_worth_linking =
                    adapter.group_size > 1 && groups[index].subset_allocation == vk::TRUE;
                adapter.group = is_worth_linking.then_some(index);
            }
            PhysicalDevice { raw: physical, adapter }
        });
        Ok(order_and_merge(listed.collect()))
    }

    fn groups(&self) -> Vec<vk::PhysicalDeviceGroupProperties<'static>> {
        // SAFETY: the instance is alive and asked for Vulkan 1.3.
        let count = unsafe { self.raw.enumerate_physical_device_groups_len() }.unwrap_or(0);
        let mut groups = vec![vk::PhysicalDeviceGroupProperties::default(); count];
        // SAFETY: the instance is alive, and the slice has the length that the loader reported.
        if unsafe { self.raw.enumerate_physical_device_groups(&mut groups) }.is_err() {
            return Vec::new();
        }
        groups
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: a device owns its instance, so no child object is left.
        unsafe {
            if let Some(messenger) = &self.messenger {
                messenger.api.destroy_debug_utils_messenger(messenger.raw, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}
