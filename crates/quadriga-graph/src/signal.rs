//! Waits that a graph cannot derive, because the passes share something from outside it.
//!
//! A queue or a GPU waits for another by reading from it, so a signal is a word that one pass is
//! taken to write and others to read.

use std::sync::Arc;

use quadriga_gpu::{Access, GpuMask};

use crate::{BufferId, Graph, PassBuilder};

/// Given by one pass of a [`Graph`] and waited for by others, on any queues and GPUs. It means
/// nothing to another graph.
#[derive(Clone, Debug)]
pub struct Signal {
    given: BufferId,
    /// One word from each GPU that gives it.
    heard: Arc<[BufferId]>,
}

impl Graph {
    /// Declares a signal that a pass will [give](PassBuilder::signal) on each of these GPUs.
    pub fn signal(&mut self, name: &str, gpus: impl Into<GpuMask>) -> Signal {
        let (given, gpus) = (self.buffer(name, 4), gpus.into());
        if gpus.len() < 2 {
            return Signal { given, heard: [given].into() };
        }
        // A reader would hear one of the GPUs only, so each passes its own word on.
        let relay = |gpu| {
            let heard = self.buffer(name, 4);
            let pass = self.pass(name).on(gpu).read_as(given, Access::COPY_SOURCE);
            pass.write_as(heard, Access::COPY_DESTINATION).record(|_| Ok(()));
            heard
        };
        Signal { given, heard: gpus.iter().map(relay).collect() }
    }
}

impl PassBuilder<'_> {
    /// Gives a signal when it has finished. A pass that a needed one waits for is needed too.
    pub fn signal(self, signal: &Signal) -> Self {
        self.write_as(signal.given, Access::COPY_DESTINATION)
    }

    /// Starts only once a signal has been given on all its GPUs, and sees all that the giver wrote.
    pub fn wait(mut self, signal: &Signal) -> Self {
        self.declared.waits = true;
        signal.heard.iter().fold(self, |pass, &word| pass.read_as(word, Access::COPY_SOURCE))
    }
}
