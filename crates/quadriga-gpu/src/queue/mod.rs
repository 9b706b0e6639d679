//! Queues, and the timelines that say how far each has come.

mod kind;
mod worker;

use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::vk;
use parking_lot::{Condvar, Mutex};

pub use kind::QueueKind;
pub(crate) use worker::{Dependencies, PresentSemaphores, QueueWorker};

use crate::device::Device;
use crate::recording::CommandPools;
use crate::recycling_pool::RecyclingPool;
use crate::{Error, Result};

/// A point on a queue's timeline, reached when one set of commands has finished.
#[derive(Clone)]
#[doc(alias("fence", "timeline semaphore"))]
pub struct Submission {
    pub(crate) queue: Arc<Queue>,
    pub(crate) value: u64,
}

/// What is known of commands that have finished.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Completion {
    /// When the host saw them finish.
    pub finished: Instant,
    /// Each [`timestamp`](crate::Commands::timestamp), as the GPU's time since the first. It is
    /// empty on a queue that has no timestamps.
    pub timestamps: Vec<Duration>,
}

impl Submission {
    /// Blocks until the commands have finished and the host may read what they wrote.
    pub fn wait(&self) -> Result<()> {
        self.queue.wait_until_retired(self.value)
    }

    /// Whether [`wait`](Self::wait) would return without blocking.
    pub fn is_done(&self) -> bool {
        self.queue.retired() >= self.value
    }
}

pub(crate) type OnDone = Box<dyn FnOnce(Result<Completion>) + Send>;

pub(crate) struct Queue {
    pub device: Arc<Device>,
    pub kind: QueueKind,
    /// Command buffers and pools that have finished and can be used again.
    pub spare_pools: Mutex<RecyclingPool<CommandPools>>,
    timeline: vk::Semaphore,
    /// The last value submitted.
    submitted: Mutex<u64>,
    retired: Mutex<Retired>,
    progress: Condvar,
}

/// How far the queue's worker has come.
#[derive(Default)]
struct Retired {
    /// The last value whose work has finished and released its resources.
    value: u64,
    /// The failure that ended the queue, if any.
    failure: Option<Error>,
}

impl Queue {
    fn new(device: &Arc<Device>, kind: QueueKind) -> Result<Self> {
        let mut timeline =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut timeline);
        // SAFETY: the device was created with timeline semaphores.
        let timeline = device
            .call("vkCreateSemaphore", || unsafe { device.raw.create_semaphore(&info, None) })?;
        device.set_name(timeline, &format!("{} timeline", kind.name()));
        Ok(Self {
            device: device.clone(),
            kind,
            spare_pools: Mutex::default(),
            timeline,
            submitted: Mutex::new(0),
            retired: Mutex::default(),
            progress: Condvar::new(),
        })
    }

    /// Gives `call` the queue, to which nothing is submitted meanwhile.
    pub fn exclusively<T>(&self, call: impl FnOnce(vk::Queue) -> T) -> T {
        call(*self.device.logical.queues[self.kind as usize].lock())
    }

    fn point(&self, value: u64) -> vk::SemaphoreSubmitInfo<'static> {
        vk::SemaphoreSubmitInfo::default()
            .semaphore(self.timeline)
            .value(value)
            .device_index(self.device.device_index())
            .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
    }

    /// Submits command buffers of a recording, which `has_begun` if earlier ones have been. After
    /// an error none is pending, unless the GPU has stopped answering.
    fn send(
        &self,
        waits: &[vk::SemaphoreSubmitInfo<'_>],
        buffers: &[vk::CommandBufferSubmitInfo<'_>],
        signals: &[vk::SemaphoreSubmitInfo<'_>],
        has_begun: bool,
    ) -> Result<()> {
        let device = &self.device;
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(waits)
            .command_buffer_infos(buffers)
            .signal_semaphore_infos(signals);
        // SAFETY: the lock guards the queue. Every wait has been submitted, and the recording
        // keeps its resources and those semaphores alive until the worker retires it.
        let result = device.attempt("vkQueueSubmit2", || unsafe {
            self.exclusively(|raw| device.raw.queue_submit2(raw, &[info], vk::Fence::null()))
        });
        let may_be_pending = match result {
            Ok(Ok(())) => false,
            Ok(Err(vk::Result::ERROR_DEVICE_LOST)) => true,
            _ => has_begun,
        };
        if may_be_pending && let Some(device) = device.if_responsive() {
            // SAFETY: the lock guards the queue. On a lost device the wait is sure to end.
            let _ = self.exclusively(|raw| unsafe { device.queue_wait_idle(raw) });
        }
        device.check("vkQueueSubmit2", result?)
    }

    /// The last value whose work has finished.
    pub fn retired(&self) -> u64 {
        self.retired.lock().value
    }

    /// Waits, within the GPU's hang timeout, for all that has been submitted.
    pub fn wait_for_all(&self) -> Result<()> {
        let last = *self.submitted.lock();
        self.wait_for_gpu(last)
    }

    fn wait_for_gpu(&self, value: u64) -> Result<()> {
        // SAFETY: the timeline is this device's, and lives as long as the queue.
        unsafe { self.device.wait(self.timeline, value) }
    }

    fn wait_until_retired(&self, value: u64) -> Result<()> {
        let mut retired = self.retired.lock();
        self.progress.wait_while(&mut retired, |retired| retired.value < value);
        retired.failure.clone().map_or(Ok(()), Err)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: the worker holds the queue until its last submission has finished, and so does
        // any submission that waits for it.
        unsafe { device.destroy_semaphore(self.timeline, None) };
    }
}
