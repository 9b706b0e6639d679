//! Finishes merged frames and writes them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use quadriga::Team;
use quadriga_render::View;
use quadriga_render::share::{Finisher, Glass, Merged};

use super::Rank;
use super::merger::Opaque;
use crate::output::{Picture, Writer};
use crate::report::Report;

/// Only rank 0 has a writer.
pub struct Outlet<'a> {
    rank: &'a Rank<'a>,
    finisher: Option<Team<Finisher>>,
    writer: Option<Writer>,
    /// When each frame that is not yet delivered was submitted.
    started: VecDeque<Instant>,
}

impl<'a> Outlet<'a> {
    pub fn new(rank: &'a Rank<'a>, finisher: Option<Team<Finisher>>) -> Result<Self> {
        let writer = rank.is_root().then(|| rank.destination.clone().start()).transpose()?;
        Ok(Self { rank, finisher, writer, started: VecDeque::new() })
    }

    /// Starts the next frame's latency.
    pub fn expect_frame(&mut self) {
        self.started.push_back(Instant::now());
    }

    pub fn put(
        &mut self,
        number: u64,
        view: View,
        Opaque { depth, color }: Opaque,
        glass: Option<Arc<[Glass]>>,
        report: &mut Report,
    ) -> Result<()> {
        let Some(finisher) = &mut self.finisher else {
            let size = self.rank.options.frame.resolution;
            return self.deliver(Picture::new(number, size, color), report);
        };
        finisher
            .submit(&glass.into_iter().fold(Merged::new(view, depth, color), Merged::with_glass))?;
        self.take_finished(1, report)
    }

    /// Delivers all but the last so many of the frames that are being finished.
    fn take_finished(&mut self, left: usize, report: &mut Report) -> Result<()> {
        while let Some(finisher) = self.finisher.as_mut().filter(|it| it.in_flight() > left)
            && let Some(frame) = finisher.next_frame()?
        {
            report.add_busy(&frame);
            self.deliver(frame.into(), report)?;
        }
        Ok(())
    }

    fn deliver(&mut self, picture: Picture, report: &mut Report) -> Result<()> {
        report.add_deliveries(1, self.started.pop_front().unwrap_or_else(Instant::now));
        let writer = self.writer.as_mut().filter(|_| self.rank.is_wanted(picture.number));
        writer.map_or(Ok(()), |writer| writer.write(picture))
    }

    pub fn close(mut self, report: &mut Report) -> Result<()> {
        self.take_finished(0, report)?;
        self.writer.map_or(Ok(()), |mut writer| writer.finish().map(drop))
    }
}
