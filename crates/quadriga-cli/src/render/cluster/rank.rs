//! What a rank works with, however the ranks divide the work.

use std::collections::HashSet;
use std::time::Instant;

use anyhow::Result;
use quadriga_mpi::Job;
use quadriga_session::internal::{Destination, FrameLog};
use quadriga_session::{Event, Report, Session};
use serde_json::{Value, json};

use crate::args::OpenGpus;
use crate::events::EventPrinter;
use crate::render::args::RenderArgs;
use crate::{console, output};

pub struct Rank<'a> {
    pub job: &'a Job,
    pub args: &'a RenderArgs,
    pub open: &'a OpenGpus,
    pub destination: Destination,
    started: Instant,
}

/// What a rank has measured when its frames are done.
pub struct Reports {
    pub own: Report,
    /// The figures of the whole job, which become the report's `cluster` object.
    pub job: Value,
}

impl<'a> Rank<'a> {
    pub fn new(
        job: &'a Job,
        args: &'a RenderArgs,
        open: &'a OpenGpus,
        destination: Destination,
    ) -> Self {
        Self { job, args, open, destination, started: Instant::now() }
    }

    pub fn is_root(&self) -> bool {
        self.job.rank() == 0
    }

    /// Whether the frame with this number is written to a file.
    pub fn is_wanted(&self, frame: u64) -> bool {
        self.destination.takes(frame, self.args.frames)
    }

    /// Call it just before the first frame.
    pub fn start_log(&self) -> FrameLog {
        FrameLog::new(self.open.gpus.len(), self.started.elapsed())
    }

    /// Shows the events of `session`, but for the warnings that [`Self::warn_of_input`] gathers.
    pub fn listen_to(&self, session: &mut Session) {
        let rank = self.job.rank();
        let printer = EventPrinter::default();
        session.on_event(move |event| match event {
            Event::InputWarning(_) => {}
            Event::GpuWarning(warning) => warn_of_loss(rank, &warning),
            other => printer.show(other),
        });
    }

    /// Rank 0 reports every rank's warnings about the input, each once.
    pub fn warn_of_input(&self, own: &Vec<String>) -> Result<()> {
        let mut all = self.job.exchange(own)?.concat();
        let mut seen = HashSet::new();
        all.retain(|warning| self.is_root() && seen.insert(warning.clone()));
        self.args.session.input.warn(&all)
    }

    /// Writes rank 0's report, with the figures of the job and a line for each rank.
    pub fn write_report(&self, reports: Reports, primitives: u64) -> Result<()> {
        let line = json!({
            "host": self.job.host(),
            "primitives": primitives,
            "strategy": reports.own.strategy,
            "gpus": reports.own.gpus,
        });
        let mut lines = Vec::new();
        self.job.collect(line.to_string().as_bytes(), |_, line| {
            lines.push(serde_json::from_slice::<Value>(line));
        })?;
        let mut report = serde_json::to_value(reports.own)?;
        report["cluster"] = reports.job;
        report["cluster"]["ranks"] = lines.into_iter().collect::<Result<_, _>>()?;
        match &self.args.report {
            Some(path) if self.is_root() => output::write_json(path, &report),
            _ => Ok(()),
        }
    }
}

pub fn warn_of_loss(rank: usize, warning: &str) {
    console::warning(format!("rank {rank}: {warning}"));
}
