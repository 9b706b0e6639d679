//! Makes a working driver answer as a failing one would. Nothing above the Vulkan calls can tell
//! the difference, so the code that recovers is the real one.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

pub(crate) const ALLOCATE: &str = "vkAllocateMemory";

/// A failure for [`Gpu::inject_fault`](crate::Gpu::inject_fault).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// Every call returns `VK_ERROR_DEVICE_LOST` from then on.
    Loss,
    /// Work is still accepted, but every wait times out. The timeouts pass quickly, so the GPU is
    /// given up within a tenth of a second or so, whatever the patience.
    Hang,
    /// One allocation returns `VK_ERROR_OUT_OF_DEVICE_MEMORY`.
    OutOfMemory,
}

#[derive(Default)]
pub(super) struct Injector {
    /// Spares the lock where no fault was ever injected.
    armed: AtomicBool,
    /// With the number of calls that still succeed.
    planned: Mutex<Option<(Fault, u32)>>,
}

impl Injector {
    pub fn plan(&self, fault: Fault, after_calls: u32) {
        *self.planned.lock() = Some((fault, after_calls));
        self.armed.store(true, Ordering::Release);
    }

    /// Makes the Vulkan call `name`, unless it is to fail.
    pub fn call<T>(&self, name: &str, call: impl FnOnce() -> VkResult<T>) -> VkResult<T> {
        match self.strike(name) {
            Some(Fault::Loss) => Err(vk::Result::ERROR_DEVICE_LOST),
            Some(Fault::OutOfMemory) => Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
            Some(Fault::Hang) | None => call(),
        }
    }

    /// Makes a wait with this timeout.
    pub fn wait(&self, timeout: Duration, wait: impl Fn() -> VkResult<()>) -> VkResult<()> {
        match self.strike("a wait") {
            // A lost device has stopped using its resources, so the real one must have too.
            Some(Fault::Loss) => wait().and(Err(vk::Result::ERROR_DEVICE_LOST)),
            Some(Fault::Hang) => {
                std::thread::sleep(timeout.min(Duration::from_millis(1)));
                Err(vk::Result::TIMEOUT)
            }
            Some(Fault::OutOfMemory) | None => wait(),
        }
    }

    /// Counts a call, and returns the fault that it meets.
    fn strike(&self, name: &str) -> Option<Fault> {
        let mut planned = self.armed.load(Ordering::Acquire).then(|| self.planned.lock())?;
        match planned.as_mut()? {
            (Fault::OutOfMemory, _) if name != ALLOCATE => None,
            (_, left @ 1..) => {
                *left -= 1;
                None
            }
            (Fault::OutOfMemory, 0) => planned.take().map(|(fault, _)| fault),
            (fault, 0) => Some(*fault),
        }
    }
}
