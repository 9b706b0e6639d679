//! What a frame cost each GPU, from its timings.

use quadriga_gpu::QueueKind;
use quadriga_graph::{Span, SpanKind, Timings};

use crate::composite::MERGE_PASS;
use crate::offload::Placements;

/// What one frame cost one GPU, in seconds.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Load {
    /// Drawing its share and sending the result.
    pub work: f64,
    /// Receiving, compositing and offloaded tasks, which a smaller share would not shorten.
    pub fixed: f64,
    /// From the frame's submission to the end of that work, with the wait behind earlier frames.
    pub lag: f64,
}

impl Load {
    /// A load of so many seconds of [work](Self::work) and nothing else.
    pub fn of_work(seconds: f64) -> Self {
        Self { work: seconds, ..Self::default() }
    }

    /// Unless frames are `overlapping`, compositing follows everyone's drawing, so it counts
    /// against no GPU.
    pub(crate) fn of(
        timings: &Timings,
        placed: &Placements,
        gpu: usize,
        overlapping: bool,
    ) -> Self {
        let is_offloaded = |span: &Span| span.task.as_ref().is_some_and(|task| placed.moves(task));
        let spans = || timings.spans.iter().filter(|span| span.gpu == gpu);
        let on = |queue| spans().filter(move |span| span.queue == Some(queue));
        let is_fixed = |span: &&Span| {
            span.kind == SpanKind::Receive || &*span.name == MERGE_PASS || is_offloaded(span)
        };
        // The queues work side by side, so the busiest one counts.
        let work_on = |queue| seconds(on(queue).filter(|span| !is_fixed(span)));
        let work = QueueKind::ALL.into_iter().map(work_on).fold(0.0, f64::max);
        if !overlapping {
            let fixed = seconds(on(QueueKind::Graphics).filter(|span| is_offloaded(span)));
            return Self { work, fixed, lag: 0.0 };
        }
        let fixed = seconds(on(QueueKind::Graphics).filter(is_fixed));
        let drawing = on(QueueKind::Graphics).filter(|span| !is_offloaded(span));
        let began = drawing.map(|span| span.start).min().unwrap_or(timings.submitted);
        let lag = began.saturating_duration_since(timings.submitted).as_secs_f64() + work;
        Self { work, fixed, lag }
    }
}

/// How long a GPU's queues worked on a task.
pub(crate) fn task_seconds(timings: &Timings, task: &str, gpu: usize) -> f64 {
    let is_of_task = |span: &&Span| span.gpu == gpu && span.task.as_deref() == Some(task);
    seconds(timings.spans.iter().filter(is_of_task))
}

fn seconds<'a>(spans: impl Iterator<Item = &'a Span>) -> f64 {
    spans.map(|span| span.duration.as_secs_f64()).sum()
}
