//! `--trace`: one timeline over all the models that the viewer shows, which must replace no file of
//! any of them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use parking_lot::Mutex;
use quadriga::Frame;
use quadriga_session::internal::{MAIN_THREAD, Outputs, Slice, write_trace};

use crate::errors::usage;
use crate::output;

/// The timeline keeps no more slices than this, which is about an hour of frames.
const MAX_SLICES: usize = 5_000_000;
/// A file that has this among its first bytes is taken for an earlier trace.
const TRACE_SIGNATURE: &[u8] = b"\"traceEvents\"";
const SIGNATURE_SEARCH_BYTES: u64 = 64;

/// The timeline. Without `--trace` it records nothing.
pub struct Trace {
    slices: Vec<Slice>,
    guard: TraceGuard,
}

impl Trace {
    pub fn new(path: Option<PathBuf>) -> Self {
        Self { slices: Vec::new(), guard: TraceGuard { path, inputs: Arc::default() } }
    }

    /// A handle by which the loader reports the files that it reads.
    pub fn guard(&self) -> TraceGuard {
        self.guard.clone()
    }

    pub fn add_frame(&mut self, frame: &Frame) {
        if self.is_recording() {
            self.slices.extend(Slice::of(frame));
        }
    }

    /// Adds work of the main thread that began at `start` and has just ended.
    pub fn add_host_work(&mut self, start: Instant, name: &str) {
        if self.is_recording() {
            self.slices.push(Slice::since(start, MAIN_THREAD, name, None));
        }
    }

    pub fn write(self) -> Result<()> {
        let Some(path) = &self.guard.path else { return Ok(()) };
        self.guard.check_before_writing(path)?;
        output::write(path, |to| write_trace(&self.slices, to))
    }

    fn is_recording(&self) -> bool {
        self.guard.path.is_some() && self.slices.len() < MAX_SLICES
    }
}

/// Keeps the trace from replacing a file of any model that has been loaded. Clones share what they
/// know.
#[derive(Clone)]
pub struct TraceGuard {
    path: Option<PathBuf>,
    inputs: Arc<Mutex<InputFiles>>,
}

#[derive(Default)]
struct InputFiles {
    known: Vec<PathBuf>,
    /// How many reads have failed or are under way. Their side files, such as textures, are unknown.
    incomplete_reads: usize,
}

impl TraceGuard {
    /// Records that a read of these files starts, and fails if the trace would replace one.
    pub fn begin_read(&self, named_files: &[PathBuf]) -> Result<()> {
        self.inputs.lock().incomplete_reads += 1;
        self.protect(named_files)
    }

    /// Records all the files that a read has used, and fails if the trace would replace one.
    pub fn end_read(&self, source_files: &[PathBuf]) -> Result<()> {
        let outcome = self.protect(source_files);
        self.inputs.lock().incomplete_reads -= 1;
        outcome
    }

    pub fn would_replace_a_file(&self) -> bool {
        self.path.as_ref().is_some_and(|path| path.exists())
    }

    fn protect(&self, files: &[PathBuf]) -> Result<()> {
        if self.path.is_some() {
            self.inputs.lock().known.extend_from_slice(files);
        }
        Ok(Outputs::new(&self.path).protect(files)?)
    }

    fn check_before_writing(&self, path: &Path) -> Result<()> {
        let inputs = self.inputs.lock();
        Outputs::new(&self.path).protect(&inputs.known)?;
        if inputs.incomplete_reads > 0 && could_belong_to_a_model(path) {
            return Err(usage(format!(
                "writing {} might destroy a file of a model that failed to load; name another output",
                path.display()
            )));
        }
        Ok(())
    }
}

/// Whether `path` is an existing file that holds something other than a trace.
fn could_belong_to_a_model(path: &Path) -> bool {
    let has_content = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    if !has_content {
        return false;
    }
    let mut head = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(SIGNATURE_SEARCH_BYTES).read_to_end(&mut head));
    read.is_err() || !head.windows(TRACE_SIGNATURE.len()).any(|bytes| bytes == TRACE_SIGNATURE)
}
