//! Device memory, and host memory that GPUs can reach.

mod allocator;
mod gate;
mod host;
mod mapped;

pub(crate) use allocator::Allocator;
pub use allocator::MemoryUsage;
pub(crate) use gate::{Gate, Lease, User};
pub(crate) use host::HostMemory;
pub(crate) use mapped::{Mapped, import};
