//! `quadriga render --cluster`: one picture or sequence from all ranks of an MPI job.

mod by_data;
mod by_frames;
mod host;
mod rank;
mod setup;

use anyhow::Result;
use quadriga_mpi::{Error, Job};
use quadriga_session::TileMode;
use quadriga_session::internal::is_standard_output;

use super::args::{RankDivision, RenderArgs};
use crate::errors::{self, usage, without_remedies};
use crate::{console, signals};
use host::Neighbours;
use rank::Rank;

/// After a failure on any rank, the first such rank prints it, and all exit with its status.
pub fn run(args: &RenderArgs, division: RankDivision) -> Result<()> {
    // Drivers must be set up while the process has one thread, and MPI starts more.
    args.session.gpus.prepare_drivers(args.purpose());
    let job = Job::join()?;
    if job.rank() > 0 {
        console::silence_notes();
    }
    let Err(error) = take_part(args, &job, division) else { return Ok(()) };
    let failure = job.fail(errors::exit_status(&error), &errors::message(&error));
    let (failed_rank, status) = match failure {
        Error::Failed { rank, status, .. } => (rank, status),
        _ => (0, 1),
    };
    if job.rank() == failed_rank {
        console::error(failure);
    }
    // The launcher kills all ranks once one has exited. Leaving the job waits for all of them, and
    // so for the message.
    drop(job);
    std::process::exit(status.into())
}

fn take_part(args: &RenderArgs, job: &Job, requested: RankDivision) -> Result<()> {
    let destination = args.check()?;
    refuse_what_no_cluster_does(args)?;
    if job.rank() == 0 {
        args.outputs(&destination).check(&args.session.named_files())?;
    }
    let neighbours = Neighbours::find(job)?;
    let open = args.session.gpus.open_share(args.purpose(), neighbours.gpu_share)?;
    let mut options = args.options(&open.gpus)?;
    if options.tile_mode.are_needed(&open.gpus, options.size) {
        return Err(usage(
            "--cluster cannot draw in tiles, which this picture needs; lower --resolution, \
             leave out --tile-size, or draw it on one machine",
        ));
    }
    options.tile_mode = TileMode::Never;
    // Rank 0 gathers the warnings of all ranks, and is strict about them if the user asks.
    options.strict = false;

    let rank = Rank::new(job, args, &open, destination);
    let (scene, division) =
        setup::load_scene(&rank, &open.session(options)?, requested, &neighbours)?;
    let primitives = scene.primitives()?;
    if rank.is_root() {
        signals::listen();
    }
    let reports = match division {
        RankDivision::Frames => by_frames::draw(&rank, scene)?,
        _ => by_data::draw(&rank, scene).map_err(|error| {
            without_remedies(error, "each rank needs room for its share and for a whole frame")
        })?,
    };
    rank.write_report(reports, primitives)?;
    open.close()?;
    Ok(job.finish()?)
}

fn refuse_what_no_cluster_does(args: &RenderArgs) -> Result<()> {
    let refuse = |option: &str| Err(usage(format!("{option} does not work with --cluster")));
    if args.trace.is_some() {
        refuse("--trace")
    } else if let Some(offload) = args.plan().offloads.iter().find(|offload| offload.late) {
        refuse(&format!("--offload async-{}", offload.task))
    } else if is_standard_output(&args.output) {
        // A launcher may break up or label what its ranks print.
        refuse("`-o -`")
    } else {
        Ok(())
    }
}
