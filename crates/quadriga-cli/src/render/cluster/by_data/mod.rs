//! Each rank draws its share of the scene, and the pictures are merged by depth while the GPUs go
//! on with the next frames.

mod merger;
mod sink;
mod steps;

use anyhow::Result;
use quadriga::{Plan, Split};
use quadriga_render::View;
use quadriga_render::share::{Finisher, ShareRenderer, Step};

use super::rank::{Rank, Reports, warn_of_loss};
use super::setup::RankScene;
use crate::console::Progress;
use merger::{Merger, Opaque};
use sink::FrameSink;
use steps::{StepKey, Steps};

/// A frame whose opaque surfaces are merged, and whose transparent ones are being drawn.
struct AwaitingGlass {
    number: u64,
    view: View,
    opaque: Opaque,
}

pub fn draw(rank: &Rank<'_>, RankScene { session, path }: RankScene) -> Result<Reports> {
    let frames = rank.args.frames;
    let gpus = session.gpus();
    let options = session.options();
    let renderer = session.renderer()?;
    let is_blended = renderer.scene().outline().is_blended;
    let needs_finish = is_blended || path.first.effects != Default::default();
    let team = options.team_builder(gpus, ShareRenderer::new(renderer)).build()?;
    let finisher = (needs_finish && rank.is_root()).then(|| {
        options
            .team_builder(gpus, Finisher::new(renderer))
            .plan(Plan::new(Split::SortFirst))
            .build()
    });
    let finisher = finisher.transpose()?;
    rank.warn_of_input(&renderer.warnings())?;

    let mut steps = Steps::new(team, rank.start_log());
    let mut sink = FrameSink::new(rank, finisher)?;
    let mut merger = Merger::new(rank, needs_finish);
    let progress = Progress::of_steps("Rendering");
    let mut submitted = 0;
    let mut awaiting_glass = None;
    for number in 0..=frames {
        while submitted < frames.min(number + steps.team.frames_in_flight() as u64) {
            options.injected_losses.inject(gpus, submitted);
            sink.start_latency();
            steps.submit(StepKey::Opaque(submitted), Step::opaque(path.at(submitted as f64)))?;
            submitted += 1;
        }
        let earlier = awaiting_glass.take();
        if number < frames {
            let view = path.at(number as f64);
            let opaque = merger.opaque(steps.take(StepKey::Opaque(number))?, is_blended)?;
            if is_blended {
                steps
                    .submit(StepKey::Blended(number), Step::blended(view, opaque.depth.clone()))?;
                awaiting_glass = Some(AwaitingGlass { number, view, opaque });
            } else {
                sink.put(view, opaque, None, &mut steps.log)?;
            }
        }
        // Transparent surfaces are merged a frame late, so that the GPUs have work while the ranks
        // wait for each other.
        if let Some(AwaitingGlass { number, view, opaque }) = earlier {
            let glass = merger.blended(steps.take(StepKey::Blended(number))?)?;
            sink.put(view, opaque, glass, &mut steps.log)?;
        }
        for warning in steps.team.take_warnings() {
            warn_of_loss(rank.job.rank(), &warning);
        }
        rank.open.check_validation()?;
        progress.set(number, frames);
    }
    sink.close(&mut steps.log)?;
    Ok(Reports { own: steps.log.report(gpus, steps.team.plan()), job: merger.figures()? })
}
