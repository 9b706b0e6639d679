//! Device-local memory. Drivers allow only a few thousand allocations, so small resources share
//! blocks. Those are sized by the budget, so that their unused parts stay a small share of it.

use std::ops::Range;
use std::sync::{Arc, Weak};

use ash::vk::{self, MemoryPropertyFlags as Flags};
use parking_lot::Mutex;

use super::free_list::FreeList;
use super::{BudgetTracker, Memory, MemoryUsage, usable_types};
use crate::Result;
use crate::device::Device;

/// Sub-allocates one GPU's device-local memory from blocks.
pub(crate) struct Allocator {
    device: Arc<Device>,
    /// A block is freed with the last resource in it.
    blocks: Mutex<Vec<Weak<MemoryBlock>>>,
}

/// How a resource is laid out in memory. A block holds only one kind, so `bufferImageGranularity`
/// does not matter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tiling {
    /// The layout of a buffer.
    Linear,
    /// The layout of an image.
    Optimal,
}

/// What resources must have in common to share a block.
#[derive(Clone, Copy, PartialEq, Eq)]
struct BlockClass {
    memory_type: u32,
    tiling: Tiling,
}

struct MemoryBlock {
    memory: Memory,
    class: BlockClass,
    free: Mutex<FreeList>,
}

/// The memory of one buffer or image.
pub(crate) struct Allocation {
    block: Arc<MemoryBlock>,
    range: Range<u64>,
}

impl Allocator {
    pub fn new(device: &Arc<Device>) -> Self {
        Self { device: device.clone(), blocks: Mutex::default() }
    }

    pub fn device(&self) -> &Arc<Device> {
        &self.device
    }

    /// Finds memory for a buffer or an image, in a new block if no other has room.
    pub fn allocate(
        &self,
        name: &str,
        requirements: vk::MemoryRequirements,
        tiling: Tiling,
    ) -> Result<Allocation> {
        let Self { device, blocks } = self;
        // Vulkan lists a type before any that has more properties, or is slower.
        let (memory_type, _) = usable_types(&device.memory_types, requirements.memory_type_bits)
            .min_by_key(|(_, flags)| !flags.contains(Flags::DEVICE_LOCAL))
            .ok_or_else(|| device.unsupported(format!("memory for {name}")))?;
        let class = BlockClass { memory_type, tiling };
        let alignment = requirements.alignment.max(1);
        let size = requirements.size.next_multiple_of(alignment);
        let take = |block: Arc<MemoryBlock>| {
            let range = block.free.lock().take(size, alignment)?;
            Some(Allocation { block, range })
        };

        let mut blocks = blocks.lock();
        blocks.retain(|block| block.strong_count() > 0);
        let shared = blocks.iter().filter_map(Weak::upgrade).filter(|block| block.class == class);
        if let Some(allocation) = shared.into_iter().find_map(take) {
            return Ok(allocation);
        }
        let bytes = block_bytes(size, device.budget.usage());
        // SAFETY: the type is one of the device's.
        let memory = unsafe { Memory::new(device, name, bytes, memory_type, None) }?;
        let mut free = FreeList::new(bytes);
        let range = free.take(size, alignment).unwrap_or(0..size);
        let block = Arc::new(MemoryBlock { memory, class, free: Mutex::new(free) });
        if bytes > size {
            blocks.push(Arc::downgrade(&block));
        }
        Ok(Allocation { block, range })
    }
}

impl Allocation {
    /// What a resource with these requirements adds to a GPU's usage, the unused parts of blocks
    /// aside.
    pub fn cost(requirements: vk::MemoryRequirements, budget: u64) -> u64 {
        let size = requirements.size.next_multiple_of(requirements.alignment.max(1));
        if size > smallest_block(budget) / FEWEST_PER_BLOCK {
            BudgetTracker::cost(size)
        } else {
            size
        }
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
const FEWEST_PER_BLOCK: u64 = 8;

/// A block takes at most one part in so many of the budget.
const BLOCKS_IN_BUDGET: u64 = 64;
/// A new block takes about one part in so many of what the GPU already holds.
const GROWTH_DIVISOR: u64 = 8;
const LARGEST_BLOCK_BYTES: u64 = 256 << 20;
const SMALLEST_BLOCK_BYTES: u64 = 256 << 10;

fn largest_block(budget: u64) -> u64 {
    (budget / BLOCKS_IN_BUDGET).min(LARGEST_BLOCK_BYTES)
}

fn smallest_block(budget: u64) -> u64 {
    largest_block(budget).min(SMALLEST_BLOCK_BYTES)
}

/// The size of a new block for a resource of `size`. Blocks grow with what the GPU holds.
fn block_bytes(size: u64, MemoryUsage { bytes, budget_bytes, .. }: MemoryUsage) -> u64 {
    let usual =
        (bytes / GROWTH_DIVISOR).clamp(smallest_block(budget_bytes), largest_block(budget_bytes));
    let fits = bytes + BudgetTracker::cost(usual) <= budget_bytes;
    // Resources come in runs of one size, so a block is a multiple of that size.
    if fits && size <= usual / FEWEST_PER_BLOCK { usual - usual % size.max(1) } else { size }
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
                    usage.bytes += block_bytes(size, usage);
                    count += 1;
                }
                assert!(count < 2048, "{count} allocations of {size} in {budget_bytes}");
            }
        }
    }
}
