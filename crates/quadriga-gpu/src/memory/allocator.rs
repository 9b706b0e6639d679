use ash::vk;
use gpu_allocator::vulkan::{
    Allocation, AllocationCreateDesc, AllocationScheme, AllocatorCreateDesc,
};
use gpu_allocator::{AllocationError, AllocationSizes, MemoryLocation};
use parking_lot::Mutex;

use crate::{Error, Result};

/// Blocks start small, so that a small scene stays small, and double up to the second size.
const BLOCK_BYTES: (u64, u64) = (8 << 20, 64 << 20);

/// The bytes that a GPU's buffers and images take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryUsage {
    /// Now.
    pub bytes: u64,
    /// The most since the GPU was opened.
    pub peak_bytes: u64,
}

/// Hands out one GPU's device-local memory, and counts all that the GPU holds.
pub(crate) struct Allocator {
    pub types: Vec<vk::MemoryType>,
    blocks: Mutex<gpu_allocator::vulkan::Allocator>,
    usage: Mutex<MemoryUsage>,
    gpu: String,
}

impl Allocator {
    pub fn new(
        instance: &ash::Instance,
        physical: vk::PhysicalDevice,
        device: &ash::Device,
        gpu: &str,
    ) -> Result<Self> {
        let (first, most) = BLOCK_BYTES;
        let blocks = gpu_allocator::vulkan::Allocator::new(&AllocatorCreateDesc {
            instance: instance.clone(),
            device: device.clone(),
            physical_device: physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(first, first)
                .with_max_device_memblock_size(most)
                .with_max_host_memblock_size(most),
        })
        .map_err(|cause| failure(gpu, "its allocator", cause))?;
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe { instance.get_physical_device_memory_properties(physical) };
        Ok(Self {
            types: memory.memory_types_as_slice().to_vec(),
            blocks: Mutex::new(blocks),
            usage: Mutex::default(),
            gpu: gpu.to_owned(),
        })
    }

    /// Device-local memory for a buffer (`linear`) or an image.
    pub fn allocate(
        &self,
        name: &str,
        requirements: vk::MemoryRequirements,
        linear: bool,
    ) -> Result<Allocation> {
        let desc = AllocationCreateDesc {
            name,
            requirements,
            location: MemoryLocation::GpuOnly,
            linear,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        };
        let allocation = self.blocks.lock().allocate(&desc).map_err(|cause| {
            failure(&self.gpu, &format!("{name} ({} bytes)", requirements.size), cause)
        })?;
        self.count(allocation.size());
        Ok(allocation)
    }

    pub fn free(&self, allocation: Allocation) {
        self.uncount(allocation.size());
        // It fails only for an allocation of another allocator.
        let _ = self.blocks.lock().free(allocation);
    }

    pub fn count(&self, bytes: u64) {
        let mut usage = self.usage.lock();
        usage.bytes += bytes;
        usage.peak_bytes = usage.peak_bytes.max(usage.bytes);
    }

    pub fn uncount(&self, bytes: u64) {
        self.usage.lock().bytes -= bytes;
    }

    pub fn usage(&self) -> MemoryUsage {
        *self.usage.lock()
    }
}

fn failure(gpu: &str, what: &str, cause: AllocationError) -> Error {
    let gpu = gpu.to_owned();
    match cause {
        AllocationError::OutOfMemory => Error::OutOfMemory { gpu, what: what.to_owned() },
        _ => Error::Driver { gpu, call: "vkAllocateMemory", cause: format!("{what}: {cause}") },
    }
}
