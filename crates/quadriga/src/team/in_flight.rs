//! The frames that have been submitted and not taken, in their order.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use quadriga_graph::{Executor, Finished, Graph, ReadbackId};

use crate::active_plan::FrameAssignment;
use crate::balance::Load;
use crate::pacing::Pacer;
use crate::planner::FrameProfile;
use crate::split::Route;
use crate::{Frame, Plan, Result};

/// All that is needed to draw a frame, or to draw it again.
pub(super) struct FrameRequest<V> {
    pub number: u64,
    pub size: [u32; 2],
    pub plan: Plan,
    /// There is none for a frame that stays on the GPUs, which cannot be drawn again.
    pub view: Option<V>,
}

/// A frame that the GPUs have been given and that has not been waited for.
pub(super) struct PendingFrame<V> {
    pub request: FrameRequest<V>,
    pub assignment: FrameAssignment,
    pub profile: FrameProfile,
    /// Its pixels in host memory, unless it stays on the GPUs.
    pub picture: Option<ReadbackId>,
}

pub(super) struct FramesInFlight<V> {
    executor: Executor,
    /// The executor has the same frames, and also one that has been popped and not yet waited for.
    pending: VecDeque<PendingFrame<V>>,
    /// The frames that have been waited for, and that nobody has taken yet.
    finished: VecDeque<Frame>,
    next_number: u64,
    pacer: Pacer,
}

impl<V> FramesInFlight<V> {
    pub fn new(executor: Executor) -> Self {
        Self {
            executor,
            pending: VecDeque::new(),
            finished: VecDeque::new(),
            next_number: 0,
            pacer: Pacer::default(),
        }
    }

    /// The number that the next new frame gets.
    pub fn next_number(&self) -> u64 {
        self.next_number
    }

    /// Uses up that number. A frame that is drawn again keeps its own.
    pub fn count_new_frame(&mut self) {
        self.next_number += 1;
    }

    pub fn pending_count(&self) -> usize {
        self.pending.len()
    }

    pub fn finished_count(&self) -> usize {
        self.finished.len()
    }

    /// Whether the oldest frame can be taken without waiting for the GPUs.
    pub fn is_ready(&self) -> bool {
        !self.finished.is_empty() || self.executor.is_ready()
    }

    /// Gives a graph to the GPUs, and adds the frame that `describe` then makes to the pending ones.
    pub fn submit(
        &mut self,
        graph: Graph,
        in_least_memory: bool,
        describe: impl FnOnce() -> PendingFrame<V>,
    ) -> Result<()> {
        if in_least_memory {
            self.executor.submit_in_least_memory(graph)?;
        } else {
            self.executor.submit(graph)?;
        }
        self.pending.push_back(describe());
        Ok(())
    }

    /// Removes the oldest pending frame. The caller must [`wait`](Self::wait) for it next.
    pub fn pop_pending(&mut self) -> Option<PendingFrame<V>> {
        self.pending.pop_front()
    }

    /// Waits for the frame that has just been popped.
    pub fn wait(&mut self) -> Result<Finished> {
        Ok(self.executor.wait()?.expect("the executor has the team's frames"))
    }

    /// Holds back a frame that has finished too soon after the last. `loads` and `shares` are its
    /// own, by GPU index.
    pub fn pace(&mut self, loads: &[Load], shares: &[f64]) {
        let interval = loads.iter().zip(shares).map(|(load, share)| load.work * share).sum();
        let now = Instant::now();
        let due = self.pacer.delivery(now, Duration::from_secs_f64(interval));
        std::thread::sleep(due - now);
    }

    pub fn push_finished(&mut self, frame: Frame) {
        self.finished.push_back(frame);
    }

    pub fn take_oldest_finished(&mut self) -> Option<Frame> {
        self.finished.pop_front()
    }

    pub fn take_newest_finished(&mut self) -> Option<Frame> {
        self.finished.pop_back()
    }

    /// Puts `frames` in the place of the finished ones, and returns those.
    pub fn replace_finished(&mut self, frames: VecDeque<Frame>) -> VecDeque<Frame> {
        std::mem::replace(&mut self.finished, frames)
    }

    pub fn open_link(&mut self, route: Route) -> Result<()> {
        self.executor.open_link(route.from, route.to)?;
        Ok(())
    }

    /// Frees the memory that is held for later frames to reuse.
    pub fn free_spare_memory(&mut self) {
        self.executor.free_spare_memory();
    }
}
