//! Memory that the CPU can reach. It is allocated by hand, because the right memory type matters:
//! reading uncached memory is tens of times slower.

use std::ptr::NonNull;
use std::sync::Arc;

use ash::vk::{self, MemoryPropertyFlags as Flags};

use super::{AccessLock, HostMemory, Memory, usable_types};
use crate::device::Device;
use crate::{Error, Result};

/// Which way the bytes of a host buffer travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The CPU writes them and the GPU reads.
    Upload,
    /// The GPU writes them and the CPU reads.
    Download,
}

/// A driver's host-visible allocation, mapped for its whole life.
pub(crate) struct Mapped {
    pub memory: Memory,
    pub start: NonNull<u8>,
    pub lock: AccessLock,
    coherent: bool,
}

// SAFETY: it owns its mapping, and every access goes through the lock.
unsafe impl Send for Mapped {}
// SAFETY: every access from any thread goes through the lock.
unsafe impl Sync for Mapped {}

impl Mapped {
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        direction: Direction,
    ) -> Result<Self> {
        let types = &device.memory_types;
        let index = best_type(types, requirements.memory_type_bits, Flags::HOST_VISIBLE, direction)
            .ok_or_else(|| device.unsupported("host-visible buffers".into()))?;
        let size = requirements.size;
        // SAFETY: the type is one of the device's.
        let memory = unsafe { Memory::new(device, name, size, index, None) }?;
        let start = device.call("vkMapMemory", || {
            let flags = vk::MemoryMapFlags::empty();
            // SAFETY: the memory is host-visible and not yet mapped.
            let start = unsafe { device.raw.map_memory(memory.raw, 0, vk::WHOLE_SIZE, flags) }?;
            NonNull::new(start.cast()).ok_or(vk::Result::ERROR_MEMORY_MAP_FAILED)
        })?;
        let coherent = types[index as usize].property_flags.contains(Flags::HOST_COHERENT);
        let mapped = Self { memory, start, lock: AccessLock::default(), coherent };
        // SAFETY: the mapping has this size. Rust may only see initialised bytes.
        unsafe { mapped.start.write_bytes(0, size as usize) };
        mapped.flush()?;
        Ok(mapped)
    }

    /// Makes the CPU's writes available to the GPU.
    pub fn flush(&self) -> Result<()> {
        if self.coherent {
            return Ok(());
        }
        let device = &self.memory.device;
        // SAFETY: the whole allocation is mapped.
        device.call("vkFlushMappedMemoryRanges", || unsafe {
            device.raw.flush_mapped_memory_ranges(&[self.whole()])
        })
    }

    /// Makes the GPU's writes visible to the CPU.
    pub fn invalidate(&self) -> Result<()> {
        if self.coherent {
            return Ok(());
        }
        let device = &self.memory.device;
        // SAFETY: the whole allocation is mapped.
        device.call("vkInvalidateMappedMemoryRanges", || unsafe {
            device.raw.invalidate_mapped_memory_ranges(&[self.whole()])
        })
    }

    fn whole(&self) -> vk::MappedMemoryRange<'static> {
        vk::MappedMemoryRange::default().memory(self.memory.raw).size(vk::WHOLE_SIZE)
    }
}

/// Imports `memory` for a buffer with these requirements.
pub(crate) fn import(
    device: &Arc<Device>,
    name: &str,
    memory: &Arc<HostMemory>,
    requirements: vk::MemoryRequirements,
) -> Result<Memory> {
    let refused = || -> Error { device.unsupported("importing host memory".into()) };
    let api = device.host_import.as_ref().ok_or_else(refused)?;
    let handle_type = vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
    let pointer = memory.start.as_ptr().cast();
    let mut properties = vk::MemoryHostPointerPropertiesEXT::default();
    // SAFETY: the extension is enabled, and links align the memory as the adapter asks.
    let result = unsafe {
        (api.fp().get_memory_host_pointer_properties_ext)(
            api.device(),
            handle_type,
            pointer,
            &mut properties,
        )
    };
    device.check("vkGetMemoryHostPointerPropertiesEXT", result.result())?;

    // Only coherent memory can be shared: no driver flushes another's caches.
    let allowed = properties.memory_type_bits & requirements.memory_type_bits;
    let coherent = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
    let index = best_type(&device.memory_types, allowed, coherent, Direction::Download)
        .filter(|_| requirements.size <= memory.size())
        .ok_or_else(refused)?;
    // SAFETY: the type suits the pointer, and links align the memory as the adapter asks.
    unsafe { Memory::new(device, name, memory.size(), index, Some(memory)) }
}

/// The best of the `allowed` memory types that have the `required` properties.
fn best_type(
    types: &[vk::MemoryType],
    allowed: u32,
    required: Flags,
    direction: Direction,
) -> Option<u32> {
    usable_types(types, allowed)
        .filter(|&(_, flags)| flags.contains(required))
        .min_by_key(|&(_, flags)| {
            let slow_to_read =
                direction == Direction::Download && !flags.contains(Flags::HOST_CACHED);
            // Mappable video memory is scarce, and lies across the bus.
            (
                slow_to_read,
                flags.contains(Flags::DEVICE_LOCAL),
                !flags.contains(Flags::HOST_COHERENT),
            )
        })
        .map(|(index, _)| index)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choose(types: &[Flags], allowed: u32, direction: Direction) -> Option<u32> {
        let of = |&property_flags: &Flags| vk::MemoryType { property_flags, heap_index: 0 };
        best_type(
            &types.iter().map(of).collect::<Vec<_>>(),
            allowed,
            Flags::HOST_VISIBLE,
            direction,
        )
    }

    #[test]
    fn a_discrete_card_reads_back_through_cached_memory_and_spares_its_bar() {
        let coherent = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
        let types = [
            Flags::DEVICE_LOCAL,
            Flags::DEVICE_LOCAL | coherent,
            coherent,
            coherent | Flags::HOST_CACHED,
        ];
        assert_eq!(choose(&types, !0, Direction::Download), Some(3));
        assert_eq!(choose(&types, !0, Direction::Upload), Some(2));
        assert_eq!(choose(&types, 0b0011, Direction::Upload), Some(1));
        assert_eq!(choose(&types, 0b0001, Direction::Upload), None);
    }

    #[test]
    fn cached_beats_coherent_for_reading() {
        let visible = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE;
        let types = [visible | Flags::HOST_COHERENT, visible | Flags::HOST_CACHED];
        assert_eq!(choose(&types, !0, Direction::Download), Some(1));
        assert_eq!(choose(&types, !0, Direction::Upload), Some(0));
    }
}
