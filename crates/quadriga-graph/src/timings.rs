use std::sync::Arc;
use std::time::{Duration, Instant};

use quadriga_gpu::QueueKind;

/// A frame's profile: where its time and its bytes went.
#[doc(alias("profile", "frame statistics"))]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timings {
    /// When its graph was submitted.
    pub submitted: Instant,
    /// When the last GPU had finished it.
    pub finished: Instant,
    /// What each queue and thread did, in no particular order.
    /// [Background work](crate::Graph::keep) is counted in the first later frame that is delivered
    /// after its end.
    pub spans: Vec<Span>,
    /// Each transfer to another GPU or to the host.
    pub traffic: Vec<Traffic>,
}

/// A timed span of work on a GPU's queue, or for it on the CPU.
#[doc(alias("zone", "scope"))]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// The pass's name, or that of the transfer's step.
    pub name: Arc<str>,
    /// The [task](crate::Graph::in_task) that it belongs to, if any.
    pub task: Option<Arc<str>>,
    /// What sort of work it was.
    pub kind: SpanKind,
    /// The index of the GPU.
    pub gpu: usize,
    /// The GPU's queue, or `None` for work on the CPU.
    pub queue: Option<QueueKind>,
    /// When it began. GPUs' clocks are unrelated, so this counts back from when the host saw its
    /// submission finish.
    pub start: Instant,
    /// How long it took, by the GPU's own clock where it has one.
    pub duration: Duration,
}

/// The sorts of work in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpanKind {
    /// A declared pass.
    Pass,
    /// Copying out of a GPU.
    Send,
    /// Copying into a GPU.
    Receive,
    /// The CPU recording commands.
    Record,
    /// The CPU copying across a staged link.
    Forward,
}

/// The bytes of one transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The index of the GPU that they left.
    pub from: usize,
    /// The index of the GPU that they reached, or `None` for host memory.
    pub to: Option<usize>,
    /// How many there were.
    pub bytes: u64,
    /// How many of them the CPU had to copy.
    pub copied_by_cpu: u64,
}

impl Span {
    /// Work that the CPU has done for a GPU, from `start` until this call.
    pub(crate) fn on_cpu(name: &str, kind: SpanKind, gpu: usize, start: Instant) -> Self {
        let duration = start.elapsed();
        Self { name: name.into(), task: None, kind, gpu, queue: None, start, duration }
    }
}

/// The timings of a frame that did nothing, and ended as they were made.
impl Default for Timings {
    fn default() -> Self {
        let now = Instant::now();
        Self { submitted: now, finished: now, spans: Vec::new(), traffic: Vec::new() }
    }
}

impl Timings {
    /// How long the busiest queue of the GPU at this index was at work. Queues overlap from frame
    /// to frame, so this is what limits the frame rate.
    pub fn busy(&self, gpu: usize) -> Duration {
        let mut by_queue = [Duration::ZERO; QueueKind::ALL.len()];
        for span in self.spans.iter().filter(|span| span.gpu == gpu) {
            if let Some(queue) = span.queue {
                by_queue[queue as usize] += span.duration;
            }
        }
        by_queue.into_iter().max().unwrap_or_default()
    }
}
