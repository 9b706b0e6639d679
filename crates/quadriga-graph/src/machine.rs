use quadriga_gpu::{Gpu, Gpus, QueueKind};

/// A device topology, which is all that the compiler knows of a machine: its GPUs, and which queues
/// each has.
#[doc(alias("topology", "queue layout"))]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Machine {
    /// For each GPU, the queue that does each kind of work.
    queues: Vec<[QueueKind; QueueKind::ALL.len()]>,
}

impl Machine {
    /// Describes opened GPUs.
    pub fn of(gpus: &Gpus) -> Self {
        Self::like(gpus.iter())
    }

    pub(crate) fn like<'a>(gpus: impl Iterator<Item = &'a Gpu>) -> Self {
        let queues = gpus.map(|gpu| QueueKind::ALL.map(|kind| gpu.adapter().queue_for(kind)));
        Self { queues: queues.collect() }
    }

    /// Adds a GPU that has these queues beside its graphics queue.
    #[must_use]
    pub fn with_gpu(mut self, queues: &[QueueKind]) -> Self {
        let queue_for = |kind| if queues.contains(&kind) { kind } else { QueueKind::Graphics };
        self.queues.push(QueueKind::ALL.map(queue_for));
        self
    }

    pub(crate) fn gpu_count(&self) -> usize {
        self.queues.len()
    }

    pub(crate) fn queue(&self, gpu: usize, kind: QueueKind) -> Queue {
        Queue { gpu, kind: self.queues[gpu][kind as usize] }
    }
}

/// A queue that a GPU has, as opposed to a kind of work that may fall back to another queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Queue {
    pub gpu: usize,
    pub kind: QueueKind,
}
