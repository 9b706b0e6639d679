//! Drawing only when something has changed.
//!
//! A *frame* draws the model, and is needed when its state differs from the last frame's. A
//! *repaint* draws only the overlay, over a copy of the last frame's picture. It serves when the
//! overlay changes or a window is uncovered, and costs the same for any model.

use std::time::{Duration, Instant};

use anyhow::Result;
use quadriga::gpu::{Gpus, LinkChoice};
use quadriga::graph::{Executor, Graph};

use super::settings::FrameState;

pub struct RedrawScheduler {
    /// Runs the repaints, which need no model and so no session.
    executor: Executor,
    /// What the newest frame was drawn from, or `None` if its picture cannot be relied on.
    last_frame: Option<FrameState>,
    /// When the next repaint is due, if one is.
    repaint_at: Option<Instant>,
    has_dropped_frame: bool,
}

impl RedrawScheduler {
    pub fn new(gpus: &Gpus, link: LinkChoice) -> Result<Self> {
        Ok(Self {
            executor: Executor::new(gpus, link)?,
            last_frame: None,
            repaint_at: Some(Instant::now()),
            has_dropped_frame: false,
        })
    }

    /// What the newest frame was drawn from, or `None` if a new frame is needed in any case.
    pub fn last_frame(&self) -> Option<&FrameState> {
        self.last_frame.as_ref()
    }

    /// Asks for a new frame, even if its state is that of the last.
    pub fn request_frame(&mut self) {
        self.last_frame = None;
    }

    /// Records a frame. It has the overlay in it, so no repaint is due until `overlay_changes_at`.
    pub fn frame_submitted(&mut self, state: FrameState, overlay_changes_at: Option<Instant>) {
        self.last_frame = Some(state);
        self.repaint_at = overlay_changes_at;
    }

    /// Records that the session gave a frame up, so that its passes may not have run.
    pub fn frame_dropped(&mut self) {
        self.has_dropped_frame = true;
    }

    /// Whether a frame has been dropped since the last [`reset`](Self::reset).
    pub fn has_dropped_frame(&self) -> bool {
        self.has_dropped_frame
    }

    pub fn request_repaint(&mut self) {
        self.repaint_at = Some(Instant::now());
    }

    /// Sets the next repaint to come after `delay`, even if one was due sooner.
    pub fn postpone_repaint(&mut self, delay: Duration) {
        self.repaint_at = Some(Instant::now() + delay);
    }

    /// Asks for a repaint after `delay`, unless one has been asked for already.
    pub fn ensure_repaint(&mut self, delay: Duration) {
        self.repaint_at.get_or_insert(Instant::now() + delay);
    }

    /// It is zero if a repaint is due, and `None` if none has been asked for.
    pub fn time_until_repaint(&self) -> Option<Duration> {
        self.repaint_at.map(|at| at.saturating_duration_since(Instant::now()))
    }

    pub fn is_repaint_due(&self) -> bool {
        self.time_until_repaint() == Some(Duration::ZERO)
    }

    pub fn submit_repaint(
        &mut self,
        graph: Graph,
        overlay_changes_at: Option<Instant>,
    ) -> Result<()> {
        self.executor.submit(graph)?;
        self.repaint_at = overlay_changes_at;
        Ok(())
    }

    pub fn repaints_in_flight(&self) -> usize {
        self.executor.in_flight()
    }

    /// Takes the repaint in flight if it has finished, and returns whether it had.
    pub fn poll_repaint(&mut self) -> Result<bool> {
        let is_ready = self.executor.is_ready();
        if is_ready {
            self.executor.wait()?;
        }
        Ok(is_ready)
    }

    /// Waits for the repaints in flight, and ignores their failures.
    pub fn discard_repaints(&mut self) {
        while !matches!(self.executor.wait(), Ok(None)) {}
    }

    /// Frees the memory that is held for later repaints to reuse.
    pub fn free_spare_memory(&mut self) {
        self.executor.free_spare_memory();
    }

    /// Forgets what the windows show, so that both a frame and a repaint are due.
    pub fn reset(&mut self) {
        self.has_dropped_frame = false;
        self.request_frame();
        self.request_repaint();
    }
}
