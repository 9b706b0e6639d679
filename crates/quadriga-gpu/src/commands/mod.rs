//! Recording and submitting work for one queue.

mod barrier;
mod bind;
mod clock;
mod copy;
mod draw;
mod indirect;
mod kit;
mod labels;
mod levels;
mod parallel;
mod pause;
mod present;
mod raw;
mod recording;
mod targets;

use std::ffi::CString;
use std::sync::Arc;

use ash::vk;

pub use bind::Binding;
pub use copy::{BufferCopy, ImageCopy};
pub use draw::{Cull, DrawIndexed, IndexType};
pub(crate) use kit::Kit;
use raw::Interlude;
use recording::Key;
pub(crate) use recording::Recording;
pub use targets::{Attachment, Load};

use crate::device::Device;
use crate::error::require;
use crate::memory::User;
use crate::queue::OnDone;
use crate::tracking::Owner;
use crate::{Access, Buffer, Completion, Gpu, Image, QueueKind, Result, Submission};

/// Work being recorded for one queue of one GPU.
///
/// Each method checks its arguments and returns [`Error::Misuse`](crate::Error::Misuse) rather
/// than pass a bad call to the driver. Barriers are the caller's to place, as a frame graph does;
/// a use that lacks one is such an error too.
pub struct Commands {
    gpu: Gpu,
    queue: QueueKind,
    recording: Recording,
    host_buffers: Vec<Buffer>,
    bound: bind::Bound,
    drawing: Option<targets::Drawing>,
    /// Counts drawings and dispatches.
    turn: u32,
    /// Whether they have touched a buffer of indirect draws.
    holds_draws: bool,
    open_labels: Vec<CString>,
    presentation: Option<present::Presentation>,
}

impl Commands {
    pub(crate) fn begin(gpu: Gpu, queue: QueueKind) -> Result<Self> {
        gpu.check()?;
        let spare = gpu.worker(queue).queue().spare_kits.lock().take();
        let mut kit = spare.map_or_else(|| Kit::new(gpu.device(), queue), Ok)?;
        kit.begin()?;
        Ok(Self {
            gpu,
            queue,
            recording: Recording::new(kit),
            host_buffers: Vec::new(),
            bound: bind::Bound::default(),
            drawing: None,
            turn: 0,
            holds_draws: false,
            open_labels: Vec::new(),
            presentation: None,
        })
    }

    /// The GPU that will run them.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Notes the time at which all commands so far have finished. Returns its position in
    /// [`Completion::timestamps`], or `None` on a queue that has no clock.
    pub fn timestamp(&mut self) -> Result<Option<usize>> {
        let kit = &mut self.recording.kit;
        kit.clock.write(kit.buffer)
    }

    /// Sends the commands to their queue, to start once `after` have finished. Those must be of
    /// the same GPU: semaphores do not cross drivers. They also wait for any earlier submission
    /// whose use of their resources conflicts with their own.
    pub fn submit(self, after: &[Submission]) -> Result<Submission> {
        self.send(after, None)
    }

    /// The same, and calls `on_done` on the queue's worker thread when they have finished.
    /// It must return quickly and must not wait for the GPU.
    pub fn submit_then(
        self,
        after: &[Submission],
        on_done: impl FnOnce(Result<Completion>) + Send + 'static,
    ) -> Result<Submission> {
        self.send(after, Some(Box::new(on_done)))
    }

    fn send(mut self, after: &[Submission], on_done: Option<OnDone>) -> Result<Submission> {
        self.outside_drawing("submit")?;
        for earlier in after {
            self.check_owner(&earlier.queue.device, "a submission to wait for")?;
        }
        for buffer in &self.host_buffers {
            let lease = buffer.gate().map(|gate| gate.enter(User::Gpus, &buffer.0.name));
            self.recording.leases.extend(lease.transpose()?);
        }
        if self.host_buffers.iter().any(|buffer| self.recording.changes(&buffer.0)) {
            self.record_barrier_for_host();
        }
        match self.presentation.take() {
            Some(presentation) => self.submit_and_present(presentation, after, on_done),
            None => self.hand_over(after, None, on_done),
        }
    }

    fn hand_over(
        mut self,
        after: &[Submission],
        binary: Option<[vk::Semaphore; 2]>,
        on_done: Option<OnDone>,
    ) -> Result<Submission> {
        self.end()?;
        let _others_wait = self.gpu.submitting();
        let (mut passed, mut waits) = (self.recording.waits(self.queue)?, Vec::new());
        for queue in self.gpu.workers().iter().map(|worker| worker.queue()) {
            let named = after.iter().filter(|earlier| earlier.queue.kind == queue.kind);
            let point = &mut passed[queue.kind as usize];
            let (value, retired) =
                (named.map(|earlier| earlier.value).fold(*point, u64::max), queue.retired());
            if value > retired {
                self.recording.hold(queue);
                waits.push(Submission { queue: queue.clone(), value });
            }
            *point = value.max(retired);
        }
        self.gpu.worker(self.queue).submit(self.recording, (&waits, passed), binary, on_done)
    }

    fn device(&self) -> &Device {
        self.gpu.device()
    }

    fn raw(&self) -> vk::CommandBuffer {
        self.recording.kit.buffer
    }

    fn outside_drawing(&self, action: &str) -> Result<()> {
        require!(self.drawing.is_none(), "cannot {action} while drawing");
        Ok(())
    }

    fn check_owner(&self, owner: &Arc<Device>, name: &str) -> Result<()> {
        let (gpu, label) = (&self.gpu, &owner.label);
        require!(Arc::ptr_eq(owner, gpu.device()), "{name} exists on {label}, not on {gpu}");
        Ok(())
    }

    fn check_access(&self, name: &str, created_for: Access, access: Access) -> Result<()> {
        let missing = access - created_for;
        require!(missing.is_empty(), "{name} was not created for {missing:?}");
        let queue = self.queue.name();
        require!(
            Access::possible_on(self.queue).contains(access),
            "a {queue} queue cannot use {name} for {access:?}"
        );
        Ok(())
    }

    /// Checks that a buffer can be used so, and keeps it alive.
    fn hold_buffer(&mut self, buffer: &Buffer, access: Access) -> Result<Key> {
        let inner = &buffer.0;
        self.check_owner(&inner.device, &inner.name)?;
        self.check_access(&inner.name, inner.access, access)?;
        let (key, is_new) = self.recording.track(inner, None);
        if is_new && buffer.gate().is_some() {
            self.host_buffers.push(buffer.clone());
        }
        self.holds_draws |= inner.access.contains(Access::INDIRECT);
        Ok(key)
    }

    fn hold_image(&mut self, image: &Image, access: Access) -> Result<Key> {
        let inner = &image.0;
        self.check_owner(&inner.device, &inner.name)?;
        self.check_access(&inner.name, inner.access, access)?;
        let family = Owner::Family(self.device().family(self.queue));
        Ok(self.recording.track(inner, Some(if inner.concurrent { Owner::All } else { family })).0)
    }

    /// Checks that the next command may use a resource so.
    fn note(&mut self, key: Key, access: Access) -> Result<()> {
        self.recording.change(key, |track| track.note(access, self.turn))
    }

    fn use_buffer(&mut self, buffer: &Buffer, access: Access) -> Result<vk::Buffer> {
        let key = self.hold_buffer(buffer, access)?;
        self.note(key, access).map(|()| buffer.0.raw)
    }

    fn use_image(&mut self, image: &Image, access: Access) -> Result<vk::Image> {
        let key = self.hold_image(image, access)?;
        self.note(key, access).map(|()| image.0.raw)
    }
}
