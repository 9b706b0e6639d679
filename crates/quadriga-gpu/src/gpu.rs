use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use crate::device::Device;
use crate::memory::Allocator;
use crate::queue::QueueWorker;
use crate::{
    Access, Adapter, Buffer, Direction, Fault, Limits, MemoryUsage, Pipeline, QueueKind, Result,
};

/// A device: one opened GPU. Clones are handles to the same one.
#[doc(alias("device", "VkDevice"))]
#[derive(Clone)]
pub struct Gpu(Arc<Inner>);

struct Inner {
    device: Arc<Device>,
    allocator: Allocator,
    /// The graphics queue first, then those others that the hardware has.
    workers: Vec<QueueWorker>,
    reopened: bool,
    submitting: Mutex<()>,
    draw_checker: Mutex<Option<Pipeline>>,
    /// The choices of links from this GPU that the log has told of.
    logged_links: Mutex<HashSet<String>>,
}

impl Gpu {
    pub(crate) fn open(device: Arc<Device>, reopened: bool) -> Result<Self> {
        let workers = (QueueKind::ALL.into_iter())
            .filter(|&kind| device.adapter.queue_for(kind) == kind)
            .map(|kind| QueueWorker::start(&device, kind))
            .collect::<Result<_>>()?;
        Ok(Self(Arc::new(Inner {
            allocator: Allocator::new(&device),
            device,
            workers,
            reopened,
            submitting: Mutex::default(),
            draw_checker: Mutex::default(),
            logged_links: Mutex::default(),
        })))
    }

    /// Its position in [`Gpus`](crate::Gpus), and so its bit in a [`GpuMask`](crate::GpuMask).
    pub fn index(&self) -> usize {
        self.0.device.index
    }

    /// What its driver says of it.
    pub fn adapter(&self) -> &Adapter {
        &self.0.device.adapter
    }

    /// Its limits and optional features.
    pub fn limits(&self) -> &Limits {
        &self.adapter().limits
    }

    /// How much memory it holds, and may hold.
    pub fn memory_usage(&self) -> MemoryUsage {
        self.0.device.budget.usage()
    }

    /// Whether it is another GPU of the same [device group](crate::DeviceGroups).
    pub fn is_linked_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.device().logical, &other.device().logical)
            && self.index() != other.index()
    }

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
        self.device().logical.health.inject(fault, after_calls);
    }

    /// Creates a buffer in the GPU's own memory. Fill it with an [`Uploader`](crate::Uploader).
    pub fn buffer(&self, name: &str, size: u64, access: Access) -> Result<Buffer> {
        Buffer::on_device(self.allocator(), name, size, access)
    }

    /// How much of the budget a [`buffer`](Self::buffer) of this size would take. Nothing is
    /// allocated. The unused parts of shared blocks add a few percent to a sum of these.
    pub fn buffer_bytes(&self, size: u64) -> u64 {
        Buffer::cost(self.device(), size)
    }

    /// Creates a zeroed, mapped buffer that the CPU can read and write, and the GPU can copy from
    /// and to.
    #[doc(alias("staging buffer", "readback buffer"))]
    pub fn host_buffer(&self, name: &str, size: u64, direction: Direction) -> Result<Buffer> {
        Buffer::mapped(self.device(), name, size, Buffer::COPIES, direction)
    }

    /// Waits until all that was submitted has finished and has released its resources.
    pub fn wait_idle(&self) {
        self.0.workers.iter().for_each(QueueWorker::drain);
    }

    /// Waits until the GPU is idle, and frees the command pools and scratch memory that are kept
    /// for later commands. It is public for the `quadriga-graph` crate alone.
    #[doc(hidden)]
    pub fn free_spare_memory(&self) {
        for worker in &self.0.workers {
            worker.drain();
            let spare = std::mem::take(&mut *worker.queue().spare_pools.lock());
            drop(spare);
        }
    }

    pub(crate) fn device(&self) -> &Arc<Device> {
        &self.0.device
    }

    pub(crate) fn allocator(&self) -> &Allocator {
        &self.0.allocator
    }

    pub(crate) fn worker(&self, kind: QueueKind) -> &QueueWorker {
        let workers = &self.0.workers;
        workers.iter().find(|worker| worker.queue().kind == kind).unwrap_or(&workers[0])
    }

    pub(crate) fn workers(&self) -> &[QueueWorker] {
        &self.0.workers
    }

    /// Keeps other submissions out, so that resources learn of them in the order of submission.
    pub(crate) fn submitting(&self) -> MutexGuard<'_, ()> {
        self.0.submitting.lock()
    }

    /// The pipeline that empties indirect draws which would leave their index buffer. It is built
    /// when it is first needed.
    pub(crate) fn draw_checker(
        &self,
        build: impl FnOnce() -> Result<Pipeline>,
    ) -> Result<Pipeline> {
        Ok(match &mut *self.0.draw_checker.lock() {
            Some(built) => built.clone(),
            missing => missing.insert(build()?).clone(),
        })
    }

    /// Notes that the log tells of a link from this GPU. Returns whether that is new.
    pub(crate) fn note_logged_link(&self, sentence: &str) -> bool {
        self.0.logged_links.lock().insert(sentence.to_owned())
    }

    /// Whether an earlier GPU of the same set is the same piece of hardware, or of its group.
    pub(crate) fn is_reopened(&self) -> bool {
        self.0.reopened
    }
}

/// Its index and name, such as `GPU 1 (llvmpipe)`.
impl fmt::Display for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.device.label)
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
