//! The threads that encode whole frames while the GPUs draw the next ones.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use parking_lot::Mutex;

use super::Destination;
use crate::timeline::Slice;
use crate::{Error, Picture, Result};

const MOST_THREADS: usize = 8;

struct NumberedPicture {
    number: u64,
    picture: Picture,
}

/// The pictures that wait for an encoder. It holds `None` once an encoder has ended.
type Queue = Mutex<Option<Receiver<NumberedPicture>>>;

/// Writes pictures to a destination. Dropping it finishes those that it was given.
pub struct Writer {
    sender: Option<SyncSender<NumberedPicture>>,
    threads: Vec<JoinHandle<Result<Vec<Slice>>>>,
}

impl Writer {
    /// Starts the threads.
    pub fn start(destination: &Destination) -> Result<Self> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        // One thread keeps a stream in order.
        let count = if destination.is_numbered() { (cores / 2).clamp(1, MOST_THREADS) } else { 1 };
        let (sender, receiver) = mpsc::sync_channel(1);
        let queue = Arc::new(Mutex::new(Some(receiver)));
        let mut writer = Self { sender: Some(sender), threads: Vec::new() };
        for index in 0..count {
            let destination = destination.clone();
            let queue = queue.clone();
            let name = format!("encoder {index}");
            let thread = thread::Builder::new().name(name.clone()).spawn(move || {
                let outcome = encode_all(&destination, &queue, &name);
                // After a failure, closing the queue stops the other encoders and the rendering.
                queue.lock().take();
                outcome
            });
            let refusal = |cause| Error::Output(format!("cannot start an encoder: {cause}"));
            writer.threads.push(thread.map_err(refusal)?);
        }
        Ok(writer)
    }

    /// Hands over the frame with this number, and waits if the encoders are behind.
    pub fn write(&mut self, number: u64, picture: Picture) -> Result<()> {
        let picture = NumberedPicture { number, picture };
        if self.sender.as_ref().is_some_and(|sender| sender.send(picture).is_ok()) {
            return Ok(());
        }
        self.finish()?;
        Err(Error::Output("the encoders have stopped".into()))
    }

    /// Waits until all is written, and returns the times at which the encoders were at work.
    pub fn finish(&mut self) -> Result<Vec<Slice>> {
        self.sender = None;
        // Every thread is joined before the first error is returned.
        let outcomes: Vec<_> = self.threads.drain(..).map(JoinHandle::join).collect();
        let mut slices = Vec::new();
        for outcome in outcomes {
            slices.extend(outcome.map_err(|_| encoder_panicked())??);
        }
        Ok(slices)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // The error that is ending the run is the one to report.
        let _ = self.finish();
    }
}

fn encode_all(destination: &Destination, queue: &Queue, thread: &str) -> Result<Vec<Slice>> {
    let next = || queue.lock().as_ref()?.recv().ok();
    let encode = |NumberedPicture { number, picture }| {
        let start = Instant::now();
        destination.write(number, picture.pixels())?;
        Ok(Slice::since(start, thread, "encode", Some(number)))
    };
    std::iter::from_fn(next).map(encode).collect()
}

pub(crate) fn encoder_panicked() -> Error {
    Error::Output("an encoder failed".into())
}
