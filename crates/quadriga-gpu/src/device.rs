use std::ffi::CString;
use std::sync::Arc;

use ash::vk;

use crate::discovery::Instance;
use crate::group::{Group, Seat};
use crate::memory::Allocator;
use crate::{Adapter, Error, Format, QueueKind};

/// One GPU of a `VkDevice`, with what its resources need. Each resource holds it, so the device
/// is destroyed last.
pub(crate) struct Device {
    pub raw: ash::Device,
    pub physical: vk::PhysicalDevice,
    pub adapter: Adapter,
    pub index: usize,
    pub label: String,
    /// The family of each queue that was opened.
    pub families: Vec<u32>,
    pub allocator: Allocator,
    pub debug_utils: Option<ash::ext::debug_utils::Device>,
    pub host_import: Option<ash::ext::external_memory_host::Device>,
    /// `None` outside a device group.
    pub seat: Option<Seat>,
    pub group: Arc<Group>,
    pub instance: Arc<Instance>,
}

impl Device {
    /// `physical` is the member of `group` that has this `seat`.
    pub fn new(
        group: &Arc<Group>,
        (physical, adapter): (vk::PhysicalDevice, Adapter),
        seat: Option<Seat>,
        index: usize,
        budget: u64,
    ) -> Arc<Self> {
        let Group { raw, instance, families, .. } = &**group;
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe { instance.raw.get_physical_device_memory_properties(physical) };
        Arc::new(Self {
            label: format!("GPU {index} ({})", adapter.short_name()),
            debug_utils: (instance.has_debug_utils)
                .then(|| ash::ext::debug_utils::Device::new(&instance.raw, raw)),
            host_import: (adapter.host_import_alignment)
                .map(|_| ash::ext::external_memory_host::Device::new(&instance.raw, raw)),
            allocator: Allocator::new(&memory, budget),
            raw: raw.clone(),
            physical,
            adapter,
            index,
            families: families.clone(),
            seat,
            group: group.clone(),
            instance: instance.clone(),
        })
    }

    /// Its index among the physical devices of the `VkDevice`.
    pub fn device_index(&self) -> u32 {
        self.seat.map_or(0, |seat| seat.index)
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
