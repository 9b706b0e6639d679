//! The thread that records and submits one GPU's batches.
//!
//! A queue takes a frame's batches in order, each once its inputs have arrived. While one waits
//! for another GPU, a later frame may overtake it, but only when the queue would otherwise stand
//! idle: that keeps the GPU busy without piling up work ahead of the oldest frame. A batch that
//! only later frames need holds up none, since it may wait through many of them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use quadriga_gpu::{Commands, Completion, Gpu, Gpus, QueueKind, Submission};
use tracing::trace;

use super::frame::{RecordingMode, RunningGraph};
use super::record::{record_batch, spans};
use crate::{Error, Result};

enum Message {
    Start(Arc<RunningGraph>),
    /// The oldest submission of this queue has finished.
    Done(QueueKind, quadriga_gpu::Result<Completion>),
    /// Something that a batch waits for may have happened.
    Wake,
    /// The sender is dropped once the thread holds no frame.
    WatchIdle(Sender<()>),
    Stop,
}

/// A thread per GPU. Dropping it waits until they have ended every batch.
pub(super) struct SubmitThreads {
    senders: Arc<[Sender<Message>]>,
    threads: Vec<JoinHandle<()>>,
}

impl SubmitThreads {
    pub fn start(gpus: &Gpus) -> Result<Self> {
        let (senders, receivers): (Vec<_>, Vec<_>) = gpus.iter().map(|_| mpsc::channel()).unzip();
        let mut threads = Self { senders: senders.into(), threads: Vec::new() };
        for (gpu, inbox) in gpus.iter().zip(receivers) {
            let gpu = gpu.clone();
            let senders = threads.senders.clone();
            let builder = thread::Builder::new().name(format!("gpu {} submit", gpu.index()));
            let run = move || SubmitThread { gpu, senders, queues: Default::default() }.run(&inbox);
            threads.threads.push(builder.spawn(run).map_err(Error::Thread)?);
        }
        Ok(threads)
    }

    pub fn start_frame(&self, frame: &Arc<RunningGraph>) {
        for (gpu, sender) in self.senders.iter().enumerate() {
            if frame.schedule.batches.iter().any(|batch| batch.queue.gpu == gpu) {
                post(sender, Message::Start(frame.clone()));
            }
        }
    }

    /// Waits until every thread has ended its batches, and has dropped their frames.
    pub fn wait_idle(&self) {
        let (watcher, all_dropped) = mpsc::channel();
        self.senders.iter().for_each(|thread| post(thread, Message::WatchIdle(watcher.clone())));
        drop(watcher);
        let _ = all_dropped.recv();
    }
}

impl Drop for SubmitThreads {
    fn drop(&mut self) {
        self.senders.iter().for_each(|sender| post(sender, Message::Stop));
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

/// Sends a message. A thread that has stopped has no batch left that the message could concern.
fn post(thread: &Sender<Message>, message: Message) {
    let _ = thread.send(message);
}

/// One batch of one frame.
struct FrameBatch {
    frame: Arc<RunningGraph>,
    batch: usize,
}

/// A batch that has yet to be submitted.
struct PendingBatch {
    job: FrameBatch,
    /// Set once it has been recorded.
    commands: Option<Commands>,
}

/// A batch that the GPU has been given.
struct RunningBatch {
    job: FrameBatch,
    submitted: Instant,
}

#[derive(Default)]
struct QueueState {
    /// The batches of the oldest frame come first.
    pending: VecDeque<PendingBatch>,
    running: VecDeque<RunningBatch>,
    last_finished: Option<Instant>,
}

impl QueueState {
    /// The position of the batch to submit now, and what it must wait for.
    fn next_ready(&self) -> Option<(usize, Vec<Submission>)> {
        let mut is_first = true;
        for (at, PendingBatch { job: FrameBatch { frame, batch }, commands }) in
            self.pending.iter().enumerate()
        {
            let leads_its_frame = at == 0 || !Arc::ptr_eq(frame, &self.pending[at - 1].job.frame);
            if leads_its_frame
                && commands.is_some()
                && (is_first || frame.may_overtake(*batch))
                && let Some(after) = frame.ready(*batch)
            {
                return Some((at, after));
            }
            is_first &= frame.gives_way(*batch);
            if !is_first && !self.running.is_empty() {
                break;
            }
        }
        None
    }
}

struct SubmitThread {
    gpu: Gpu,
    senders: Arc<[Sender<Message>]>,
    queues: [QueueState; QueueKind::ALL.len()],
}

impl SubmitThread {
    fn run(mut self, inbox: &Receiver<Message>) {
        let mut stopping = false;
        let mut watchers = Vec::new();
        loop {
            self.drop_cancelled();
            let message = if self.submit_one() || self.record_one() {
                inbox.try_recv().ok()
            } else if stopping && self.is_idle() {
                return;
            } else {
                if self.is_idle() {
                    watchers.clear();
                }
                inbox.recv().ok()
            };
            for message in message.into_iter().chain(inbox.try_iter()) {
                match message {
                    Message::Start(frame) => self.accept(&frame),
                    Message::Done(queue, outcome) => self.finish(queue, outcome),
                    Message::Wake => {}
                    Message::WatchIdle(watcher) => watchers.push(watcher),
                    Message::Stop => stopping = true,
                }
            }
        }
    }

    fn is_idle(&self) -> bool {
        self.queues.iter().all(|queue| queue.pending.is_empty() && queue.running.is_empty())
    }

    fn accept(&mut self, frame: &Arc<RunningGraph>) {
        for (batch, queue) in frame.schedule.batches.iter().map(|batch| batch.queue).enumerate() {
            if queue.gpu == self.gpu.index() {
                self.queues[queue.kind as usize].pending.push_back(PendingBatch {
                    job: FrameBatch { frame: frame.clone(), batch },
                    commands: None,
                });
            }
        }
    }

    fn drop_cancelled(&mut self) {
        for queue in &mut self.queues {
            queue.pending.retain(|PendingBatch { job, .. }| {
                let cancelled = job.frame.is_cancelled();
                if cancelled {
                    job.frame.end(job.batch, Ok(None));
                }
                !cancelled
            });
        }
    }

    /// Whether the batch at this position of a queue is due to be recorded.
    fn is_due(&self, queue: &QueueState, at: usize) -> bool {
        let PendingBatch { job: FrameBatch { frame, batch }, commands: None } = &queue.pending[at]
        else {
            return false;
        };
        if frame.recording == RecordingMode::Ahead {
            return true;
        }
        let is_own = |job: &FrameBatch| Arc::ptr_eq(&job.frame, frame);
        let has_own_commands = |queue: &QueueState| {
            queue.pending.iter().any(|pending| pending.commands.is_some() && is_own(&pending.job))
                || queue.running.iter().any(|running| is_own(&running.job))
        };
        let leads_its_frame = at == 0 || !is_own(&queue.pending[at - 1].job);
        leads_its_frame
            && !self.queues.iter().any(has_own_commands)
            && frame.ready(*batch).is_some()
    }

    /// Records the first batch that is due. Returns whether there was one.
    fn record_one(&mut self) -> bool {
        let unrecorded = self.queues.iter().enumerate().filter_map(|(index, queue)| {
            Some(((0..queue.pending.len()).find(|&at| self.is_due(queue, at))?, index))
        });
        let Some((at, queue)) = unrecorded.min() else { return false };
        let pending = &mut self.queues[queue].pending;
        match record_batch(&self.gpu, &pending[at].job.frame, pending[at].job.batch) {
            Ok(commands) => pending[at].commands = Some(commands),
            Err(error) => {
                if let Some(PendingBatch { job, .. }) = pending.remove(at) {
                    self.end(&job, Err(error));
                }
            }
        }
        true
    }

    /// Submits a batch that is ready. Returns whether there was one.
    fn submit_one(&mut self) -> bool {
        let ready = |kind: QueueKind| Some((kind, self.queues[kind as usize].next_ready()?));
        let Some((kind, (at, after))) = QueueKind::ALL.into_iter().find_map(ready) else {
            return false;
        };
        let Some(PendingBatch { job, commands: Some(commands) }) =
            self.queues[kind as usize].pending.remove(at)
        else {
            return false;
        };
        let inbox = self.senders[self.gpu.index()].clone();
        let submit = || {
            job.frame.forward(job.batch)?;
            let now = Instant::now();
            let on_done = move |outcome| post(&inbox, Message::Done(kind, outcome));
            Ok((commands.submit_then(&after, on_done)?, now))
        };
        match submit() {
            Ok((submission, submitted)) => {
                trace!("{}: submitted batch {} to the {} queue", self.gpu, job.batch, kind.name());
                job.frame.submitted(job.batch, submission);
                self.queues[kind as usize].running.push_back(RunningBatch { job, submitted });
            }
            Err(error) => self.end(&job, Err(error)),
        }
        true
    }

    fn finish(&mut self, kind: QueueKind, outcome: quadriga_gpu::Result<Completion>) {
        let queue = &mut self.queues[kind as usize];
        let Some(RunningBatch { job, submitted }) = queue.running.pop_front() else { return };
        let outcome = outcome.map_err(Error::from).map(|completion| {
            let earliest = queue
                .last_finished
                .replace(completion.finished)
                .map_or(submitted, |last| last.max(submitted));
            trace!(
                "{}: batch {} finished {:.2?} after its submission",
                self.gpu,
                job.batch,
                completion.finished.saturating_duration_since(submitted)
            );
            let batch = &job.frame.schedule.batches[job.batch];
            job.frame.add_spans(job.batch, spans(batch, &completion, earliest));
            Some(completion.finished)
        });
        self.end(&job, outcome);
    }

    /// Ends a batch and wakes the threads that it concerns: all of them if it failed.
    fn end(&self, job: &FrameBatch, outcome: Result<Option<Instant>>) {
        let failed = outcome.is_err();
        job.frame.end(job.batch, outcome);
        for other in &job.frame.schedule.batches {
            if other.queue.gpu != self.gpu.index() && (failed || other.waits.contains(&job.batch)) {
                post(&self.senders[other.queue.gpu], Message::Wake);
            }
        }
    }
}
