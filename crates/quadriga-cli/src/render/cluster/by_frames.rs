//! Each rank holds the scene and draws whole frames in turn. It encodes them too, so that rank 0
//! has only to write them.

use std::time::Instant;

use anyhow::Result;
use quadriga::Goal;
use serde_json::{Value, json};

use super::{Cast, Rank};
use crate::console::Progress;
use crate::report::Report;

/// Returns this rank's report, and the job's figures.
pub(super) fn draw(rank: &Rank<'_>, Cast { renderer, path }: Cast) -> Result<(Value, Value)> {
    let Rank { job, options, destination, .. } = rank;
    let (gpus, ranks, size) = (&rank.opened.gpus, job.ranks() as u64, options.frame.resolution);
    options.plan.note_idle_offloads(&renderer, &path.first);
    let mut team = options.plan.team(gpus, &renderer, rank.plan.clone(), size, Goal::Throughput)?;
    rank.warn_of_input(&team.renderer().warnings())?;

    let (mut report, progress) =
        (Report::new(gpus.len(), rank.started.elapsed()), Progress::of_steps("Rendering"));
    let mut own = (job.rank() as u64..options.frames).step_by(ranks as usize);
    for first in (0..options.frames).step_by(ranks as usize) {
        while team.has_room()
            && let Some(number) = own.next()
        {
            (number.saturating_sub(ranks - 1)..=number)
                .for_each(|at| options.loss.strike(gpus, at));
            let mut view = path.at(number as f64);
            view.time_step *= ranks as f64;
            team.submit(&view)?;
        }
        let (mut encoded, mut submitted) = (Vec::new(), Instant::now());
        if let Some(frame) = team.next_frame()? {
            report.add_work(&frame);
            submitted = frame.timings().submitted;
            if rank.is_wanted(first + job.rank() as u64) {
                destination.encode(size, frame.pixels(), &mut encoded)?;
            }
        }
        rank.look_after(team.take_warnings())?;
        let mut written = Ok(());
        job.collect(&encoded, |from, encoded| {
            if written.is_ok() && !encoded.is_empty() {
                written = destination.write_encoded(first + from as u64, encoded);
            }
        })?;
        written?;
        let done = options.frames.min(first + ranks);
        report.add_deliveries((done - first) as u32, submitted);
        progress.set(done, options.frames);
    }
    Ok((report.to_json(gpus, team.plan()), json!({"dealing": "frames"})))
}
