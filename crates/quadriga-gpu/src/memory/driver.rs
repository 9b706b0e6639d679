//! The one place where memory is asked of a driver, and so where the budget is kept.

use std::sync::Arc;

use ash::vk;

use super::HostMemory;
use crate::device::Device;
use crate::health::ALLOCATE;
use crate::{Error, Result};

/// A `VkDeviceMemory`, which counts against its GPU's budget. Whatever is bound to it holds it.
pub(crate) struct Memory {
    pub raw: vk::DeviceMemory,
    pub size: u64,
    pub device: Arc<Device>,
    imported: Option<Arc<HostMemory>>,
}

impl Memory {
    /// # Safety
    /// The type is one of the device's. If memory is `imported`, the type suits its pointer, the
    /// size is its own, and both are aligned as the adapter asks.
    pub unsafe fn new(
        device: &Arc<Device>,
        name: &str,
        size: u64,
        memory_type: u32,
        imported: Option<&Arc<HostMemory>>,
    ) -> Result<Self> {
        let ledger = &device.allocator.ledger;
        let exhausted = || Error::OutOfMemory {
            gpu: device.label.clone(),
            what: name.to_owned(),
            shortage: Some(ledger.shortage(size)),
        };
        if !ledger.charge(size) {
            return Err(exhausted());
        }
        let mut info =
            vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(memory_type);
        let mut source = imported.map(|host| {
            vk::ImportMemoryHostPointerInfoEXT::default()
                .handle_type(vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT)
                .host_pointer(host.start.as_ptr().cast())
        });
        if let Some(source) = &mut source {
            info = info.push_next(source);
        }
        // SAFETY: as the caller promises, and the result keeps what it imports alive.
        match device.call(ALLOCATE, || unsafe { device.raw.allocate_memory(&info, None) }) {
            Ok(raw) => Ok(Self { raw, size, device: device.clone(), imported: imported.cloned() }),
            Err(error) => {
                ledger.refund(size);
                Err(if error.is_out_of_memory() { exhausted() } else { error })
            }
        }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        let Some(device) = self.device.answering() else {
            return std::mem::forget(self.imported.take());
        };
        // SAFETY: all that was bound to it has been destroyed. Freeing unmaps it.
        unsafe { device.free_memory(self.raw, None) };
        self.device.allocator.ledger.refund(self.size);
    }
}
