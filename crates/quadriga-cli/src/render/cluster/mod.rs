//! `quadriga render --cluster`: one picture or sequence from all ranks of an MPI job.

mod by_data;
mod by_frames;
mod muster;

use std::time::Instant;

use anyhow::Result;
use quadriga::Plan;
use quadriga_mpi::{Error, Job};
use serde_json::{Value, json};

use super::{Dealing, Render};
use crate::args::{self, Opened, PlanArgs, usage};
use crate::console;
use crate::memory_advice::without_remedies;
use crate::output::{self, Destination};
use muster::Cast;

/// What a rank works with, however the work is dealt.
struct Rank<'a> {
    job: &'a Job,
    options: &'a Render,
    opened: &'a Opened,
    destination: Destination,
    plan: Plan,
    started: Instant,
}

impl Render {
    /// After a failure on any rank, the first such rank tells of it, and all exit with its status.
    pub(super) fn run_in_cluster(mut self, dealing: Dealing) -> Result<()> {
        // MPI starts threads.
        self.gpus.prepare_drivers(self.purpose());
        let job = Job::join()?;
        if job.rank() > 0 {
            console::silence_notes();
        }
        let Err(error) = self.take_part(&job, dealing) else { return Ok(()) };
        let end = job.fail(args::exit_status(&error), &error.to_string());
        let (teller, status) = match end {
            Error::Failed { rank, status, .. } => (rank, status),
            _ => (0, 1),
        };
        if job.rank() == teller {
            console::error(end);
        }
        // The launcher kills all ranks once one has exited, and this waits for the teller.
        drop(job);
        std::process::exit(status.into())
    }

    fn take_part(&mut self, job: &Job, dealing: Dealing) -> Result<()> {
        let destination = self.check()?;
        let plan = self.plan.plan(self.frame.strategy, self.frame.tiles);
        self.refuse_what_no_cluster_does(&plan)?;
        if job.rank() == 0 {
            self.check_outputs(&destination)?;
        }
        let neighbours = muster::Neighbours::find(job)?;
        let opened = self.gpus.open_share(self.purpose(), neighbours.on_same_gpus)?;
        if self.needs_tiles(&opened.gpus) {
            return Err(usage(
                "--cluster cannot draw in tiles, which this picture needs; lower --resolution, \
                 leave out --tile-size, or draw it on one machine",
            ));
        }
        PlanArgs::check(&opened.gpus, &plan, self.frame.resolution)?;
        self.loss.check(&opened.gpus, self.frames)?;

        let started = Instant::now();
        let rank = Rank { job, options: self, opened: &opened, destination, plan, started };
        let (cast, dealing) = rank.muster(dealing, &neighbours)?;
        let primitives = cast.primitives();
        let (own, figures) = match dealing {
            Dealing::Frames => {
                let demand = self.demand(&opened.gpus, &rank.plan, &cast.renderer, cast.path.first);
                by_frames::draw(&rank, cast).map_err(|error| demand.advise(error))?
            }
            _ => by_data::draw(&rank, cast).map_err(|error| {
                without_remedies(error, "each rank needs room for its share and for a whole frame")
            })?,
        };
        rank.report(own, figures, primitives)?;
        opened.close()?;
        Ok(job.finish()?)
    }

    fn refuse_what_no_cluster_does(&self, plan: &Plan) -> Result<()> {
        let refusals = [
            (self.trace.is_some(), "--trace"),
            (plan.changes_picture(), "--offload async-shadows"),
            // A launcher may break up or label what its ranks print.
            (output::is_standard_output(&self.output), "`-o -`"),
        ];
        match refusals.into_iter().find(|&(is_used, _)| is_used) {
            Some((_, name)) => Err(usage(format!("{name} does not work with --cluster"))),
            None => Ok(()),
        }
    }
}

impl Rank<'_> {
    fn is_root(&self) -> bool {
        self.job.rank() == 0
    }

    fn is_wanted(&self, frame: u64) -> bool {
        self.destination.takes(frame, self.options.frames)
    }

    /// Tells of lost GPUs, and fails on what validation has found.
    fn look_after(&self, warnings: Vec<String>) -> Result<()> {
        let rank = self.job.rank();
        warnings.iter().for_each(|warning| console::warning(format!("rank {rank}: {warning}")));
        self.opened.check()
    }

    /// Rank 0 reports every rank's warnings about the input, each once.
    fn warn_of_input(&self, own: &Vec<String>) -> Result<()> {
        let mut all = self.job.exchange(own)?.concat();
        let mut seen = std::collections::HashSet::new();
        all.retain(|warning| self.is_root() && seen.insert(warning.clone()));
        self.options.input.warn(&all)
    }

    /// Writes rank 0's report, with the `figures` of the job and a line for each rank.
    fn report(&self, mut own: Value, mut figures: Value, primitives: u64) -> Result<()> {
        let line = json!({
            "host": self.job.host(),
            "primitives": primitives,
            "strategy": own["strategy"],
            "gpus": own["gpus"],
        });
        let mut lines = Vec::new();
        self.job.collect(line.to_string().as_bytes(), |_, line| {
            lines.push(serde_json::from_slice::<Value>(line));
        })?;
        figures["ranks"] = lines.into_iter().collect::<Result<_, _>>()?;
        own["cluster"] = figures;
        let path = self.options.report.as_ref().filter(|_| self.is_root());
        path.map_or(Ok(()), |path| output::write(path, |to| writeln!(to, "{own:#}")))
    }
}
