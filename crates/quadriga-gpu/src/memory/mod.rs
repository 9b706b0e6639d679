//! Device memory, and host memory that GPUs can reach.

mod access_lock;
mod allocator;
mod budget;
mod driver;
mod free_list;
mod host;
mod mapped;

use ash::vk::{self, MemoryPropertyFlags as Flags};

pub(crate) use access_lock::{AccessGuard, AccessLock, Accessor};
pub(crate) use allocator::{Allocation, Allocator, Tiling};
pub use budget::MemoryUsage;
pub(crate) use budget::{BudgetTracker, budget_of};
pub(crate) use driver::Memory;
pub(crate) use host::HostMemory;
pub use mapped::Direction;
pub(crate) use mapped::{Mapped, import};

/// Those of the `allowed` memory types that need no feature, each with its properties.
fn usable_types(types: &[vk::MemoryType], allowed: u32) -> impl Iterator<Item = (u32, Flags)> {
    let special = Flags::PROTECTED | Flags::DEVICE_COHERENT_AMD | Flags::DEVICE_UNCACHED_AMD;
    (0u32..)
        .zip(types.iter().map(|memory_type| memory_type.property_flags))
        .filter(move |&(index, flags)| allowed & (1 << index) != 0 && !flags.intersects(special))
}
