//! Runs schedules on real GPUs, several frames at a time.

mod estimate;
mod frame;
mod free_list;
mod layout;
mod links;
mod pool;
mod record;
mod submit_thread;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use quadriga_gpu::{Gpus, HostBytes, LinkChoice, LinkKind};

use frame::{RecordingMode, RunningGraph};
use pool::ResourcePool;
use submit_thread::SubmitThreads;

use crate::{Graph, Machine, ReadbackId, Result, Span, Timings};

/// Compiles graphs and runs them on the GPUs.
///
/// Frames overlap: [`submit`](Self::submit) returns at once, and [`wait`](Self::wait) gives them
/// back in order. Each frame in flight has resources of its own, which later frames reuse, so the
/// caller bounds memory by bounding their number.
///
/// A frame that needs a [lost](quadriga_gpu::Gpu::is_lost) GPU fails, with an error that
/// [says so](crate::Error::is_loss). Frames on the other GPUs go on.
///
/// Dropping it waits for the GPUs to finish what they have started.
pub struct Executor {
    machine: Machine,
    pool: ResourcePool,
    in_flight: VecDeque<Arc<RunningGraph>>,
    /// The frames that have been delivered, but whose background work may still run.
    in_background: Vec<Arc<RunningGraph>>,
    /// The spans of background work that has ended, or how it failed. The next frame reports them.
    background_outcome: Result<Vec<Span>>,
    threads: SubmitThreads,
}

/// A frame that every GPU has finished.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    /// Where its time went.
    pub timings: Timings,
    readbacks: Vec<(ReadbackId, HostBytes)>,
}

impl Finished {
    /// Takes the bytes of a readback, unless it is another graph's or has been taken. Their
    /// memory is reused once they are dropped.
    pub fn take(&mut self, readback: ReadbackId) -> Option<HostBytes> {
        let index = self.readbacks.iter().position(|(id, _)| *id == readback)?;
        Some(self.readbacks.swap_remove(index).1)
    }
}

impl Executor {
    /// Starts a thread for each GPU, which records and submits its work.
    pub fn new(gpus: &Gpus, links: LinkChoice) -> Result<Self> {
        Ok(Self {
            machine: Machine::of(gpus),
            pool: ResourcePool::new(gpus, links),
            in_flight: VecDeque::new(),
            in_background: Vec::new(),
            background_outcome: Ok(Vec::new()),
            threads: SubmitThreads::start(gpus)?,
        })
    }

    /// Opens the link from one GPU to another, or to the host if `to` is `None`. A frame opens
    /// the links that it needs, but doing it ahead keeps their test off the frame's path.
    pub fn open_link(&mut self, from: usize, to: Option<usize>) -> Result<LinkKind> {
        Ok(match to {
            Some(to) => self.pool.links.between(from, to)?.kind(),
            None => self.pool.links.host_link(from)?.kind(),
        })
    }

    /// Compiles a graph and starts it.
    pub fn submit(&mut self, graph: Graph) -> Result<()> {
        self.start(graph, RecordingMode::Ahead)
    }

    /// Compiles a graph and starts it in the least memory, which is slower. The amount depends
    /// neither on earlier frames nor on timing. No frame may be in flight.
    ///
    /// It is public for the `quadriga` crate alone.
    #[doc(hidden)]
    pub fn submit_in_least_memory(&mut self, graph: Graph) -> Result<()> {
        self.free_spare_memory();
        self.start(graph, RecordingMode::WhenReady)
    }

    fn start(&mut self, graph: Graph, recording: RecordingMode) -> Result<()> {
        let submitted = Instant::now();
        let schedule = graph.compile(&self.machine)?;
        tracing::trace!("a frame's batches:\n{schedule}");
        self.pool.forget_lost();
        self.pool.check_gpus(&schedule)?;
        self.pool.check_recalls(&graph)?;
        let resources = match self.pool.take(&graph, &schedule) {
            Err(error) if error.is_out_of_memory() && self.in_flight.is_empty() => {
                self.free_spare_memory();
                self.pool.take(&graph, &schedule)
            }
            resources => resources,
        }?;
        let frame = Arc::new(RunningGraph::new(graph, schedule, resources, recording, submitted));
        self.threads.start_frame(&frame);
        self.in_flight.push_back(frame);
        Ok(())
    }

    /// How many frames have been submitted and not yet waited for.
    pub fn in_flight(&self) -> usize {
        self.in_flight.len()
    }

    /// Whether [`wait`](Self::wait) would return a frame without blocking.
    pub fn is_ready(&self) -> bool {
        self.in_flight.front().is_some_and(|frame| frame.can_be_delivered())
    }

    /// Waits for the oldest frame in flight, if there is one. A frame that fails does not stop
    /// those after it.
    pub fn wait(&mut self) -> Result<Option<Finished>> {
        let finished = self.in_flight.pop_front().map(|frame| self.deliver(frame)).transpose();
        self.pool.forget_lost();
        finished
    }

    /// Returns the oldest frame in flight if it has finished, and otherwise `None` at once.
    pub fn try_wait(&mut self) -> Result<Option<Finished>> {
        if self.is_ready() { self.wait() } else { Ok(None) }
    }

    /// Frees the memory that is held for later frames to reuse, to make room for something else.
    /// With no frame in flight, it first waits for the work that delivered frames have left.
    pub fn free_spare_memory(&mut self) {
        if self.in_flight.is_empty() {
            self.threads.wait_idle();
            self.pool.clear_gpus();
        }
        self.collect_background();
        self.pool.clear();
    }

    fn deliver(&mut self, frame: Arc<RunningGraph>) -> Result<Finished> {
        let outcome = frame.wait();
        // If earlier work failed, that is the cause of whatever went wrong here.
        self.collect_background();
        let background = std::mem::replace(&mut self.background_outcome, Ok(Vec::new()));
        let background_spans = match background {
            // This frame did not need the lost GPU, so it succeeds. Whoever recalls what was to be
            // kept there learns of the loss.
            Err(error) if error.is_loss() && outcome.is_ok() => Vec::new(),
            other => other?,
        };
        let mut timings = outcome?;
        timings.spans.extend(background_spans);
        let readbacks = (frame.resources.targets.iter().enumerate())
            .map(|(index, target)| Ok((frame.graph.readback_id(index), target.item.bytes()?)))
            .collect::<Result<_>>()?;
        if frame.schedule.batches.iter().any(|batch| batch.is_background) {
            self.in_background.push(frame);
        } else {
            self.pool.give_back(&frame.resources);
        }
        Ok(Finished { timings, readbacks })
    }

    /// Drops the delivered frames whose background work has ended, and notes its outcome.
    fn collect_background(&mut self) {
        self.in_background.retain(|frame| {
            match frame.take_background_spans() {
                Ok(None) => return true,
                Ok(Some(spans)) => {
                    self.pool.give_back(&frame.resources);
                    if let Ok(collected) = &mut self.background_outcome {
                        collected.extend(spans);
                    }
                }
                Err(error) if self.background_outcome.is_ok() => {
                    self.background_outcome = Err(error)
                }
                Err(_) => {}
            }
            false
        });
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        self.in_flight.iter().chain(&self.in_background).for_each(|frame| frame.cancel());
    }
}
