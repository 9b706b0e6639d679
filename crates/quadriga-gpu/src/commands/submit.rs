//! Sending recorded commands to their queue.

use super::Commands;
use crate::memory::Accessor;
use crate::queue::{Dependencies, OnDone, PresentSemaphores};
use crate::{Completion, Result, Submission};

impl Commands {
    /// Sends the commands to their queue, to start once `after` have finished. Those must be of
    /// the same GPU: semaphores do not cross drivers. They also wait for any earlier submission
    /// whose use of their resources conflicts with their own.
    pub fn submit(self, after: &[Submission]) -> Result<Submission> {
        self.send(after, None)
    }

    /// Submits the commands as [`submit`](Self::submit) does, and calls `on_done` on the queue's
    /// worker thread when they have finished. It must return quickly and must not wait for the GPU.
    pub fn submit_then(
        self,
        after: &[Submission],
        on_done: impl FnOnce(Result<Completion>) + Send + 'static,
    ) -> Result<Submission> {
        self.send(after, Some(Box::new(on_done)))
    }

    fn send(mut self, after: &[Submission], on_done: Option<OnDone>) -> Result<Submission> {
        self.outside_drawing("submit")?;
        for earlier in after {
            self.check_owner(&earlier.queue.device, "a submission to wait for")?;
        }
        for buffer in &self.host_buffers {
            if let Some(lock) = buffer.access_lock() {
                self.recording.host_guards.push(lock.try_acquire(Accessor::Gpus, &buffer.0.name)?);
            }
        }
        if self.host_buffers.iter().any(|buffer| self.recording.changes(&buffer.0)) {
            self.record_barrier_for_host();
        }
        match self.presentation.take() {
            Some(presentation) => self.submit_and_present(presentation, after, on_done),
            None => self.submit_to_queue(after, None, on_done),
        }
    }

    pub(super) fn submit_to_queue(
        mut self,
        after: &[Submission],
        present: Option<PresentSemaphores>,
        on_done: Option<OnDone>,
    ) -> Result<Submission> {
        self.end()?;
        let _submit_guard = self.gpu.submitting();
        let mut passed = self.recording.waits(self.queue)?;
        let mut waits = Vec::new();
        for queue in self.gpu.workers().iter().map(|worker| worker.queue()) {
            let named = after.iter().filter(|earlier| earlier.queue.kind == queue.kind);
            let point = &mut passed[queue.kind as usize];
            let value = named.map(|earlier| earlier.value).fold(*point, u64::max);
            let retired = queue.retired();
            if value > retired {
                self.recording.hold(queue);
                waits.push(Submission { queue: queue.clone(), value });
            }
            *point = value.max(retired);
        }
        let dependencies = Dependencies { waits, passed };
        self.gpu.worker(self.queue).submit(self.recording, &dependencies, present, on_done)
    }
}
