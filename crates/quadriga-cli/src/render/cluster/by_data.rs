//! Each rank draws its share of the scene, and the pictures are merged by depth while the GPUs go
//! on with the next frames.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use bytemuck::{Pod, cast_slice};
use quadriga::{Goal, Plan, Split, Team};
use quadriga_mpi::{Compositor, Delivery};
use quadriga_render::View;
use quadriga_render::share::{Finisher, Glass, Merged, ShareRenderer, Sheet, Step};
use serde_json::{Value, json};

use super::{Cast, Rank};
use crate::console::Progress;
use crate::output::{Picture, Writer};
use crate::report::{Report, milliseconds};
use crate::statistics::Times;

/// Returns this rank's report, and the job's figures.
pub(super) fn draw(rank: &Rank<'_>, Cast { renderer, path }: Cast) -> Result<(Value, Value)> {
    let (options, gpus, size) = (rank.options, &rank.opened.gpus, rank.options.frame.resolution);
    let is_blended = renderer.scene().outline().is_blended;
    let needs_finish = is_blended || path.first.effects != Default::default();
    let team = options.plan.builder(gpus, ShareRenderer::new(&renderer), size, Goal::Throughput);
    let team = team.plan(rank.plan.clone()).build();
    let team = team.map_err(|error| crate::args::with_remedies(error, &renderer))?;
    let finisher = (needs_finish && rank.is_root()).then(|| {
        let team = options.plan.builder(gpus, Finisher::new(&renderer), size, Goal::Throughput);
        team.plan(Plan::new(Split::SortFirst)).build()
    });
    let finisher = finisher.transpose()?;
    rank.warn_of_input(&renderer.warnings())?;

    let mut steps = Steps {
        team,
        underway: VecDeque::new(),
        finished: HashMap::new(),
        report: Report::new(gpus.len(), rank.started.elapsed()),
    };
    let writer = rank.is_root().then(|| rank.destination.clone().start()).transpose()?;
    let mut outlet = Outlet { rank, finisher, writer, started: VecDeque::new() };
    let mut merger = Merger::new(rank, needs_finish);
    let (progress, mut submitted) = (Progress::of_steps("Rendering"), 0);
    let mut awaits_glass = None;
    for number in 0..=options.frames {
        while submitted < options.frames.min(number + steps.team.frames_in_flight() as u64) {
            options.loss.strike(gpus, submitted);
            outlet.started.push_back(Instant::now());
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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Layer {
    Opaque,
    Blended,
}

/// The steps that this rank's GPUs are at, by frame. One that a lost GPU drops is drawn again.
struct Steps {
    team: Team<ShareRenderer>,
    underway: VecDeque<((u64, Layer), Step)>,
    finished: HashMap<(u64, Layer), Sheet>,
    report: Report,
}

impl Steps {
    fn submit(&mut self, key: (u64, Layer), step: Step) -> Result<()> {
        self.team.submit_with(&step, |_, _| Ok(()))?;
        self.underway.push_back((key, step));
        Ok(())
    }

    fn take(&mut self, wanted: (u64, Layer)) -> Result<Sheet> {
        loop {
            if let Some(sheet) = self.finished.remove(&wanted) {
                return Ok(sheet);
            }
            let next = self.team.next_frame()?.zip(self.underway.pop_front());
            let (mut frame, (key, step)) = next.context("a step was never started")?;
            match self.team.renderer().take(&mut frame) {
                Some(sheet) => {
                    self.report.add_work(&frame);
                    self.finished.insert(key, sheet);
                }
                None => self.submit(key, step)?,
            }
        }
    }
}

/// The nearest opaque surfaces. Each is empty on a rank that has no use for it.
#[derive(Default)]
struct Opaque {
    depth: Arc<[f32]>,
    color: Arc<[u8]>,
}

/// Merges this rank's sheets with the others'.
struct Merger<'a> {
    rank: &'a Rank<'a>,
    needs_finish: bool,
    plain: Compositor<u32>,
    bright: Compositor<u64>,
    glass: Compositor<Glass>,
    /// For each frame, from when all ranks were ready.
    milliseconds: Vec<f64>,
    sent_bytes: u64,
}

impl<'a> Merger<'a> {
    fn new(rank: &'a Rank<'a>, needs_finish: bool) -> Self {
        let (plain, bright, glass, milliseconds, sent_bytes) = Default::default();
        Self { rank, needs_finish, plain, bright, glass, milliseconds, sent_bytes }
    }

    fn opaque(&mut self, sheet: Sheet, all_need_depth: bool) -> Result<Opaque> {
        let Sheet::Opaque { depth, color, .. } = sheet else {
            bail!("a step gave the wrong sheet")
        };
        let (rank, wants) = (self.rank, [self.needs_finish, all_need_depth]);
        let (opaque, sent, took) = match color.len() == depth.len() {
            true => nearest(rank, &mut self.plain, (&depth, &color), wants)?,
            false => nearest(rank, &mut self.bright, (&depth, &color), wants)?,
        };
        self.sent_bytes += sent;
        self.milliseconds.push(took);
        Ok(opaque)
    }

    fn blended(&mut self, sheet: Sheet) -> Result<Option<Arc<[Glass]>>> {
        let Sheet::Blended { depth, glass, .. } = sheet else {
            bail!("a step gave the wrong sheet")
        };
        self.glass.composite_with(self.rank.job, &depth, &glass, Delivery::Color, Glass::merge)?;
        self.sent_bytes += self.glass.sent_bytes();
        self.milliseconds
            .last_mut()
            .into_iter()
            .for_each(|it| *it += milliseconds(self.glass.took()));
        Ok(self.rank.is_root().then(|| self.glass.color().into()))
    }

    fn figures(&self) -> Result<Value> {
        let sent: u64 = self.rank.job.exchange(&self.sent_bytes)?.iter().sum();
        Ok(json!({
            "dealing": "data",
            "composite_ms": Times::of(&self.milliseconds),
            "sent_bytes_per_frame": sent / self.rank.options.frames,
        }))
    }
}

/// Returns the bytes that this rank sent and the milliseconds that it took, too.
fn nearest<C: Pod>(
    rank: &Rank<'_>,
    compositor: &mut Compositor<C>,
    (depth, color): (&[u8], &[u8]),
    [root_needs_depth, all_need_depth]: [bool; 2],
) -> Result<(Opaque, u64, f64)> {
    let delivery = if root_needs_depth { Delivery::ColorAndDepth } else { Delivery::Color };
    compositor.composite(rank.job, cast_slice(depth), cast_slice(color), delivery)?;
    let mut opaque = Opaque::default();
    if all_need_depth {
        compositor.spread_depth(rank.job)?;
    }
    if all_need_depth || root_needs_depth && rank.is_root() {
        opaque.depth = compositor.depth().into();
    }
    if rank.is_root() {
        opaque.color = cast_slice(compositor.color()).into();
    }
    Ok((opaque, compositor.sent_bytes(), milliseconds(compositor.took())))
}

/// Where merged frames go. Only rank 0 has a writer.
struct Outlet<'a> {
    rank: &'a Rank<'a>,
    finisher: Option<Team<Finisher>>,
    writer: Option<Writer>,
    /// When each frame that is not yet delivered was submitted.
    started: VecDeque<Instant>,
}

impl Outlet<'_> {
    fn put(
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

    fn close(mut self, report: &mut Report) -> Result<()> {
        self.take_finished(0, report)?;
        self.writer.map_or(Ok(()), |mut writer| writer.finish().map(drop))
    }
}
