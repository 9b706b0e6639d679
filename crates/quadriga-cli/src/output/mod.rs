//! Where frames and reports go.

mod encode;
mod interrupt;
mod outputs;
mod pattern;
mod strips;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Result, anyhow, bail};
use parking_lot::Mutex;
use quadriga::{Frame, Strip};

use crate::args::usage;
use crate::timeline::Slice;
use encode::Encoding;
pub use outputs::Outputs;
use pattern::Pattern;

pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Writes a file whole or not at all; `-` is standard output.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if !is_standard_output(path) {
        return Ok(interrupt::write_whole(path, fill)?);
    }
    let mut stream = io::BufWriter::new(io::stdout().lock());
    let written = fill(&mut stream).and_then(|()| stream.flush());
    written.map_err(|cause| anyhow!("cannot write to standard output: {cause}"))
}

/// A finished frame, whoever holds its pixels.
pub struct Picture {
    pub number: u64,
    size: [u32; 2],
    pixels: Box<dyn AsRef<[u8]> + Send>,
}

impl Picture {
    pub fn new(number: u64, size: [u32; 2], pixels: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self { number, size, pixels: Box::new(pixels) }
    }
}

impl From<Frame> for Picture {
    fn from(frame: Frame) -> Self {
        Self::new(frame.number(), frame.size(), frame)
    }
}

/// The `--output` of a render.
#[derive(Clone)]
pub struct Destination {
    pattern: Pattern,
    encoding: Encoding,
}

impl Destination {
    pub fn new(path: &Path, size: [u32; 2], transparent: bool) -> Result<Self> {
        if is_standard_output(path) && io::stdout().is_terminal() {
            return Err(usage("`-o -` writes PNG data; send it to a pipe or a file"));
        }
        let encoding = Encoding::of(path, transparent)?;
        encoding.check_size(size)?;
        Ok(Self { pattern: Pattern::new(path), encoding })
    }

    /// Writes the frame with this number as its strips arrive.
    pub fn write_strips(&self, number: u64, size: [u32; 2], strips: Receiver<Strip>) -> Result<()> {
        write(&self.pattern.path(number), |to| self.encoding.write_strips(size, strips, to))
    }

    pub fn encode(&self, size: [u32; 2], pixels: &[u8], to: &mut dyn Write) -> io::Result<()> {
        self.encoding.write(size, pixels, to)
    }

    /// Writes the frame with this number, which another process has [encoded](Self::encode).
    #[cfg(feature = "mpi")]
    pub fn write_encoded(&self, number: u64, encoded: &[u8]) -> Result<()> {
        write(&self.pattern.path(number), |to| to.write_all(encoded))
    }

    /// What a sequence of so many frames writes, with the run's `others`.
    pub fn outputs<'a>(
        &'a self,
        frames: u64,
        others: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Outputs {
        match &self.pattern {
            Pattern::Plain(path) => Outputs::new([path].into_iter().chain(others)),
            numbered => Outputs::new(others).with_frames(numbered.clone(), frames),
        }
    }

    pub fn takes_every_frame(&self) -> bool {
        self.pattern.is_numbered() || is_standard_output(&self.pattern.path(0))
    }

    /// Whether the frame with this number is written, of a sequence of so many.
    pub fn takes(&self, number: u64, frames: u64) -> bool {
        self.takes_every_frame() || number + 1 == frames
    }

    /// Starts the threads that encode beside the rendering.
    pub fn start(self) -> Result<Writer> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        // One thread keeps a stream in order.
        let count = if self.pattern.is_numbered() { (cores / 2).clamp(1, 8) } else { 1 };
        let (sender, receiver) = mpsc::sync_channel(1);
        let shared = Arc::new((self, Mutex::new(Some(receiver))));
        let threads = (0..count).map(|index| {
            let (shared, name) = (shared.clone(), format!("encoder {index}"));
            thread::Builder::new().name(name.clone()).spawn(move || {
                let outcome = shared.0.encode_all(&shared.1, &name);
                // After a failure this stops the other encoders and the rendering.
                shared.1.lock().take();
                outcome
            })
        });
        Ok(Writer { threads: threads.collect::<io::Result<_>>()?, frames: Some(sender) })
    }

    fn encode_all(
        &self,
        frames: &Mutex<Option<Receiver<Picture>>>,
        thread: &str,
    ) -> Result<Vec<Slice>> {
        let next = || frames.lock().as_ref()?.recv().ok();
        let encode = |Picture { number, size, pixels }| {
            let start = Instant::now();
            write(&self.pattern.path(number), |to| self.encode(size, (*pixels).as_ref(), to))?;
            Ok(Slice::since(start, thread, "encode", Some(number)))
        };
        std::iter::from_fn(next).map(encode).collect()
    }
}

/// Dropping it finishes the frames that it was given.
pub struct Writer {
    frames: Option<SyncSender<Picture>>,
    threads: Vec<JoinHandle<Result<Vec<Slice>>>>,
}

impl Writer {
    /// Hands a frame over, waiting if the encoders are behind.
    pub fn write(&mut self, frame: Picture) -> Result<()> {
        if self.frames.as_ref().is_some_and(|frames| frames.send(frame).is_ok()) {
            return Ok(());
        }
        self.finish().and(Err(anyhow!("the encoders have stopped")))
    }

    /// Waits until all is written, and returns when the encoders were at work.
    pub fn finish(&mut self) -> Result<Vec<Slice>> {
        self.frames = None;
        let join =
            |thread: JoinHandle<_>| thread.join().unwrap_or_else(|_| bail!("an encoder failed"));
        let outcomes: Vec<Result<Vec<Slice>>> = self.threads.drain(..).map(join).collect();
        Ok(outcomes.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // The error that is ending the run is the one to report.
        let _ = self.finish();
    }
}
