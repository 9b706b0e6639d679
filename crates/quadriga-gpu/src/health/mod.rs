//! Whether a device still works. Every Vulkan call that can fail passes through here.

mod fault;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;

pub(crate) use fault::ALLOCATE;
pub use fault::Fault;
use fault::Injector;

use crate::device::Device;
use crate::{Adapter, Error, Gpu, Result};

/// Patience is counted in timeouts and not by the clock, which runs on while a process is stopped.
const TIMEOUTS: u32 = 40;

pub(crate) struct Health {
    patience: Duration,
    lost: AtomicBool,
    /// Set for good once it has stopped answering. It may then still be at work.
    silent: AtomicBool,
    /// How many waits have ended, on any of its queues.
    progress: AtomicU64,
    injector: Injector,
}

impl Health {
    pub fn new(adapter: &Adapter, patience: Option<Duration>) -> Self {
        // Systems reset hardware after a few seconds, but nothing hurries a CPU.
        let usual = Duration::from_secs(if adapter.is_software() { 600 } else { 10 });
        Self {
            patience: patience.unwrap_or(usual),
            lost: AtomicBool::new(false),
            silent: AtomicBool::new(false),
            progress: AtomicU64::new(0),
            injector: Injector::default(),
        }
    }
}

impl Gpu {
    /// Whether its driver has reported it lost, or it has stopped answering. Every later call on
    /// it then fails at once, and its handles can be dropped without a wait.
    pub fn is_lost(&self) -> bool {
        self.check().is_err()
    }

    /// Fails, with the cause, if it [is lost](Self::is_lost).
    pub fn check(&self) -> Result<()> {
        self.device().check_health()
    }

    /// Makes its driver seem to fail, for testing recovery. `after_calls` more of the Vulkan calls
    /// that can fail still succeed; for [`Fault::OutOfMemory`] only allocations count. It replaces
    /// an earlier fault, but a GPU that is lost stays so.
    pub fn inject_fault(&self, fault: Fault, after_calls: u32) {
        self.device().group.health.injector.plan(fault, after_calls);
    }
}

impl Device {
    pub fn check_health(&self) -> Result<()> {
        let Health { patience, lost, silent, .. } = &self.group.health;
        if silent.load(Ordering::Acquire) {
            Err(Error::Unresponsive { gpu: self.label.clone(), patience: *patience })
        } else if lost.load(Ordering::Acquire) {
            Err(Error::DeviceLost(self.label.clone()))
        } else {
            Ok(())
        }
    }

    /// The device, for destroying an object. One that has stopped answering could block in that
    /// or still use the object, so it keeps all that it has.
    pub fn answering(&self) -> Option<&ash::Device> {
        (!self.group.health.silent.load(Ordering::Acquire)).then_some(&self.raw)
    }

    /// Makes the Vulkan call `name`, unless the device is lost.
    pub fn call<T>(&self, name: &'static str, call: impl FnOnce() -> VkResult<T>) -> Result<T> {
        self.check(name, self.attempt(name, call)?)
    }

    /// The same, but leaves the driver's answer for the caller to [`check`](Self::check).
    pub fn attempt<T>(
        &self,
        name: &'static str,
        call: impl FnOnce() -> VkResult<T>,
    ) -> Result<VkResult<T>> {
        self.check_health()?;
        Ok(self.group.health.injector.call(name, call))
    }

    /// Turns the result of the Vulkan function `name` into this crate's, and notes a loss.
    pub fn check<T>(&self, name: &'static str, result: VkResult<T>) -> Result<T> {
        if matches!(result, Err(vk::Result::ERROR_DEVICE_LOST)) {
            self.group.health.lost.store(true, Ordering::Release);
        }
        result.map_err(|result| Error::vulkan(&self.label, name, result))
    }

    /// Waits for a timeline to reach `value`. Afterwards the work up to it uses nothing any more,
    /// even after an error, provided that the device is [`answering`](Self::answering).
    ///
    /// # Safety
    /// The semaphore is a live timeline of this device.
    pub unsafe fn wait(&self, timeline: vk::Semaphore, value: u64) -> Result<()> {
        let Health { patience, silent, progress, injector, .. } = &self.group.health;
        let (semaphores, values, timeout) = ([timeline], [value], *patience / TIMEOUTS);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        let nanoseconds = u64::try_from(timeout.as_nanos()).unwrap_or(u64::MAX);
        let (mut seen, mut timeouts) = (progress.load(Ordering::Relaxed), 0);
        while let Some(device) = self.answering() {
            // SAFETY: as the caller promises.
            match injector.wait(timeout, || unsafe { device.wait_semaphores(&info, nanoseconds) }) {
                Err(vk::Result::TIMEOUT) => timeouts += 1,
                ended @ (Ok(()) | Err(vk::Result::ERROR_DEVICE_LOST)) => {
                    progress.fetch_add(1, Ordering::Relaxed);
                    self.check("vkWaitSemaphores", ended)?;
                    break;
                }
                // There is no other way to learn that it has finished.
                Err(_) => timeouts = TIMEOUTS,
            }
            // This queue may be waiting for another that is getting on.
            let now = progress.load(Ordering::Relaxed);
            if std::mem::replace(&mut seen, now) != now {
                timeouts = 0;
            } else if timeouts >= TIMEOUTS {
                silent.store(true, Ordering::Release);
            }
        }
        // A wait can succeed on a lost device, whose results mean nothing.
        self.check_health()
    }
}
