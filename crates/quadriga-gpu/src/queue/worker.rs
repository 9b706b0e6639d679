//! Submits recordings to a queue, and retires them on a thread once the GPU has finished them.

use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use ash::vk;

use super::{Completion, OnDone, Queue, QueueKind, Submission};
use crate::device::Device;
use crate::logical_device::DeviceIndex;
use crate::recording::{InterludeAt, Recording};
use crate::tracking::TimelineValues;
use crate::{Error, Result};

/// What must have finished on a GPU before a submission to it starts.
pub(crate) struct Dependencies {
    /// The submissions that it waits for with semaphores.
    pub waits: Vec<Submission>,
    /// The value on each timeline that it comes after, by those waits or because it has retired.
    pub passed: TimelineValues,
}

/// The binary semaphores of a submission that copies to a swapchain's image.
#[derive(Clone, Copy)]
pub(crate) struct PresentSemaphores {
    pub wait: vk::Semaphore,
    pub signal: vk::Semaphore,
}

/// A submission that has yet to be retired.
struct Pending {
    value: u64,
    recording: Recording,
    on_done: Option<OnDone>,
}

/// A queue with the thread that follows its timeline. Dropping it waits for the queue.
pub(crate) struct QueueWorker {
    queue: Arc<Queue>,
    thread: Option<(mpsc::Sender<Pending>, JoinHandle<()>)>,
}

impl QueueWorker {
    pub fn start(device: &Arc<Device>, kind: QueueKind) -> Result<Self> {
        let queue = Arc::new(Queue::new(device, kind)?);
        let (sender, receiver) = mpsc::channel();
        let followed = queue.clone();
        let thread = thread::Builder::new()
            .name(format!("gpu {} {}", device.index, kind.name()))
            .spawn(move || receiver.into_iter().for_each(|pending| followed.retire(pending)))
            .map_err(|cause| Error::Driver {
                gpu: device.label.clone(),
                call: "starting a thread",
                cause: cause.to_string(),
            })?;
        Ok(Self { queue, thread: Some((sender, thread)) })
    }

    pub fn queue(&self) -> &Arc<Queue> {
        &self.queue
    }

    /// Submits an ended recording.
    pub fn submit(
        &self,
        mut recording: Recording,
        dependencies: &Dependencies,
        present: Option<PresentSemaphores>,
        on_done: Option<OnDone>,
    ) -> Result<Submission> {
        let queue = &self.queue;
        let device = &self.queue.device;
        let at_copies = |semaphore| {
            vk::SemaphoreSubmitInfo::default()
                .stage_mask(vk::PipelineStageFlags2::ALL_TRANSFER)
                .semaphore(semaphore)
        };
        let waits: Vec<_> = (dependencies.waits.iter())
            .map(|other| other.queue.point(other.value))
            .chain(present.map(|semaphores| at_copies(semaphores.wait)))
            .collect();
        let signal = present.map(|semaphores| at_copies(semaphores.signal));
        let on_this_gpu = vk::CommandBufferSubmitInfo::default()
            .device_mask(device.index_in_group.map_or(0, DeviceIndex::mask));
        let buffers: Vec<_> =
            recording.ended.iter().map(|&ended| on_this_gpu.command_buffer(ended)).collect();
        let mut submitted = queue.submitted.lock();
        let value = *submitted + 1;
        let signals: Vec<_> = [queue.point(value)].into_iter().chain(signal).collect();
        // Only the first part of a submission with interludes waits, and only the last signals.
        let mut waits = &waits[..];
        let mut sent = 0;
        let mut failure: Option<Error> = None;
        let interludes = std::mem::take(&mut recording.interludes);
        let outcome = interludes.into_iter().try_for_each(|InterludeAt { position, interlude }| {
            queue.send(std::mem::take(&mut waits), &buffers[sent..position], &[], sent > 0)?;
            sent = position;
            let outcome = interlude();
            failure = failure.take().or(outcome.err());
            Ok(())
        });
        let outcome =
            outcome.and_then(|()| queue.send(waits, &buffers[sent..], &signals, sent > 0));
        if let Err(error) = outcome {
            queue.abandon(recording);
            return Err(error);
        }
        let on_done = on_done.map(|on_done| match failure.take() {
            Some(error) => Box::new(move |outcome: Result<_>| on_done(outcome.and(Err(error)))),
            None => on_done,
        });
        *submitted = value;
        recording.submitted(queue.kind, value, dependencies.passed);
        if let Some((sender, _)) = &self.thread {
            // It is sent under the lock, so that values arrive in order. That cannot fail, since
            // the thread outlives `self`.
            let _ = sender.send(Pending { value, recording, on_done });
        }
        failure.map_or(Ok(Submission { queue: queue.clone(), value }), Err)
    }

    /// Waits until all that has been submitted is retired.
    pub fn drain(&self) {
        let last = *self.queue.submitted.lock();
        // A failure has reached whoever waits for the submission itself.
        let _ = self.queue.wait_until_retired(last);
    }
}

impl Drop for QueueWorker {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.thread.take() {
            drop(sender);
            // A callback may hold the last handle to its own GPU.
            if thread.thread().id() != thread::current().id() {
                let _ = thread.join();
            }
        }
    }
}

impl Queue {
    /// Disposes of a recording after a failure. A lost or idle device uses nothing any more, but
    /// one that has stopped answering may still be at work, so its resources can never be freed.
    fn abandon(&self, mut recording: Recording) {
        match self.device.if_responsive() {
            Some(_) => recording.release_held(),
            None => std::mem::forget(recording),
        }
    }

    /// Waits for the GPU, then releases all that the commands kept alive.
    fn retire(&self, Pending { value, recording, on_done }: Pending) {
        let waited = self.wait_for_gpu(value);
        let finished = Instant::now();
        let outcome = match waited {
            Ok(()) => recording
                .finish(&self.spare_pools)
                .map(|timestamps| Completion { finished, timestamps }),
            Err(error) => {
                self.abandon(recording);
                Err(error)
            }
        };
        let mut retired = self.retired.lock();
        retired.value = value;
        if retired.failure.is_none() {
            retired.failure = outcome.as_ref().err().cloned();
        }
        drop(retired);
        self.progress.notify_all();
        if let Some(on_done) = on_done {
            // A caller's panic must not stop the worker, which others are waiting for.
            let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| on_done(outcome)));
        }
    }
}
