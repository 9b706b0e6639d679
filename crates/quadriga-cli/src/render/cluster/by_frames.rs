//! Each rank holds the scene and draws whole frames in turn. It encodes them too, so that rank 0
//! has only to write them.

use std::time::Instant;

use anyhow::Result;
use serde_json::json;

use super::rank::{Rank, Reports};
use super::setup::RankScene;
use crate::console::Progress;

pub fn draw(rank: &Rank<'_>, RankScene { mut session, path }: RankScene) -> Result<Reports> {
    let Rank { job, args, open, destination, .. } = rank;
    let ranks = job.ranks() as u64;
    args.session.plan.note_idle_offloads(&session.tasks(&path.first)?);
    session.prepare(&path.first)?;
    rank.warn_of_input(&session.renderer()?.warnings())?;

    let mut log = rank.start_log();
    let progress = Progress::of_steps("Rendering");
    let mut own_frames = (job.rank() as u64..args.frames).step_by(job.ranks());
    // In each round every rank finishes one frame, and `first` is rank 0's.
    for first in (0..args.frames).step_by(job.ranks()) {
        while session.has_room()
            && let Some(number) = own_frames.next()
        {
            // A loss may be due at one of the frames that other ranks have drawn since this rank's last.
            for frame in number.saturating_sub(ranks - 1)..=number {
                session.options().injected_losses.inject(&open.gpus, frame);
            }
            let mut view = path.at(number as f64);
            view.time_step *= ranks as f64;
            session.submit(&view)?;
        }
        let mut encoded = Vec::new();
        let mut submitted = Instant::now();
        if let Some(frame) = session.next_frame()? {
            log.add_work(&frame);
            submitted = frame.timings().submitted;
            if rank.is_wanted(first + job.rank() as u64) {
                destination.encode(frame.pixels(), &mut encoded)?;
            }
        }
        let mut written = Ok(());
        job.collect(&encoded, |from, encoded| {
            if written.is_ok() && !encoded.is_empty() {
                written = destination.write_encoded(first + from as u64, encoded);
            }
        })?;
        written?;
        let done = args.frames.min(first + ranks);
        log.add_deliveries((done - first) as u32, submitted);
        progress.set(done, args.frames);
    }
    Ok(Reports { own: log.report(&open.gpus, session.plan()), job: json!({"dealing": "frames"}) })
}
