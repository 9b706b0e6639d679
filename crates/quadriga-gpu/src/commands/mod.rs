//! Recording and submitting work for one queue.

mod barrier;
mod bind;
mod clock;
mod copy;
mod draw;
mod kit;
mod pause;
mod present;
mod targets;

use std::any::Any;
use std::collections::HashMap;
use std::ffi::CString;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;

pub use bind::Binding;
pub use copy::{BufferCopy, ImageCopy};
pub use draw::{Cull, DrawIndexed, IndexType};
pub(crate) use kit::Kit;
pub use targets::{Attachment, Load};

use crate::device::Device;
use crate::error::require;
use crate::memory::{Lease, User};
use crate::queue::{OnDone, Queue};
use crate::{Access, Buffer, Completion, Gpu, Image, QueueKind, Result, Submission};

/// Work being recorded for one queue of one GPU.
///
/// Each method checks its arguments and returns [`Error::Misuse`](crate::Error::Misuse) rather
/// than pass a bad call to the driver. Barriers are the caller's to place; a frame graph does that.
pub struct Commands {
    gpu: Gpu,
    queue: QueueKind,
    recording: Recording,
    host_buffers: Vec<Buffer>,
    bound: bind::Bound,
    drawing: Option<targets::Drawing>,
    open_labels: usize,
    presentation: Option<present::Presentation>,
}

/// A command buffer with everything that must outlive its execution.
pub(crate) struct Recording {
    pub kit: Kit,
    /// By address, so that each is held once.
    resources: HashMap<usize, Arc<dyn Any + Send + Sync>>,
    leases: Vec<Lease>,
}

impl Recording {
    /// Reads the timestamps and hands the kit back, once the GPU has finished.
    pub fn finish(self, queue: &Queue) -> Result<Vec<Duration>> {
        let Self { mut kit, .. } = self;
        let timestamps = kit.clock.read()?;
        kit.reset()?;
        queue.spare_kits.lock().push(kit);
        Ok(timestamps)
    }

    /// Keeps `resource` alive until the GPU has finished. Returns whether it is new here.
    fn hold<T: Any + Send + Sync>(&mut self, resource: &Arc<T>) -> bool {
        let count = self.resources.len();
        self.resources.entry(Arc::as_ptr(resource).addr()).or_insert_with(|| resource.clone());
        self.resources.len() > count
    }
}

impl Commands {
    pub(crate) fn begin(gpu: Gpu, queue: QueueKind) -> Result<Self> {
        gpu.check()?;
        let spare = gpu.worker(queue).queue().spare_kits.lock().pop();
        let mut kit = spare.map_or_else(|| Kit::new(gpu.device(), queue), Ok)?;
        kit.begin()?;
        Ok(Self {
            gpu,
            queue,
            recording: Recording { kit, resources: HashMap::new(), leases: Vec::new() },
            host_buffers: Vec::new(),
            bound: bind::Bound::default(),
            drawing: None,
            open_labels: 0,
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

    /// Runs `record` inside a labelled span, which debuggers and validation messages show.
    pub fn labelled<T>(&mut self, label: &str, record: impl FnOnce(&mut Self) -> T) -> T {
        let Some((api, label)) = self.device().debug_utils.clone().zip(CString::new(label).ok())
        else {
            return record(self);
        };
        let info = vk::DebugUtilsLabelEXT::default().label_name(&label);
        // SAFETY: the buffer is recording.
        unsafe { api.cmd_begin_debug_utils_label(self.raw(), &info) };
        self.open_labels += 1;
        let result = record(self);
        // `record` may have swapped in other commands, where no label is open.
        if let Some(left) = self.open_labels.checked_sub(1) {
            self.open_labels = left;
            // SAFETY: the buffer is recording and has an open label.
            unsafe { api.cmd_end_debug_utils_label(self.raw()) };
        }
        result
    }

    /// Sends the commands to their queue, to start once `after` have finished. Those must be of
    /// the same GPU: semaphores do not cross drivers.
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
            self.recording.hold(&earlier.queue);
        }
        for buffer in &self.host_buffers {
            let lease = buffer.gate().map(|gate| gate.enter(User::Gpus, &buffer.0.name));
            self.recording.leases.extend(lease.transpose()?);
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
        self.recording.kit.end()?;
        self.gpu.worker(self.queue).submit(self.recording, after, binary, on_done)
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

    fn use_buffer(&mut self, buffer: &Buffer, access: Access) -> Result<vk::Buffer> {
        let inner = &buffer.0;
        self.check_owner(&inner.device, &inner.name)?;
        self.check_access(&inner.name, inner.access, access)?;
        if self.recording.hold(inner) && buffer.gate().is_some() {
            self.host_buffers.push(buffer.clone());
        }
        Ok(inner.raw)
    }

    fn use_image(&mut self, image: &Image, access: Access) -> Result<vk::Image> {
        let inner = &image.0;
        self.check_owner(&inner.device, &inner.name)?;
        self.check_access(&inner.name, inner.access, access)?;
        self.recording.hold(inner);
        Ok(inner.raw)
    }
}
