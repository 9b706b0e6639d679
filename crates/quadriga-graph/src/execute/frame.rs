//! One frame in flight, shared by the threads that run it.

use std::mem::take;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use parking_lot::{Condvar, Mutex};
use quadriga_gpu::{Buffer, Channel, Submission};

use super::pool::Resources;
use crate::kept::{Keeping, State};
use crate::schedule::{Destination, Op};
use crate::{Error, Graph, Result, Schedule, Span, SpanKind, Timings, Traffic};

/// When a GPU's thread records a frame's batches. Each recorded batch holds scratch memory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Recording {
    /// As early as it can, which keeps the GPU busy.
    Ahead,
    /// One at a time, each once its inputs have arrived.
    WhenReady,
}

pub(super) struct Frame {
    pub graph: Graph,
    pub schedule: Schedule,
    pub resources: Resources,
    pub recording: Recording,
    progress: Mutex<Progress>,
    over: Condvar,
}

struct Progress {
    batches: Vec<Status>,
    unfinished: usize,
    /// Of those, the ones that do not trail.
    awaited: usize,
    trailing_spans: Vec<Span>,
    cancelled: bool,
    error: Option<Error>,
    timings: Timings,
}

impl Progress {
    fn can_be_delivered(&self) -> bool {
        self.awaited == 0
    }
}

#[derive(Clone)]
enum Status {
    Waiting,
    Submitted(Submission),
    Over,
}

impl Frame {
    pub fn new(
        graph: Graph,
        schedule: Schedule,
        resources: Resources,
        recording: Recording,
        submitted: Instant,
    ) -> Self {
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
            awaited: schedule.batches.iter().filter(|batch| !batch.trails).count(),
            trailing_spans: Vec::new(),
            cancelled: false,
            error: None,
            timings: Timings {
                submitted,
                finished: submitted,
                spans: Vec::new(),
                traffic: traffic.collect(),
            },
        };
        Self {
            graph,
            schedule,
            resources,
            recording,
            progress: Mutex::new(progress),
            over: Condvar::new(),
        }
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
        for keeping in self.recalled_by(batch) {
            match &*keeping.state.lock() {
                State::Waiting => return None,
                State::Submitted(submission) => after.push(submission.clone()),
                // What is lost fails the batch as it is forwarded.
                State::Ready | State::Lost => {}
            }
        }
        (!progress.cancelled).then_some(after)
    }

    fn recalled_by(&self, batch: usize) -> impl Iterator<Item = &Keeping> {
        let recalls = self.schedule.batches[batch].recalls.iter();
        recalls.filter_map(|&pass| Some(&**self.graph.keeping(pass)?))
    }

    /// Tells later frames how far what a batch keeps has come. They wait on this GPU's thread.
    fn announce(&self, batch: usize, state: &State) {
        for step in &self.schedule.batches[batch].steps {
            if let Op::Pass(pass) = step.op
                && let Some(keeping) = self.graph.keeping(pass)
            {
                *keeping.state.lock() = state.clone();
            }
        }
    }

    /// Whether a batch may run before those of earlier frames.
    pub fn may_overtake(&self, batch: usize) -> bool {
        let in_order = |op| matches!(op, Op::Pass(pass) if self.graph.passes[pass].in_order);
        !self.schedule.batches[batch].steps.iter().any(|step| in_order(step.op))
    }

    /// Whether later frames run as if a batch were not there, while it is not ready.
    pub fn gives_way(&self, batch: usize) -> bool {
        self.schedule.batches[batch].trails && self.may_overtake(batch)
    }

    /// Carries what a ready batch receives across staged links.
    pub fn forward(&self, batch: usize) -> Result<()> {
        if let Some(lost) = self.recalled_by(batch).find(|keeping| keeping.is_lost()) {
            return Err(lost.refusal());
        }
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

    /// Adds what a batch's queue did.
    pub fn add_spans(&self, batch: usize, spans: impl Iterator<Item = Span>) {
        let Progress { timings, trailing_spans, .. } = &mut *self.progress.lock();
        if self.schedule.batches[batch].trails { trailing_spans } else { &mut timings.spans }
            .extend(spans);
    }

    pub fn submitted(&self, batch: usize, submission: Submission) {
        self.announce(batch, &State::Submitted(submission.clone()));
        self.progress.lock().batches[batch] = Status::Submitted(submission);
    }

    /// Ends a batch that has finished, failed or been dropped. A failure cancels the frame.
    pub fn end(&self, batch: usize, outcome: Result<Option<Instant>>) {
        let (mut progress, trails) = (self.progress.lock(), self.schedule.batches[batch].trails);
        self.announce(batch, &if let Ok(Some(_)) = outcome { State::Ready } else { State::Lost });
        match outcome {
            Ok(_) if trails => {}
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
        progress.awaited -= usize::from(!trails);
        if progress.can_be_delivered() {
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

    pub fn can_be_delivered(&self) -> bool {
        self.progress.lock().can_be_delivered()
    }

    /// Once every batch of a delivered frame has ended, what those that trailed did.
    pub fn take_trailing(&self) -> Result<Option<Vec<Span>>> {
        let Progress { error, unfinished, trailing_spans, .. } = &mut *self.progress.lock();
        error.take().map_or_else(|| Ok((*unfinished == 0).then(|| take(trailing_spans))), Err)
    }

    /// Waits for every batch that does not trail, then assembles what staged links brought to the host.
    pub fn wait(&self) -> Result<Timings> {
        let mut progress = self.progress.lock();
        self.over.wait_while(&mut progress, |progress| !progress.can_be_delivered());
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
            self.add_span(Span { name, task: None, kind, gpu, queue: None, start, duration });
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
