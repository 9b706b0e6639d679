//! What each GPU queue and host thread did when, and its export for Perfetto.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use quadriga::Frame;
use quadriga::graph::SpanKind;
use serde_json::json;

/// The track of the thread that calls the session.
pub const MAIN_THREAD: &str = "main";

/// The slices of a session, if it keeps a trace.
pub(crate) struct Timeline(Option<Vec<Slice>>);

impl Timeline {
    pub fn new(is_kept: bool) -> Self {
        Self(is_kept.then(Vec::new))
    }

    /// Adds work of the main thread that began at `start` and has just ended.
    pub fn add(&mut self, start: Instant, name: &str, frame: Option<u64>) {
        self.extend(std::iter::once_with(|| Slice::since(start, MAIN_THREAD, name, frame)));
    }

    /// Without a trace, `more` is never run, so it costs a frame nothing.
    pub fn extend(&mut self, more: impl IntoIterator<Item = Slice>) {
        if let Some(slices) = &mut self.0 {
            slices.extend(more);
        }
    }

    pub fn slices(&self) -> &[Slice] {
        self.0.as_deref().unwrap_or_default()
    }
}

/// One piece of work on a timeline.
#[derive(Clone)]
pub struct Slice {
    /// The queue or the thread that did it.
    pub track: String,
    /// What it was.
    pub name: Arc<str>,
    /// `None` for work outside a frame's graph.
    pub kind: Option<SpanKind>,
    /// The GPU whose queue ran it.
    pub gpu: Option<usize>,
    /// The number of the frame that it was for.
    pub frame: Option<u64>,
    /// When it began.
    pub start: Instant,
    /// How long it took.
    pub duration: Duration,
}

impl Slice {
    /// Work on a host thread that has just ended.
    pub fn since(start: Instant, thread: &str, name: &str, frame: Option<u64>) -> Self {
        let duration = start.elapsed();
        Self {
            track: thread.to_owned(),
            name: name.into(),
            kind: None,
            gpu: None,
            frame,
            start,
            duration,
        }
    }

    /// All that the GPUs and their threads did for a frame.
    pub fn of(frame: &Frame) -> impl Iterator<Item = Self> {
        frame.timings().spans.iter().map(|span| Self {
            track: match (span.queue, span.kind) {
                (Some(queue), _) => format!("GPU {} {}", span.gpu, queue.name()),
                (None, SpanKind::Forward) => format!("copying for GPU {}", span.gpu),
                (None, _) => format!("recording for GPU {}", span.gpu),
            },
            name: span.name.clone(),
            kind: Some(span.kind),
            gpu: span.queue.map(|_| span.gpu),
            frame: Some(frame.number()),
            start: span.start,
            duration: span.duration,
        })
    }
}

/// Sorts slices into tracks, the GPUs' first. A GPU's times reach the host's clock only roughly,
/// so a slice that would overlap the one before it is moved behind that.
pub fn tracks(slices: &[Slice]) -> Vec<Vec<Slice>> {
    let mut tracks: BTreeMap<_, Vec<Slice>> = BTreeMap::new();
    for slice in slices {
        tracks
            .entry((slice.gpu.unwrap_or(usize::MAX), &slice.track))
            .or_default()
            .push(slice.clone());
    }
    let untangle = |mut track: Vec<Slice>| {
        track.sort_by_key(|slice| slice.start);
        for index in 1..track.len() {
            track[index].start =
                track[index].start.max(track[index - 1].start + track[index - 1].duration);
        }
        track
    };
    tracks.into_values().map(untangle).collect()
}

/// Writes the Trace Event Format, which Perfetto and Chrome's `about:tracing` open.
pub fn write_trace(slices: &[Slice], to: &mut dyn Write) -> io::Result<()> {
    // The format groups tracks by process, and its IDs of threads must differ from those.
    const GPU_PROCESS: u32 = 1;
    const HOST_PROCESS: u32 = 2;
    let origin = slices.iter().map(|slice| slice.start).min().unwrap_or_else(Instant::now);
    let microseconds = |time: Duration| time.as_nanos() as f64 / 1000.0;
    let name = |what, pid, tid, name: &str| json!({"ph": "M", "name": what, "pid": pid, "tid": tid, "args": {"name": name}});
    write!(
        to,
        "{{\"traceEvents\":[\n{},\n{}",
        name("process_name", GPU_PROCESS, 0, "GPUs"),
        name("process_name", HOST_PROCESS, 0, "Host")
    )?;
    for (track, tid) in tracks(slices).iter().zip(HOST_PROCESS + 1..) {
        let pid = if track[0].gpu.is_some() { GPU_PROCESS } else { HOST_PROCESS };
        write!(to, ",\n{}", name("thread_name", pid, tid, &track[0].track))?;
        for slice in track {
            let event = json!({
                "ph": "X", "name": &*slice.name, "pid": pid, "tid": tid,
                "ts": microseconds(slice.start - origin), "dur": microseconds(slice.duration),
                "args": {"frame": slice.frame},
            });
            write!(to, ",\n{event}")?;
        }
    }
    writeln!(to, "\n]}}")
}
