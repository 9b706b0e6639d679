//! The `VkDevice` of one GPU, or of several that their driver links in a device group.

mod create;
mod plan;

use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use parking_lot::Mutex;

pub use plan::DeviceGroups;
pub(crate) use plan::{DeviceIndex, plan_devices};

use crate::discovery::{Instance, PhysicalDevice};
use crate::health::Health;
use crate::raw::{Extend, RawAdapter, Request};
use crate::{Error, QueueKind, Result};

/// What the GPUs of one `VkDevice` share. Most often there is only one.
pub(crate) struct LogicalDevice {
    pub raw: ash::Device,
    /// The queues, by kind. A submission says which of the GPUs runs it.
    pub queues: [Mutex<vk::Queue>; QueueKind::ALL.len()],
    /// The family of each queue that was opened.
    pub families: Vec<u32>,
    pub health: Health,
    pub instance: Arc<Instance>,
}

impl LogicalDevice {
    /// Creates the device. `members` are usable, distinct adapters that `instance` listed: those of
    /// one device group if `is_group`, and otherwise just one.
    pub fn new(
        instance: Instance,
        members: &[PhysicalDevice],
        is_group: bool,
        hang_timeout: Option<Duration>,
        extend: &mut Extend<'_>,
    ) -> Result<Arc<Self>> {
        // Vulkan links only GPUs with the same extensions, features and properties.
        let PhysicalDevice { raw: first, adapter } = &members[0];
        instance.set_adapter(adapter);
        let families: Vec<u32> =
            QueueKind::ALL.iter().filter_map(|&kind| adapter.family_index(kind)).collect();
        let linked: Vec<_> =
            if is_group { members.iter().map(|member| member.raw).collect() } else { Vec::new() };
        let create = |request: Request<'_>| {
            create::device(&instance, *first, &linked, adapter, &families, request)
        };
        let raw = Request::gather(&RawAdapter::new(&instance, *first, adapter), extend, create)?
            .map_err(|result| Error::vulkan(adapter.short_name(), "vkCreateDevice", result))?;
        let queues = QueueKind::ALL.map(|kind| {
            // SAFETY: the device was created with one queue of this family.
            let queue = |family| unsafe { raw.get_device_queue(family, 0) };
            Mutex::new(adapter.family_index(kind).map(queue).unwrap_or_default())
        });
        let health = Health::new(adapter, hang_timeout);
        let instance = Arc::new(instance);
        Ok(Arc::new(Self { raw, queues, families, health, instance }))
    }
}

impl Drop for LogicalDevice {
    fn drop(&mut self) {
        // SAFETY: every resource and queue holds the device, so all are gone and no work is
        // pending: work that never finished holds it for good. The instance is dropped after this.
        unsafe { self.raw.destroy_device(None) };
    }
}
