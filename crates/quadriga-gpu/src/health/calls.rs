//! Every Vulkan call that can fail passes through here, so that a loss or a hang is noticed.

use std::sync::atomic::Ordering;

use ash::prelude::VkResult;
use ash::vk;

use super::Health;
use crate::device::Device;
use crate::{Error, Result};

/// The hang timeout is spent in so many shorter waits. They are counted, because the clock runs on
/// while a process is stopped.
const TIMEOUTS: u32 = 40;

impl Device {
    pub fn check_health(&self) -> Result<()> {
        let Health { hang_timeout, lost, unresponsive, .. } = &self.logical.health;
        if unresponsive.load(Ordering::Acquire) {
            Err(Error::Unresponsive { gpu: self.label.clone(), patience: *hang_timeout })
        } else if lost.load(Ordering::Acquire) {
            Err(Error::DeviceLost(self.label.clone()))
        } else {
            Ok(())
        }
    }

    /// The device, for destroying an object, or `None` if it has stopped answering. It could then
    /// block in that call or still use the object, so nothing of it is destroyed.
    pub fn if_responsive(&self) -> Option<&ash::Device> {
        (!self.logical.health.unresponsive.load(Ordering::Acquire)).then_some(&self.raw)
    }

    /// Makes the Vulkan call `name`, unless the device is lost.
    pub fn call<T>(&self, name: &'static str, call: impl FnOnce() -> VkResult<T>) -> Result<T> {
        self.check(name, self.attempt(name, call)?)
    }

    /// Makes the Vulkan call `name` unless the device is lost, and leaves the driver's answer for
    /// the caller to [`check`](Self::check).
    pub fn attempt<T>(
        &self,
        name: &'static str,
        call: impl FnOnce() -> VkResult<T>,
    ) -> Result<VkResult<T>> {
        self.check_health()?;
        Ok(self.logical.health.injector.call(name, call))
    }

    /// Turns the result of the Vulkan function `name` into this crate's, and notes a loss.
    pub fn check<T>(&self, name: &'static str, result: VkResult<T>) -> Result<T> {
        if matches!(result, Err(vk::Result::ERROR_DEVICE_LOST)) {
            self.logical.health.lost.store(true, Ordering::Release);
        }
        result.map_err(|result| Error::vulkan(&self.label, name, result))
    }

    /// Waits for a timeline to reach `value`. Afterwards the work up to it uses nothing any more,
    /// even after an error, provided that the device is still [responsive](Self::if_responsive).
    ///
    /// # Safety
    /// The semaphore is a live timeline of this device.
    pub unsafe fn wait(&self, timeline: vk::Semaphore, value: u64) -> Result<()> {
        let Health { hang_timeout, unresponsive, progress, injector, .. } = &self.logical.health;
        let semaphores = [timeline];
        let values = [value];
        let timeout = *hang_timeout / TIMEOUTS;
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        let nanoseconds = u64::try_from(timeout.as_nanos()).unwrap_or(u64::MAX);
        let mut seen = progress.load(Ordering::Relaxed);
        let mut timeouts = 0;
        while let Some(device) = self.if_responsive() {
            // SAFETY: as the caller promises.
            match injector.wait(timeout, || unsafe { device.wait_semaphores(&info, nanoseconds) }) {
                Err(vk::Result::TIMEOUT) => timeouts += 1,
                ended @ (Ok(()) | Err(vk::Result::ERROR_DEVICE_LOST)) => {
                    progress.fetch_add(1, Ordering::Relaxed);
                    self.check("vkWaitSemaphores", ended)?;
                    break;
                }
                // After any other failure the work may still be running, as after a hang.
                Err(_) => timeouts = TIMEOUTS,
            }
            // This queue may be waiting for another that is making progress.
            let now = progress.load(Ordering::Relaxed);
            if std::mem::replace(&mut seen, now) != now {
                timeouts = 0;
            } else if timeouts >= TIMEOUTS {
                unresponsive.store(true, Ordering::Release);
            }
        }
        // A wait can succeed on a lost device, whose results mean nothing.
        self.check_health()
    }
}
