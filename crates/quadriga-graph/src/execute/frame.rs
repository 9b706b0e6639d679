//! One frame in flight, shared by the threads that run it.

use std::mem::take;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use parking_lot::{Condvar, Mutex};
use quadriga_gpu::{Buffer, Channel, Submission};

use super::pool::Resources;
use crate::persistent::{Availability, PersistentResource};
use crate::schedule::{Destination, Op};
use crate::{Error, Graph, Result, Schedule, Span, SpanKind, Timings, Traffic};

/// When a GPU's thread records a frame's batches. Each recorded batch holds scratch memory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RecordingMode {
    /// As early as it can, which keeps the GPU busy.
    Ahead,
    /// One at a time, each once its inputs have arrived.
    WhenReady,
}

pub(super) struct RunningGraph {
    pub graph: Graph,
    pub schedule: Schedule,
    pub resources: Resources,
    pub recording: RecordingMode,
    progress: Mutex<Progress>,
    over: Condvar,
}

struct Progress {
    batches: Vec<Status>,
    /// How many batches have yet to end.
    unfinished: usize,
    /// How many of those the frame's delivery waits for, which is all but the background work.
    awaited: usize,
    background_spans: Vec<Span>,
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
    Ended,
}

impl RunningGraph {
    pub fn new(
        graph: Graph,
        schedule: Schedule,
        resources: Resources,
        recording: RecordingMode,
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
            awaited: schedule.batches.iter().filter(|batch| !batch.is_background).count(),
            background_spans: Vec::new(),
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
            .map(|channel| &*channel.item)
            .ok_or(Error::Undeclared)
    }

    /// The buffer into which a transfer's sender copies.
    pub fn inlet(&self, transfer: usize) -> Result<&Buffer> {
        let from = self.schedule.transfers[transfer].from;
        match self.schedule.transfers[transfer].to {
            Destination::Gpu(_) => Ok(self.channel(transfer)?.inlet()),
            Destination::Host(readback) => Ok(self.resources.targets[readback].item.inlet(from)?),
        }
    }

    /// If a batch can be submitted, the submissions that it must wait for. Another GPU's batch
    /// must have finished, since semaphores do not cross drivers; one of its own must have been
    /// submitted, since a wait for a later signal would block the queue.
    pub fn ready(&self, batch: usize) -> Option<Vec<Submission>> {
        let batches = &self.schedule.batches;
        let progress = self.progress.lock();
        let mut after = Vec::new();
        for &wait in &batches[batch].waits {
            match &progress.batches[wait] {
                Status::Ended => {}
                Status::Submitted(submission)
                    if batches[wait].queue.gpu == batches[batch].queue.gpu =>
                {
                    after.push(submission.clone());
                }
                _ => return None,
            }
        }
        for persistent in self.recalled_by(batch) {
            match &*persistent.availability.lock() {
                Availability::Waiting => return None,
                Availability::Submitted(submission) => after.push(submission.clone()),
                // A lost resource fails the batch later, in `forward`.
                Availability::Ready | Availability::Lost => {}
            }
        }
        (!progress.cancelled).then_some(after)
    }

    fn recalled_by(&self, batch: usize) -> impl Iterator<Item = &PersistentResource> {
        let recalls = self.schedule.batches[batch].recalls.iter();
        recalls.filter_map(|&pass| Some(&**self.graph.persistent(pass)?))
    }

    /// Sets the availability of all that a batch keeps. No thread needs waking for that, since
    /// later frames wait for it on this GPU's own thread.
    fn publish_availability(&self, batch: usize, availability: &Availability) {
        for step in &self.schedule.batches[batch].steps {
            if let Op::Pass(pass) = step.op
                && let Some(persistent) = self.graph.persistent(pass)
            {
                *persistent.availability.lock() = availability.clone();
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
        self.schedule.batches[batch].is_background && self.may_overtake(batch)
    }

    /// Carries what a ready batch receives across staged links.
    pub fn forward(&self, batch: usize) -> Result<()> {
        if let Some(lost) = self.recalled_by(batch).find(|persistent| persistent.is_lost()) {
            return Err(lost.recall_error());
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
        let Progress { timings, background_spans, .. } = &mut *self.progress.lock();
        if self.schedule.batches[batch].is_background {
            background_spans.extend(spans);
        } else {
            timings.spans.extend(spans);
        }
    }

    pub fn submitted(&self, batch: usize, submission: Submission) {
        self.publish_availability(batch, &Availability::Submitted(submission.clone()));
        self.progress.lock().batches[batch] = Status::Submitted(submission);
    }

    /// Ends a batch. The outcome is when it finished, or `None` if it was dropped. A failure
    /// cancels the frame.
    pub fn end(&self, batch: usize, outcome: Result<Option<Instant>>) {
        let mut progress = self.progress.lock();
        let is_background = self.schedule.batches[batch].is_background;
        let has_run = matches!(outcome, Ok(Some(_)));
        self.publish_availability(
            batch,
            &if has_run { Availability::Ready } else { Availability::Lost },
        );
        match outcome {
            Ok(Some(finished)) if !is_background => {
                progress.timings.finished = progress.timings.finished.max(finished);
            }
            Ok(_) => {}
            Err(error) => {
                progress.cancelled = true;
                progress.error.get_or_insert(error);
            }
        }
        progress.batches[batch] = Status::Ended;
        progress.unfinished -= 1;
        progress.awaited -= usize::from(!is_background);
        if progress.can_be_delivered() {
            self.over.notify_all();
        }
    }

    /// Cancels the frame, so that the batches that have not been submitted never will be.
    pub fn cancel(&self) {
        self.progress.lock().cancelled = true;
    }

    pub fn is_cancelled(&self) -> bool {
        self.progress.lock().cancelled
    }

    pub fn can_be_delivered(&self) -> bool {
        self.progress.lock().can_be_delivered()
    }

    /// Takes the spans of a delivered frame's background work, once all of that has ended.
    pub fn take_background_spans(&self) -> Result<Option<Vec<Span>>> {
        let Progress { error, unfinished, background_spans, .. } = &mut *self.progress.lock();
        if let Some(error) = error.take() {
            return Err(error);
        }
        Ok((*unfinished == 0).then(|| take(background_spans)))
    }

    /// Waits for every batch but the background work, then assembles what staged links brought to
    /// the host.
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
                let target = &self.resources.targets[readback].item;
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
            self.add_span(Span::on_cpu("staged copy", SpanKind::Forward, gpu, start));
            self.progress.lock().timings.traffic[transfer].copied_by_cpu = bytes;
        }
        Ok(())
    }
}

impl Drop for RunningGraph {
    fn drop(&mut self) {
        // The closures hold the caller's values, whose drop may panic. That must not end a GPU's
        // submit thread, on which this can run and which later frames need.
        for pass in self.graph.passes.drain(..) {
            let _ = catch_unwind(AssertUnwindSafe(|| drop(pass)));
        }
    }
}
