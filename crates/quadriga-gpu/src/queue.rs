//! Queues, their timelines, and the worker that retires what each has finished.

use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use ash::vk;
use parking_lot::{Condvar, Mutex};

use crate::commands::{Kit, Recording};
use crate::device::Device;
use crate::group::Seat;
use crate::spares::Spares;
use crate::tracking::Points;
use crate::{Error, Result};

/// The kinds of work that a queue takes. Each includes those after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum QueueKind {
    /// Drawing.
    #[default]
    Graphics,
    /// Compute shaders.
    Compute,
    /// Copies.
    Transfer,
}

impl QueueKind {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Graphics, Self::Compute, Self::Transfer];

    /// The kind as a lower-case word.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Graphics => "graphics",
            Self::Compute => "compute",
            Self::Transfer => "transfer",
        }
    }
}

/// A point on a queue's timeline, reached when one set of commands has finished.
#[derive(Clone)]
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
    /// Each [`timestamp`](crate::Commands::timestamp), as the GPU's time since the first.
    /// Empty on a queue that has no clock.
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
    pub spare_kits: Mutex<Spares<Kit>>,
    timeline: vk::Semaphore,
    /// The last value submitted.
    submitted: Mutex<u64>,
    /// The last value retired, and the failure that ended the queue, if any.
    retired: Mutex<(u64, Option<Error>)>,
    progress: Condvar,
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
            spare_kits: Mutex::default(),
            timeline,
            submitted: Mutex::new(0),
            retired: Mutex::default(),
            progress: Condvar::new(),
        })
    }

    /// Gives `call` the queue, to which nothing is submitted meanwhile.
    pub fn exclusively<T>(&self, call: impl FnOnce(vk::Queue) -> T) -> T {
        call(*self.device.group.queues[self.kind as usize].lock())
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
        if may_be_pending && let Some(device) = device.answering() {
            // SAFETY: the lock guards the queue. On a lost device the wait is sure to end.
            let _ = self.exclusively(|raw| unsafe { device.queue_wait_idle(raw) });
        }
        device.check("vkQueueSubmit2", result?)
    }

    /// The last value whose work has finished.
    pub fn retired(&self) -> u64 {
        self.retired.lock().0
    }

    /// Waits, within the GPU's patience, for all that has been submitted.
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
        self.progress.wait_while(&mut retired, |(reached, _)| *reached < value);
        retired.1.clone().map_or(Ok(()), Err)
    }

    /// Disposes of a recording after a failure. A lost or idle device uses nothing any more, but
    /// one that has stopped answering may still be at work, so its resources can never be freed.
    fn abandon(&self, mut recording: Recording) {
        match self.device.answering() {
            Some(_) => recording.let_go(),
            None => std::mem::forget(recording),
        }
    }

    /// Waits for the GPU, then lets go of all that the commands kept alive.
    fn retire(&self, Pending { value, recording, on_done }: Pending) {
        let waited = self.wait_for_gpu(value);
        let finished = Instant::now();
        let outcome = match waited {
            Ok(()) => recording.finish(self).map(|timestamps| Completion { finished, timestamps }),
            Err(error) => {
                self.abandon(recording);
                Err(error)
            }
        };
        let mut retired = self.retired.lock();
        *retired = (value, retired.1.take().or(outcome.as_ref().err().cloned()));
        drop(retired);
        self.progress.notify_all();
        if let Some(on_done) = on_done {
            // A caller's panic must not stop the worker, which others are waiting for.
            let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| on_done(outcome)));
        }
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        let Some(device) = self.device.answering() else { return };
        // SAFETY: the worker holds the queue until its last submission has finished, and so does
        // any submission that waits for it.
        unsafe { device.destroy_semaphore(self.timeline, None) };
    }
}

struct Pending {
    value: u64,
    recording: Recording,
    on_done: Option<OnDone>,
}

/// A queue with the thread that follows its timeline. Dropping it waits for the queue.
pub(crate) struct Worker {
    queue: Arc<Queue>,
    thread: Option<(mpsc::Sender<Pending>, JoinHandle<()>)>,
}

impl Worker {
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

    /// Submits an ended recording. `after` are submissions of the same GPU, with which all up to
    /// `passed` comes before it. `binary` are semaphores that its copies wait for and signal.
    pub fn submit(
        &self,
        mut recording: Recording,
        (after, passed): (&[Submission], Points),
        binary: Option<[vk::Semaphore; 2]>,
        on_done: Option<OnDone>,
    ) -> Result<Submission> {
        let (queue, device) = (&self.queue, &self.queue.device);
        let [wait, signal] = [0, 1].map(|nth| {
            let info = vk::SemaphoreSubmitInfo::default()
                .stage_mask(vk::PipelineStageFlags2::ALL_TRANSFER);
            binary.map(|semaphores| info.semaphore(semaphores[nth]))
        });
        let waits: Vec<_> =
            after.iter().map(|other| other.queue.point(other.value)).chain(wait).collect();
        let on_this_gpu =
            vk::CommandBufferSubmitInfo::default().device_mask(device.seat.map_or(0, Seat::mask));
        let buffers: Vec<_> =
            recording.ended.iter().map(|&ended| on_this_gpu.command_buffer(ended)).collect();
        let mut submitted = queue.submitted.lock();
        let value = *submitted + 1;
        let signals: Vec<_> = [queue.point(value)].into_iter().chain(signal).collect();
        let (mut waits, mut sent, mut failure) = (&waits[..], 0, None::<Error>);
        let interludes = std::mem::take(&mut recording.interludes);
        let outcome = interludes.into_iter().try_for_each(|(position, interlude)| {
            queue.send(std::mem::take(&mut waits), &buffers[sent..position], &[], sent > 0)?;
            (sent, failure) = (position, failure.take().or(interlude().err()));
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
        recording.submitted(queue.kind, value, passed);
        if let Some((sender, _)) = &self.thread {
            // Sent under the lock, so that values arrive in order. The thread outlives `self`.
            let _ = sender.send(Pending { value, recording, on_done });
        }
        failure.map_or(Ok(Submission { queue: queue.clone(), value }), Err)
    }

    pub fn drain(&self) {
        let last = *self.queue.submitted.lock();
        // A failure has reached whoever waits for the submission itself.
        let _ = self.queue.wait_until_retired(last);
    }
}

impl Drop for Worker {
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
