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
    /// given up within a tenth of a second or so, whatever its hang timeout.
    Hang,
    /// One allocation returns `VK_ERROR_OUT_OF_DEVICE_MEMORY`.
    OutOfMemory,
}

#[derive(Default)]
pub(super) struct Injector {
    /// Avoids taking the lock where no fault was ever injected.
    armed: AtomicBool,
    planned: Mutex<Option<PlannedFault>>,
}

struct PlannedFault {
    fault: Fault,
    /// How many more calls succeed before it.
    calls_left: u32,
}

impl Injector {
    pub fn plan(&self, fault: Fault, after_calls: u32) {
        *self.planned.lock() = Some(PlannedFault { fault, calls_left: after_calls });
        self.armed.store(true, Ordering::Release);
    }

    /// Makes the Vulkan call `name`, unless it is to fail.
    pub fn call<T>(&self, name: &str, call: impl FnOnce() -> VkResult<T>) -> VkResult<T> {
        match self.next_fault(name) {
            Some(Fault::Loss) => Err(vk::Result::ERROR_DEVICE_LOST),
            Some(Fault::OutOfMemory) => Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
            Some(Fault::Hang) | None => call(),
        }
    }

    /// Makes a wait with this timeout.
    pub fn wait(&self, timeout: Duration, wait: impl Fn() -> VkResult<()>) -> VkResult<()> {
        match self.next_fault("a wait") {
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
    fn next_fault(&self, name: &str) -> Option<Fault> {
        if !self.armed.load(Ordering::Acquire) {
            return None;
        }
        let mut planned = self.planned.lock();
        let PlannedFault { fault, calls_left } = planned.as_mut()?;
        let fault = *fault;
        if fault == Fault::OutOfMemory && name != ALLOCATE {
            return None;
        }
        if *calls_left > 0 {
            *calls_left -= 1;
            return None;
        }
        // A loss or a hang lasts, but only one allocation fails.
        if fault == Fault::OutOfMemory {
            *planned = None;
        }
        Some(fault)
    }
}
