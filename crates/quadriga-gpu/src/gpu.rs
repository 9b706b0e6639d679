use std::fmt;
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use crate::device::Device;
use crate::queue::Worker;
use crate::{Adapter, Commands, Limits, MemoryUsage, Pipeline, QueueKind, Result, Shader};

/// One opened GPU. Clones are handles to the same one.
#[derive(Clone)]
pub struct Gpu(Arc<Inner>);

struct Inner {
    device: Arc<Device>,
    /// The graphics queue first, then those others that the hardware has.
    workers: Vec<Worker>,
    reopened: bool,
    submitting: Mutex<()>,
    draw_checker: Mutex<Option<Pipeline>>,
}

impl Gpu {
    pub(crate) fn open(device: Arc<Device>, reopened: bool) -> Result<Self> {
        let workers = (QueueKind::ALL.into_iter())
            .filter(|&kind| device.adapter.queue_for(kind) == kind)
            .map(|kind| Worker::start(&device, kind))
            .collect::<Result<_>>()?;
        let (submitting, draw_checker) = Default::default();
        Ok(Self(Arc::new(Inner { device, workers, reopened, submitting, draw_checker })))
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
        self.0.device.allocator.ledger.usage()
    }

    /// Whether it is another GPU of the same [device group](crate::DeviceGroups).
    pub fn is_linked_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.device().group, &other.device().group) && self.index() != other.index()
    }

    /// Starts recording for the queue that does work of this kind.
    pub fn commands(&self, kind: QueueKind) -> Result<Commands> {
        Commands::begin(self.clone(), self.adapter().queue_for(kind))
    }

    /// Waits until all that was submitted has finished and has let go of its resources.
    pub fn wait_idle(&self) {
        self.0.workers.iter().for_each(Worker::drain);
    }

    /// Waits until the GPU is idle, and frees the command pools and scratch memory that are kept
    /// for later commands. It is public for the `quadriga-graph` crate alone.
    #[doc(hidden)]
    pub fn free_spare_memory(&self) {
        for worker in &self.0.workers {
            worker.drain();
            let spare = std::mem::take(&mut *worker.queue().spare_kits.lock());
            drop(spare);
        }
    }

    pub(crate) fn device(&self) -> &Arc<Device> {
        &self.0.device
    }

    pub(crate) fn worker(&self, kind: QueueKind) -> &Worker {
        let workers = &self.0.workers;
        workers.iter().find(|worker| worker.queue().kind == kind).unwrap_or(&workers[0])
    }

    pub(crate) fn workers(&self) -> &[Worker] {
        &self.0.workers
    }

    /// Keeps other submissions out, so that resources learn of them in the order that holds.
    pub(crate) fn submitting(&self) -> MutexGuard<'_, ()> {
        self.0.submitting.lock()
    }

    /// The pipeline that empties indirect draws which would leave their index buffer.
    pub(crate) fn draw_checker(&self) -> Result<Pipeline> {
        Ok(match &mut *self.0.draw_checker.lock() {
            Some(built) => built.clone(),
            missing => {
                let shader = Shader::wgsl("indirect.wgsl", include_str!("commands/indirect.wgsl"))?;
                missing.insert(self.compute_pipeline(&shader, "check_draws")?).clone()
            }
        })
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
