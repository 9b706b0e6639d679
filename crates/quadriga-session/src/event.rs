//! What a session tells its user while it works.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;

/// Progress, or a warning. [`Session::on_event`](crate::Session::on_event) receives them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// Model files are being read. It may come from any thread.
    Reading {
        /// The bytes that have been read.
        done: u64,
        /// The bytes of all the files.
        total: u64,
    },
    /// Reading has ended, with a scene or with an error.
    ReadingEnded,
    /// A sequence is being rendered to files, in whole frames.
    Frames {
        /// The frames that have been drawn.
        done: u64,
        /// The frames of the sequence.
        total: u64,
    },
    /// A sequence is being rendered to files, in tiles.
    Rows {
        /// The rows of pixels that have been drawn, over all of its frames.
        done: u64,
        /// The rows of all of its frames.
        total: u64,
    },
    /// Something in a model was ignored, repaired or reduced.
    InputWarning(String),
    /// A GPU was lost or stopped answering, and the others have taken over its work.
    GpuWarning(String),
}

/// Where a session's events go.
#[derive(Clone)]
pub(crate) struct Listener {
    listen: Arc<dyn Fn(Event) + Send + Sync>,
    /// The losses that it has been told of. Each new team reports them all again.
    losses: Arc<Mutex<HashSet<String>>>,
}

impl Listener {
    pub fn new(listen: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { listen: Arc::new(listen), losses: Arc::default() }
    }

    pub fn send(&self, event: Event) {
        (self.listen)(event);
    }

    pub fn warn_of_loss(&self, warning: String) {
        let is_new = self.losses.lock().insert(warning.clone());
        if is_new {
            self.send(Event::GpuWarning(warning));
        }
    }
}

/// With nobody listening, warnings go to the log, so that they are not lost.
impl Default for Listener {
    fn default() -> Self {
        Self::new(|event| {
            if let Event::InputWarning(warning) | Event::GpuWarning(warning) = event {
                tracing::warn!("{warning}");
            }
        })
    }
}
