//! Device-local memory. Drivers allow only a few thousand allocations, so small resources share
//! blocks. Those are sized by the budget, so that their unused parts stay a small share of it.

use std::ops::Range;
use std::sync::{Arc, Weak};

use ash::vk::{self, MemoryPropertyFlags as Flags};
use parking_lot::Mutex;

use super::free_list::FreeList;
use super::{Ledger, Memory, MemoryUsage, usable_types};
use crate::Result;
use crate::device::Device;

/// One GPU's memory types, blocks and budget.
pub(crate) struct Allocator {
    pub types: Vec<vk::MemoryType>,
    pub heaps: Vec<vk::MemoryHeap>,
    pub ledger: Ledger,
    /// A block is freed with the last resource in it.
    blocks: Mutex<Vec<Weak<Block>>>,
}

/// A memory type, and whether it is for buffers. These never share a block with images, so
/// `bufferImageGranularity` does not matter.
type Class = (u32, bool);

struct Block {
    memory: Memory,
    class: Class,
    free: Mutex<FreeList>,
}

/// The memory of one buffer or image.
pub(crate) struct Allocation {
    block: Arc<Block>,
    range: Range<u64>,
}

impl Allocator {
    pub fn new(properties: &vk::PhysicalDeviceMemoryProperties, budget: u64) -> Self {
        let types = properties.memory_types_as_slice().to_vec();
        let heaps = properties.memory_heaps_as_slice().to_vec();
        Self { types, heaps, ledger: Ledger::new(budget), blocks: Mutex::default() }
    }
}

impl Allocation {
    /// Memory for a buffer (`linear`) or an image.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        linear: bool,
    ) -> Result<Self> {
        let Allocator { types, ledger, blocks, .. } = &device.allocator;
        // Vulkan lists a type before any that has more properties, or is slower.
        let (memory_type, _) = usable_types(types, requirements.memory_type_bits)
            .min_by_key(|(_, flags)| !flags.contains(Flags::DEVICE_LOCAL))
            .ok_or_else(|| device.unsupported(format!("memory for {name}")))?;
        let (class, alignment) = ((memory_type, linear), requirements.alignment.max(1));
        let size = requirements.size.next_multiple_of(alignment);
        let take = |block: Arc<Block>| {
            let range = block.free.lock().take(size, alignment)?;
            Some(Self { block, range })
        };

        let mut blocks = blocks.lock();
        blocks.retain(|block| block.strong_count() > 0);
        let shared = blocks.iter().filter_map(Weak::upgrade).filter(|block| block.class == class);
        if let Some(allocation) = shared.into_iter().find_map(take) {
            return Ok(allocation);
        }
        let bytes = block_bytes(size, ledger.usage());
        // SAFETY: the type is one of the device's.
        let memory = unsafe { Memory::new(device, name, bytes, memory_type, None) }?;
        let mut free = FreeList::new(bytes);
        let range = free.take(size, alignment).unwrap_or(0..size);
        let block = Arc::new(Block { memory, class, free: Mutex::new(free) });
        if bytes > size {
            blocks.push(Arc::downgrade(&block));
        }
        Ok(Self { block, range })
    }

    /// What a resource with these requirements adds to a GPU's usage, the unused parts of blocks
    /// aside.
    pub fn cost(requirements: vk::MemoryRequirements, budget: u64) -> u64 {
        let size = requirements.size.next_multiple_of(requirements.alignment.max(1));
        if size > smallest_block(budget) / SHARERS { Ledger::cost(size) } else { size }
    }

    pub fn memory(&self) -> &Memory {
        &self.block.memory
    }

    pub fn offset(&self) -> u64 {
        self.range.start
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.block.free.lock().give_back(self.range.clone());
    }
}

/// A resource shares a block only if this many like it would fit.
const SHARERS: u64 = 8;

fn largest_block(budget: u64) -> u64 {
    (budget / 64).min(256 << 20)
}

fn smallest_block(budget: u64) -> u64 {
    largest_block(budget).min(256 << 10)
}

/// The size of a new block for a resource of `size`. Blocks grow with what the GPU holds.
fn block_bytes(size: u64, MemoryUsage { bytes, budget_bytes, .. }: MemoryUsage) -> u64 {
    let usual = (bytes / 8).clamp(smallest_block(budget_bytes), largest_block(budget_bytes));
    let fits = bytes + Ledger::cost(usual) <= budget_bytes;
    // Resources come in runs of one size, which then leave nothing over.
    if fits && size <= usual / SHARERS { usual - usual % size.max(1) } else { size }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_budget_fills_with_fewer_allocations_than_every_driver_allows() {
        for budget_bytes in [24 << 20, 2 << 30, 24 << 30] {
            for size in (12..26).map(|shift| 3 << shift) {
                let mut usage = MemoryUsage { budget_bytes, ..MemoryUsage::default() };
                let mut count = 0;
                while usage.bytes < budget_bytes - budget_bytes / 50 {
                    (usage.bytes, count) = (usage.bytes + block_bytes(size, usage), count + 1);
                }
                assert!(count < 2048, "{count} allocations of {size} in {budget_bytes}");
            }
        }
    }
}
