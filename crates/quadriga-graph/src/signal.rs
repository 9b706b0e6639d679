//! Waits that a graph cannot derive, because the passes share something from outside it.
//!
//! A queue or a GPU waits for another by reading from it, so a signal is a word that one pass is
//! taken to write and others to read.

use std::sync::Arc;

use quadriga_gpu::{Access, GpuMask};

use crate::{BufferId, Graph, PassBuilder};

/// The size of a buffer that is only there to be waited for.
pub(crate) const WORD_BYTES: u64 = 4;

/// An explicit dependency, which one pass of a [`Graph`] gives and others wait for, on any queues
/// and GPUs. It means nothing to another graph.
#[doc(alias("semaphore", "fence", "event"))]
#[derive(Clone, Debug)]
pub struct Signal {
    given: BufferId,
    /// What a waiting pass reads: one word from each GPU that gives the signal.
    relayed: Arc<[BufferId]>,
}

impl Graph {
    /// Declares a signal that a pass will [give](PassBuilder::signal) on each of these GPUs.
    pub fn signal(&mut self, name: &str, gpus: impl Into<GpuMask>) -> Signal {
        let given = self.buffer(name, WORD_BYTES);
        let gpus = gpus.into();
        if gpus.len() < 2 {
            return Signal { given, relayed: [given].into() };
        }
        // A reader gets a buffer from only one of its writers' GPUs, so each GPU relays its own.
        let relay = |gpu| {
            let relayed = self.buffer(name, WORD_BYTES);
            let pass = self.pass(name).on(gpu).read_as(given, Access::COPY_SOURCE);
            pass.write_as(relayed, Access::COPY_DESTINATION).record(|_| Ok(()));
            relayed
        };
        Signal { given, relayed: gpus.iter().map(relay).collect() }
    }
}

impl PassBuilder<'_> {
    /// Gives a signal when it has finished. A pass that a needed one waits for is needed too.
    pub fn signal(self, signal: &Signal) -> Self {
        self.write_as(signal.given, Access::COPY_DESTINATION)
    }

    /// Starts only once a signal has been given on all its GPUs, and sees all that the giver wrote.
    pub fn wait(mut self, signal: &Signal) -> Self {
        self.declared.waits_for_signal = true;
        signal.relayed.iter().fold(self, |pass, &word| pass.read_as(word, Access::COPY_SOURCE))
    }
}
