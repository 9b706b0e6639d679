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

use super::frame::{Frame, Recording};
use super::record::{record_batch, spans};
use crate::{Error, Result};

enum Message {
    Start(Arc<Frame>),
    /// The oldest submission of this queue has finished.
    Done(QueueKind, quadriga_gpu::Result<Completion>),
    /// Something that a batch waits for may have happened.
    Wake,
    /// The sender is dropped once the lane holds no frame.
    WatchIdle(Sender<()>),
    Stop,
}

/// A thread per GPU. Dropping it waits until they have ended every batch.
pub(super) struct Lanes {
    senders: Arc<[Sender<Message>]>,
    threads: Vec<JoinHandle<()>>,
}

impl Lanes {
    pub fn start(gpus: &Gpus) -> Result<Self> {
        let (senders, receivers): (Vec<_>, Vec<_>) = gpus.iter().map(|_| mpsc::channel()).unzip();
        let mut lanes = Self { senders: senders.into(), threads: Vec::new() };
        for (gpu, inbox) in gpus.iter().zip(receivers) {
            let (gpu, senders) = (gpu.clone(), lanes.senders.clone());
            let builder = thread::Builder::new().name(format!("gpu {} submit", gpu.index()));
            let run = move || Lane { gpu, senders, queues: Default::default() }.run(&inbox);
            lanes.threads.push(builder.spawn(run).map_err(Error::Thread)?);
        }
        Ok(lanes)
    }

    pub fn start_frame(&self, frame: &Arc<Frame>) {
        for (gpu, sender) in self.senders.iter().enumerate() {
            if frame.schedule.batches.iter().any(|batch| batch.queue.gpu == gpu) {
                post(sender, Message::Start(frame.clone()));
            }
        }
    }

    /// Waits until every lane has ended its batches, and has let go of their frames.
    pub fn wait_idle(&self) {
        let (watcher, all_dropped) = mpsc::channel();
        self.senders.iter().for_each(|lane| post(lane, Message::WatchIdle(watcher.clone())));
        drop(watcher);
        let _ = all_dropped.recv();
    }
}

impl Drop for Lanes {
    fn drop(&mut self) {
        self.senders.iter().for_each(|sender| post(sender, Message::Stop));
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

/// A lane that has stopped has no batch left that the message could concern.
fn post(lane: &Sender<Message>, message: Message) {
    let _ = lane.send(message);
}

struct Job {
    frame: Arc<Frame>,
    batch: usize,
}

#[derive(Default)]
struct QueueState {
    /// Oldest frame first, each with its commands once they are recorded.
    pending: VecDeque<(Job, Option<Commands>)>,
    /// Each with the time of its submission.
    running: VecDeque<(Job, Instant)>,
    last_finished: Option<Instant>,
}

impl QueueState {
    /// The position of the batch to submit now, and what it must wait for.
    fn next_ready(&self) -> Option<(usize, Vec<Submission>)> {
        let mut is_first = true;
        for (at, (Job { frame, batch }, commands)) in self.pending.iter().enumerate() {
            let leads_its_frame = at == 0 || !Arc::ptr_eq(frame, &self.pending[at - 1].0.frame);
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

struct Lane {
    gpu: Gpu,
    senders: Arc<[Sender<Message>]>,
    queues: [QueueState; QueueKind::ALL.len()],
}

impl Lane {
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

    fn accept(&mut self, frame: &Arc<Frame>) {
        for (batch, queue) in frame.schedule.batches.iter().map(|batch| batch.queue).enumerate() {
            if queue.gpu == self.gpu.index() {
                self.queues[queue.kind as usize]
                    .pending
                    .push_back((Job { frame: frame.clone(), batch }, None));
            }
        }
    }

    fn drop_cancelled(&mut self) {
        for queue in &mut self.queues {
            queue.pending.retain(|(job, _)| {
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
        let (Job { frame, batch }, None) = &queue.pending[at] else { return false };
        if frame.recording == Recording::Ahead {
            return true;
        }
        let is_own = |job: &Job| Arc::ptr_eq(&job.frame, frame);
        let has_own_commands = |queue: &QueueState| {
            queue.pending.iter().any(|(job, commands)| commands.is_some() && is_own(job))
                || queue.running.iter().any(|(job, _)| is_own(job))
        };
        let leads_its_frame = at == 0 || !is_own(&queue.pending[at - 1].0);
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
        match record_batch(&self.gpu, &pending[at].0.frame, pending[at].0.batch) {
            Ok(commands) => pending[at].1 = Some(commands),
            Err(error) => {
                if let Some((job, _)) = pending.remove(at) {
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
        let Some((job, Some(commands))) = self.queues[kind as usize].pending.remove(at) else {
            return false;
        };
        let inbox = self.senders[self.gpu.index()].clone();
        let submit = || {
            job.frame.forward(job.batch)?;
            let now = Instant::now();
            Ok((
                commands.submit_then(&after, move |outcome| {
                    post(&inbox, Message::Done(kind, outcome))
                })?,
                now,
            ))
        };
        match submit() {
            Ok((submission, time)) => {
                job.frame.submitted(job.batch, submission);
                self.queues[kind as usize].running.push_back((job, time));
            }
            Err(error) => self.end(&job, Err(error)),
        }
        true
    }

    fn finish(&mut self, kind: QueueKind, outcome: quadriga_gpu::Result<Completion>) {
        let queue = &mut self.queues[kind as usize];
        let Some((job, submitted)) = queue.running.pop_front() else { return };
        let outcome = outcome.map_err(Error::from).map(|completion| {
            let earliest = queue
                .last_finished
                .replace(completion.finished)
                .map_or(submitted, |last| last.max(submitted));
            let batch = &job.frame.schedule.batches[job.batch];
            job.frame.add_spans(job.batch, spans(batch, &completion, earliest));
            Some(completion.finished)
        });
        self.end(&job, outcome);
    }

    /// Ends a batch and wakes the lanes that it concerns: all of them if it failed.
    fn end(&self, job: &Job, outcome: Result<Option<Instant>>) {
        let failed = outcome.is_err();
        job.frame.end(job.batch, outcome);
        for other in &job.frame.schedule.batches {
            if other.queue.gpu != self.gpu.index() && (failed || other.waits.contains(&job.batch)) {
                post(&self.senders[other.queue.gpu], Message::Wake);
            }
        }
    }
}
