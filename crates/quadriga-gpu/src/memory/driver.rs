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
    size: u64,
    pub device: Arc<Device>,
    heap: u32,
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
        let budget = &device.budget;
        let exhausted = || Error::OutOfMemory {
            gpu: device.label.clone(),
            what: name.to_owned(),
            shortage: Some(budget.shortage(size)),
        };
        if !budget.charge(size) {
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
        let heap = device.memory_types[memory_type as usize].heap_index;
        let flags = device.memory_heaps[heap as usize].flags;
        let mut on_this_gpu =
            device.index_in_group.and_then(|member| member.allocation_mask(flags)).map(|mask| {
                vk::MemoryAllocateFlagsInfo::default()
                    .flags(vk::MemoryAllocateFlags::DEVICE_MASK)
                    .device_mask(mask)
            });
        if let Some(on_this_gpu) = &mut on_this_gpu {
            info = info.push_next(on_this_gpu);
        }
        // SAFETY: as the caller promises, and the result keeps what it imports alive.
        match device.call(ALLOCATE, || unsafe { device.raw.allocate_memory(&info, None) }) {
            Ok(raw) => {
                Ok(Self { raw, size, device: device.clone(), heap, imported: imported.cloned() })
            }
            Err(error) => {
                budget.refund(size);
                Err(if error.is_out_of_memory() { exhausted() } else { error })
            }
        }
    }

    /// # Safety
    /// The buffer is unbound and of this `VkDevice`, the memory from `offset` meets its
    /// requirements, and it will hold the memory.
    pub unsafe fn bind_buffer(&self, buffer: vk::Buffer, offset: u64) -> Result<()> {
        let indices = self.bind_indices();
        let mut group = vk::BindBufferMemoryDeviceGroupInfo::default().device_indices(&indices);
        let info = vk::BindBufferMemoryInfo::default()
            .buffer(buffer)
            .memory(self.raw)
            .memory_offset(offset);
        let info =
            if self.device.index_in_group.is_some() { info.push_next(&mut group) } else { info };
        // SAFETY: as the caller promises, and every index is of the instance that exists.
        self.device
            .call("vkBindBufferMemory2", || unsafe { self.device.raw.bind_buffer_memory2(&[info]) })
    }

    /// # Safety
    /// As for [`bind_buffer`](Self::bind_buffer).
    pub unsafe fn bind_image(&self, image: vk::Image, offset: u64) -> Result<()> {
        let indices = self.bind_indices();
        let mut group = vk::BindImageMemoryDeviceGroupInfo::default().device_indices(&indices);
        let info =
            vk::BindImageMemoryInfo::default().image(image).memory(self.raw).memory_offset(offset);
        let info =
            if self.device.index_in_group.is_some() { info.push_next(&mut group) } else { info };
        // SAFETY: as the caller promises, and every index is of the instance that exists.
        self.device
            .call("vkBindImageMemory2", || unsafe { self.device.raw.bind_image_memory2(&[info]) })
    }

    fn bind_indices(&self) -> Vec<u32> {
        let heap = self.device.memory_heaps[self.heap as usize].flags;
        self.device.index_in_group.map_or(Vec::new(), |member| member.bind_indices(heap))
    }

    /// Whether another GPU of the same device group can copy into it.
    pub fn takes_copies_from(&self, sender: &Device) -> bool {
        // SAFETY: the heap and both indices are the device's, and the indices differ.
        let features = |local, remote| unsafe {
            sender.raw.get_device_group_peer_memory_features(self.heap, local, remote)
        };
        Arc::ptr_eq(&sender.logical, &self.device.logical)
            && (sender.index_in_group.zip(self.device.index_in_group))
                .is_some_and(|(sender, owner)| sender.can_copy_to(owner, features))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else {
            return std::mem::forget(self.imported.take());
        };
        // SAFETY: all that was bound to it has been destroyed. Freeing unmaps it.
        unsafe { device.free_memory(self.raw, None) };
        self.device.budget.refund(self.size);
    }
}
