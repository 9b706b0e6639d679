//! Finishes merged frames and writes them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use quadriga::Team;
use quadriga_render::View;
use quadriga_render::share::{Finisher, Glass, Merged};
use quadriga_session::Picture;
use quadriga_session::internal::{FrameLog, Writer};

use super::merger::Opaque;
use crate::render::cluster::rank::Rank;

/// Where merged frames go. Only rank 0 has a writer, and a finisher if the frames need one.
pub struct FrameSink<'a> {
    rank: &'a Rank<'a>,
    finisher: Option<Team<Finisher>>,
    writer: Option<Writer>,
    delivered: u64,
    /// When each frame that is not yet delivered was submitted.
    started: VecDeque<Instant>,
}

impl<'a> FrameSink<'a> {
    pub fn new(rank: &'a Rank<'a>, finisher: Option<Team<Finisher>>) -> Result<Self> {
        let writer = rank.is_root().then(|| Writer::start(&rank.destination)).transpose()?;
        Ok(Self { rank, finisher, writer, delivered: 0, started: VecDeque::new() })
    }

    /// Starts the next frame's latency.
    pub fn start_latency(&mut self) {
        self.started.push_back(Instant::now());
    }

    /// Takes the next frame, which has been merged.
    pub fn put(
        &mut self,
        view: View,
        Opaque { depth, color }: Opaque,
        glass: Option<Arc<[Glass]>>,
        log: &mut FrameLog,
    ) -> Result<()> {
        let Some(finisher) = &mut self.finisher else {
            let size = self.rank.args.frame.resolution;
            return self.deliver(Picture::new(size, color), log);
        };
        let mut merged = Merged::new(view, depth, color);
        if let Some(glass) = glass {
            merged = merged.with_glass(glass);
        }
        finisher.submit(&merged)?;
        self.take_finished(1, log)
    }

    /// Delivers all but the last so many of the frames that are being finished.
    fn take_finished(&mut self, left: usize, log: &mut FrameLog) -> Result<()> {
        while let Some(finisher) = self.finisher.as_mut().filter(|it| it.in_flight() > left)
            && let Some(frame) = finisher.next_frame()?
        {
            log.add_busy(&frame);
            self.deliver(Picture::of_frame(frame), log)?;
        }
        Ok(())
    }

    fn deliver(&mut self, picture: Picture, log: &mut FrameLog) -> Result<()> {
        log.add_deliveries(1, self.started.pop_front().unwrap_or_else(Instant::now));
        if let Some(writer) = self.writer.as_mut().filter(|_| self.rank.is_wanted(self.delivered)) {
            writer.write(self.delivered, picture)?;
        }
        self.delivered += 1;
        Ok(())
    }

    pub fn close(mut self, log: &mut FrameLog) -> Result<()> {
        self.take_finished(0, log)?;
        if let Some(writer) = &mut self.writer {
            writer.finish()?;
        }
        Ok(())
    }
}
