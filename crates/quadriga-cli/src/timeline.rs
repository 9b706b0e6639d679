//! What each GPU queue and host thread did when, and its export for Perfetto.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use quadriga::Frame;
use quadriga::graph::SpanKind;
use serde_json::json;

/// The track of the program's own thread.
pub const MAIN: &str = "main";

#[derive(Clone)]
pub struct Slice {
    pub track: String,
    pub name: Arc<str>,
    /// `None` for the program's own work.
    pub kind: Option<SpanKind>,
    /// The GPU whose queue ran it.
    pub gpu: Option<usize>,
    pub frame: Option<u64>,
    pub start: Instant,
    pub duration: Duration,
}

impl Slice {
    /// Work on a host thread that has just ended.
    pub fn since(start: Instant, thread: &str, name: &str, frame: Option<u64>) -> Self {
        let (track, name, duration) = (thread.to_owned(), name.into(), start.elapsed());
        Self { track, name, kind: None, gpu: None, frame, start, duration }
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
    let origin = slices.iter().map(|slice| slice.start).min().unwrap_or_else(Instant::now);
    let microseconds = |time: Duration| time.as_nanos() as f64 / 1000.0;
    let name = |what, pid, tid, name: &str| json!({"ph": "M", "name": what, "pid": pid, "tid": tid, "args": {"name": name}});
    write!(
        to,
        "{{\"traceEvents\":[\n{},\n{}",
        name("process_name", 1, 0, "GPUs"),
        name("process_name", 2, 0, "Host")
    )?;
    for (track, tid) in tracks(slices).iter().zip(3..) {
        let pid = if track[0].gpu.is_some() { 1 } else { 2 };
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
