//! Each rank draws its share of the scene, and the pictures are merged by depth while the GPUs go
//! on with the next frames.

mod merger;
mod outlet;
mod steps;

use anyhow::Result;
use quadriga::{Goal, Plan, Split};
use quadriga_render::share::{Finisher, ShareRenderer, Step};
use serde_json::Value;

use super::{Cast, Rank};
use crate::console::Progress;
use crate::report::Report;
use merger::Merger;
use outlet::Outlet;
use steps::{Layer, Steps};

/// Returns this rank's report, and the job's figures.
pub(super) fn draw(rank: &Rank<'_>, Cast { renderer, path }: Cast) -> Result<(Value, Value)> {
    let (options, gpus, size) = (rank.options, &rank.opened.gpus, rank.options.frame.resolution);
    let is_blended = renderer.scene().outline().is_blended;
    let needs_finish = is_blended || path.first.effects != Default::default();
    let team = options.plan.builder(gpus, ShareRenderer::new(&renderer), size, Goal::Throughput);
    let team = team.plan(rank.plan.clone()).build()?;
    let finisher = (needs_finish && rank.is_root()).then(|| {
        let team = options.plan.builder(gpus, Finisher::new(&renderer), size, Goal::Throughput);
        team.plan(Plan::new(Split::SortFirst)).build()
    });
    let finisher = finisher.transpose()?;
    rank.warn_of_input(&renderer.warnings())?;

    let mut steps = Steps::new(team, Report::new(gpus.len(), rank.started.elapsed()));
    let mut outlet = Outlet::new(rank, finisher)?;
    let mut merger = Merger::new(rank, needs_finish);
    let (progress, mut submitted) = (Progress::of_steps("Rendering"), 0);
    let mut awaits_glass = None;
    for number in 0..=options.frames {
        while submitted < options.frames.min(number + steps.team.frames_in_flight() as u64) {
            options.loss.strike(gpus, submitted);
            outlet.expect_frame();
            steps.submit((submitted, Layer::Opaque), Step::opaque(path.at(submitted as f64)))?;
            submitted += 1;
        }
        let earlier = awaits_glass.take();
        if number < options.frames {
            let view = path.at(number as f64);
            let opaque = merger.opaque(steps.take((number, Layer::Opaque))?, is_blended)?;
            if is_blended {
                steps
                    .submit((number, Layer::Blended), Step::blended(view, opaque.depth.clone()))?;
                awaits_glass = Some((number, view, opaque));
            } else {
                outlet.put(number, view, opaque, None, &mut steps.report)?;
            }
        }
        // A frame behind, so that the GPUs have work while the ranks wait for each other.
        if let Some((number, view, opaque)) = earlier {
            let glass = merger.blended(steps.take((number, Layer::Blended))?)?;
            outlet.put(number, view, opaque, glass, &mut steps.report)?;
        }
        rank.look_after(steps.team.take_warnings())?;
        progress.set(number, options.frames);
    }
    outlet.close(&mut steps.report)?;
    Ok((steps.report.to_json(gpus, steps.team.plan()), merger.figures()?))
}
