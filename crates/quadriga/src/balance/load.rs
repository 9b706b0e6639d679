use quadriga_gpu::QueueKind;
use quadriga_graph::{Span, SpanKind, Timings};

use crate::composite;

/// What one frame cost one GPU, in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    /// Drawing its share and sending the result.
    pub work: f64,
    /// Receiving and compositing, which a smaller share would not shorten.
    pub fixed: f64,
    /// From the frame's submission to the end of that work, with the wait behind earlier frames.
    pub lag: f64,
}

impl Load {
    /// Unless frames are `overlapping`, compositing follows everyone's drawing, so it counts
    /// against no GPU.
    pub fn of(timings: &Timings, gpu: usize, overlapping: bool) -> Self {
        let spans = || {
            let on_graphics = |span: &&Span| span.queue == Some(QueueKind::Graphics);
            timings.spans.iter().filter(on_graphics).filter(|span| span.gpu == gpu)
        };
        let fixed: f64 = spans()
            .filter(|span| span.kind == SpanKind::Receive || &*span.name == composite::MERGE_PASS)
            .map(|span| span.duration.as_secs_f64())
            .sum();
        let work = (timings.busy(gpu).as_secs_f64() - fixed).max(0.0);
        if !overlapping {
            return Self { work, ..Self::default() };
        }
        let began = spans().map(|span| span.start).min().unwrap_or(timings.submitted);
        let lag = began.saturating_duration_since(timings.submitted).as_secs_f64() + work;
        Self { work, fixed, lag }
    }
}
