use std::ffi::CString;
use std::sync::Arc;

use ash::vk;

use crate::discovery::{Instance, PhysicalDevice};
use crate::logical_device::{DeviceIndex, LogicalDevice};
use crate::memory::BudgetTracker;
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
    pub memory_types: Vec<vk::MemoryType>,
    pub memory_heaps: Vec<vk::MemoryHeap>,
    pub budget: BudgetTracker,
    pub debug_utils: Option<ash::ext::debug_utils::Device>,
    pub host_import: Option<ash::ext::external_memory_host::Device>,
    /// `None` outside a device group.
    pub index_in_group: Option<DeviceIndex>,
    pub logical: Arc<LogicalDevice>,
    pub instance: Arc<Instance>,
}

/// Which queue families may use a resource.
#[derive(Clone, Copy)]
pub(crate) struct Sharing<'a> {
    pub mode: vk::SharingMode,
    pub families: &'a [u32],
}

impl Sharing<'_> {
    /// One family at a time owns the resource.
    pub const EXCLUSIVE: Self = Self { mode: vk::SharingMode::EXCLUSIVE, families: &[] };
}

impl Device {
    /// Describes the member of `logical` that has the place `index_in_group`.
    pub fn new(
        logical: &Arc<LogicalDevice>,
        PhysicalDevice { raw: physical, adapter }: PhysicalDevice,
        index_in_group: Option<DeviceIndex>,
        index: usize,
        budget: u64,
    ) -> Arc<Self> {
        let LogicalDevice { raw, instance, families, .. } = &**logical;
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe { instance.raw.get_physical_device_memory_properties(physical) };
        Arc::new(Self {
            label: format!("GPU {index} ({})", adapter.short_name()),
            debug_utils: (instance.has_debug_utils)
                .then(|| ash::ext::debug_utils::Device::new(&instance.raw, raw)),
            host_import: (adapter.host_import_alignment)
                .map(|_| ash::ext::external_memory_host::Device::new(&instance.raw, raw)),
            memory_types: memory.memory_types_as_slice().to_vec(),
            memory_heaps: memory.memory_heaps_as_slice().to_vec(),
            budget: BudgetTracker::new(budget),
            raw: raw.clone(),
            physical,
            adapter,
            index,
            families: families.clone(),
            index_in_group,
            logical: logical.clone(),
            instance: instance.clone(),
        })
    }

    /// Its index among the physical devices of the `VkDevice`.
    pub fn device_index(&self) -> u32 {
        self.index_in_group.map_or(0, |member| member.index)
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
    pub fn sharing(&self) -> Sharing<'_> {
        match self.families.len() {
            1 => Sharing::EXCLUSIVE,
            _ => Sharing { mode: vk::SharingMode::CONCURRENT, families: &self.families },
        }
    }

    /// The family of the queue that does work of this kind.
    pub fn family(&self, kind: QueueKind) -> u32 {
        self.adapter.family_index(kind).unwrap_or(self.families[0])
    }
}
