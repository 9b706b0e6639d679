//! Lets wgpu and Quadriga submit to one queue.
//!
//! Vulkan allows one thread at a time on a queue, and wgpu knows only its own lock. So it gets a
//! device whose two functions on queues take Quadriga's lock first.

use parking_lot::Mutex;
use quadriga::gpu::raw::ash::{self, vk};
use quadriga::gpu::{Gpu, QueueKind};

/// Vulkan's functions take no context, so a queue's GPU is found by its handle.
static OWNERS: Mutex<Vec<(vk::Queue, Gpu)>> = Mutex::new(Vec::new());

/// Keeps a GPU open, and its graphics queue known, for as long as wgpu uses them.
pub(crate) struct SharedQueue(vk::Queue);

impl SharedQueue {
    /// The device for wgpu, which may use the graphics queue until the second value is dropped.
    pub fn share(gpu: &Gpu) -> (ash::Device, Self) {
        let own = gpu.raw_device();
        let queue = gpu.with_raw_queue(QueueKind::Graphics, |raw| raw);
        OWNERS.lock().push((queue, gpu.clone()));
        let device = ash::Device::from_parts_1_3(
            own.handle(),
            ash::DeviceFnV1_0 { queue_submit, queue_wait_idle, ..own.fp_v1_0().clone() },
            own.fp_v1_1().clone(),
            own.fp_v1_2().clone(),
            own.fp_v1_3().clone(),
        );
        (device, Self(queue))
    }
}

impl Drop for SharedQueue {
    fn drop(&mut self) {
        // Closing a GPU waits for it, which must not hold up the others.
        let _owner: Vec<_> = OWNERS.lock().extract_if(.., |(queue, _)| *queue == self.0).collect();
    }
}

fn locked(queue: vk::Queue, call: impl FnOnce(&ash::DeviceFnV1_0) -> vk::Result) -> vk::Result {
    let owner = OWNERS.lock().iter().find(|(known, _)| *known == queue).cloned();
    owner.map_or(vk::Result::ERROR_DEVICE_LOST, |(_, gpu)| {
        gpu.with_raw_queue(QueueKind::Graphics, |_| call(gpu.raw_device().fp_v1_0()))
    })
}

unsafe extern "system" fn queue_submit(
    queue: vk::Queue,
    count: u32,
    submits: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are wgpu's for this function, and the lock guards the queue.
    locked(queue, |driver| unsafe { (driver.queue_submit)(queue, count, submits, fence) })
}

unsafe extern "system" fn queue_wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: the lock guards the queue.
    locked(queue, |driver| unsafe { (driver.queue_wait_idle)(queue) })
}
