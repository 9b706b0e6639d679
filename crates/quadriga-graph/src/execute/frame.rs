//! One frame in flight, shared by the threads that run it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use parking_lot::{Condvar, Mutex};
use quadriga_gpu::{Buffer, Channel, Submission};

use super::pool::Resources;
use crate::schedule::{Destination, Op};
use crate::{Error, Graph, Result, Schedule, Span, SpanKind, Timings, Traffic};

pub(super) struct Frame {
    pub graph: Graph,
    pub schedule: Schedule,
    pub resources: Resources,
    progress: Mutex<Progress>,
    over: Condvar,
}

struct Progress {
    batches: Vec<Status>,
    unfinished: usize,
    cancelled: bool,
    error: Option<Error>,
    timings: Timings,
}

#[derive(Clone)]
enum Status {
    Waiting,
    Submitted(Submission),
    Over,
}

impl Frame {
    pub fn new(graph: Graph, schedule: Schedule, resources: Resources, submitted: Instant) -> Self {
        let traffic = schedule.transfers.iter().map(|transfer| Traffic {
            from: transfer.from,
            to: match transfer.to {
                Destination::Gpu(gpu) => Some(gpu),
                Destination::Host(_) => None,
            },
            bytes: transfer.bytes(),
            copied_by_cpu: 0,
        });
        let progress = Progress {
            batches: vec![Status::Waiting; schedule.batches.len()],
            unfinished: schedule.batches.len(),
            cancelled: false,
            error: None,
            timings: Timings {
                submitted,
                finished: submitted,
                spans: Vec::new(),
                traffic: traffic.collect(),
            },
        };
        Self { graph, schedule, resources, progress: Mutex::new(progress), over: Condvar::new() }
    }

    pub fn channel(&self, transfer: usize) -> Result<&Channel> {
        self.resources.channels[transfer]
            .as_ref()
            .map(|(_, channel)| &**channel)
            .ok_or(Error::Undeclared)
    }

    /// The buffer into which a transfer's sender copies.
    pub fn inlet(&self, transfer: usize) -> Result<&Buffer> {
        let from = self.schedule.transfers[transfer].from;
        match self.schedule.transfers[transfer].to {
            Destination::Gpu(_) => Ok(self.channel(transfer)?.inlet()),
            Destination::Host(readback) => Ok(self.resources.targets[readback].1.inlet(from)?),
        }
    }

    /// If a batch can be submitted, the submissions that it must wait for. Another GPU's batch
    /// must have finished, since semaphores do not cross drivers; one of its own must have been
    /// submitted, since a wait for a later signal would block the queue.
    pub fn ready(&self, batch: usize) -> Option<Vec<Submission>> {
        let (batches, progress) = (&self.schedule.batches, self.progress.lock());
        let mut after = Vec::new();
        for &wait in &batches[batch].waits {
            match &progress.batches[wait] {
                Status::Over => {}
                Status::Submitted(submission)
                    if batches[wait].queue.gpu == batches[batch].queue.gpu =>
                {
                    after.push(submission.clone());
                }
                _ => return None,
            }
        }
        (!progress.cancelled).then_some(after)
    }

    /// Whether a batch may run before those of earlier frames.
    pub fn may_overtake(&self, batch: usize) -> bool {
        let in_order = |op| matches!(op, Op::Pass(pass) if self.graph.passes[pass].in_order);
        !self.schedule.batches[batch].steps.iter().any(|step| in_order(step.op))
    }

    /// Carries what a ready batch receives across staged links.
    pub fn forward(&self, batch: usize) -> Result<()> {
        let batch = &self.schedule.batches[batch];
        batch.steps.iter().try_for_each(|step| match step.op {
            Op::Receive(transfer) => self.copy_on_cpu(transfer, batch.queue.gpu, || {
                Ok(self.channel(transfer)?.forward(self.schedule.transfers[transfer].bytes())?)
            }),
            _ => Ok(()),
        })
    }

    pub fn add_span(&self, span: Span) {
        self.progress.lock().timings.spans.push(span);
    }

    pub fn submitted(&self, batch: usize, submission: Submission) {
        self.progress.lock().batches[batch] = Status::Submitted(submission);
    }

    /// Ends a batch that has finished, failed or been dropped. A failure cancels the frame.
    pub fn end(&self, batch: usize, outcome: Result<Option<Instant>>) {
        let mut progress = self.progress.lock();
        match outcome {
            Ok(finished) => {
                progress.timings.finished =
                    finished.into_iter().fold(progress.timings.finished, Instant::max)
            }
            Err(error) => {
                progress.cancelled = true;
                progress.error.get_or_insert(error);
            }
        }
        progress.batches[batch] = Status::Over;
        progress.unfinished -= 1;
        if progress.unfinished == 0 {
            self.over.notify_all();
        }
    }

    /// Batches that have not been submitted never will be.
    pub fn cancel(&self) {
        self.progress.lock().cancelled = true;
    }

    pub fn is_cancelled(&self) -> bool {
        self.progress.lock().cancelled
    }

    pub fn is_over(&self) -> bool {
        self.progress.lock().unfinished == 0
    }

    /// Waits for every batch, then assembles what staged links brought to the host.
    pub fn wait(&self) -> Result<Timings> {
        let mut progress = self.progress.lock();
        self.over.wait_while(&mut progress, |progress| progress.unfinished > 0);
        if let Some(error) = progress.error.take() {
            return Err(error);
        }
        drop(progress);
        for (index, transfer) in self.schedule.transfers.iter().enumerate() {
            if let Destination::Host(readback) = transfer.to {
                let runs = std::iter::once_with(|| transfer.runs())
                    .flatten()
                    .map(|run| run.to..run.to + run.bytes);
                let target = &self.resources.targets[readback].1;
                self.copy_on_cpu(
                    index,
                    transfer.from,
                    || Ok(target.collect(transfer.from, runs)?),
                )?;
            }
        }
        Ok(self.progress.lock().timings.clone())
    }

    /// Times and counts a copy that returns how many bytes it moved.
    fn copy_on_cpu(
        &self,
        transfer: usize,
        gpu: usize,
        copy: impl FnOnce() -> Result<u64>,
    ) -> Result<()> {
        let start = Instant::now();
        let bytes = copy()?;
        if bytes > 0 {
            let (name, kind, duration) = ("staged copy".into(), SpanKind::Forward, start.elapsed());
            self.add_span(Span { name, kind, gpu, queue: None, start, duration });
            self.progress.lock().timings.traffic[transfer].copied_by_cpu = bytes;
        }
        Ok(())
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // This may be a GPU's thread, which later frames need, and closures hold the caller's values.
        for pass in self.graph.passes.drain(..) {
            let _ = catch_unwind(AssertUnwindSafe(|| drop(pass)));
        }
    }
}
