//! Recording and submitting work for one queue.

mod barrier;
mod bind;
mod copy;
mod draw;
mod indirect;
mod labels;
mod levels;
mod parallel;
mod present;
mod raw;
mod restart;
mod state;
mod submit;
mod targets;

use std::ffi::CString;
use std::sync::Arc;

use ash::vk;

pub use bind::Binding;
pub use copy::{BufferCopy, ImageCopy};
pub use draw::{Cull, DrawIndexed, IndexType};
pub(crate) use levels::LevelRows;
use state::{BoundState, Drawing, Presentation};
pub use targets::{Attachment, Load};

use crate::device::Device;
use crate::error::require;
use crate::recording::{CommandPools, Recording, ResourceKey};
use crate::tracking::Owner;
use crate::{Access, Buffer, Gpu, Image, QueueKind, Result};

/// A command buffer: work being recorded for one queue of one GPU.
///
/// Each method checks its arguments and returns [`Error::Misuse`](crate::Error::Misuse) rather
/// than pass a bad call to the driver. Barriers are the caller's to place, as a frame graph does;
/// a use that lacks one is such an error too.
#[doc(alias("command buffer", "command encoder"))]
pub struct Commands {
    gpu: Gpu,
    queue: QueueKind,
    recording: Recording,
    host_buffers: Vec<Buffer>,
    bound: BoundState,
    drawing: Option<Drawing>,
    /// The number of the current drawing or dispatch.
    action: u32,
    /// Whether the commands have touched a buffer of indirect draws.
    uses_indirect_buffers: bool,
    open_labels: Vec<CString>,
    presentation: Option<Presentation>,
}

impl Gpu {
    /// Starts recording for the queue that does work of this kind.
    pub fn commands(&self, kind: QueueKind) -> Result<Commands> {
        Commands::begin(self.clone(), self.adapter().queue_for(kind))
    }
}

impl Commands {
    fn begin(gpu: Gpu, queue: QueueKind) -> Result<Self> {
        gpu.check()?;
        let spare = gpu.worker(queue).queue().spare_pools.lock().take();
        let mut pools = spare.map_or_else(|| CommandPools::new(gpu.device(), queue), Ok)?;
        pools.begin()?;
        Ok(Self {
            gpu,
            queue,
            recording: Recording::new(pools),
            host_buffers: Vec::new(),
            bound: BoundState::default(),
            drawing: None,
            action: 0,
            uses_indirect_buffers: false,
            open_labels: Vec::new(),
            presentation: None,
        })
    }

    /// The GPU that will run them.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Notes the time at which all commands so far have finished. Returns its position in
    /// [`Completion::timestamps`](crate::Completion::timestamps), or `None` on a queue that has no
    /// timestamps.
    pub fn timestamp(&mut self) -> Result<Option<usize>> {
        let pools = &mut self.recording.pools;
        let position = pools.timestamps.write(pools.buffer)?;
        if self.gpu.adapter().workarounds.barrier_after_timestamps && self.drawing.is_none() {
            // The barrier is empty, so that it hides no missing one from the validation layer.
            let empty = vk::DependencyInfo::default();
            // SAFETY: the commands are being recorded, outside a render pass.
            unsafe { self.device().raw.cmd_pipeline_barrier2(self.raw(), &empty) };
        }
        Ok(position)
    }

    fn device(&self) -> &Device {
        self.gpu.device()
    }

    fn raw(&self) -> vk::CommandBuffer {
        self.recording.pools.buffer
    }

    fn outside_drawing(&self, verb: &str) -> Result<()> {
        require!(self.drawing.is_none(), "cannot {verb} while drawing");
        Ok(())
    }

    fn check_owner(&self, owner: &Arc<Device>, name: &str) -> Result<()> {
        let gpu = &self.gpu;
        let label = &owner.label;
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
    fn hold_buffer(&mut self, buffer: &Buffer, access: Access) -> Result<ResourceKey> {
        let inner = &buffer.0;
        self.check_owner(&inner.device, &inner.name)?;
        self.check_access(&inner.name, inner.access, access)?;
        let (key, is_new) = self.recording.track(inner, None);
        if is_new && buffer.access_lock().is_some() {
            self.host_buffers.push(buffer.clone());
        }
        self.uses_indirect_buffers |= inner.access.contains(Access::INDIRECT);
        Ok(key)
    }

    fn hold_image(&mut self, image: &Image, access: Access) -> Result<ResourceKey> {
        let inner = &image.0;
        self.check_owner(&inner.device, &inner.name)?;
        self.check_access(&inner.name, inner.access, access)?;
        let family = Owner::Family(self.device().family(self.queue));
        let owner = if inner.concurrent { Owner::All } else { family };
        let (key, _) = self.recording.track(inner, Some(owner));
        Ok(key)
    }

    /// Checks that the next command may use a resource so.
    fn note(&mut self, key: ResourceKey, access: Access) -> Result<()> {
        self.recording.change(key, |tracker| tracker.note(access, self.action))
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
