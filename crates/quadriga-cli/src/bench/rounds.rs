//! Runs the cases in turn, round after round.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use quadriga::gpu::Gpus;
use quadriga::planner::Planner;
use quadriga::{Plan, Split, Team};
use quadriga_render::SceneRenderer;

use super::block::{Block, Stretch};
use super::figures::{Measured, Rematch, Run};
use crate::args::CameraPath;
use crate::comparison::stray_fraction;
use crate::console::Progress;
use crate::statistics::Spread;

/// The frames that a balancer gets to settle before the first round.
const SETTLING: usize = 15;
const LEAST_FRAMES: usize = 10;
const MOST_FRAMES: usize = 600;

pub struct Length {
    pub time: Duration,
    pub rounds: u32,
    pub rematch: u32,
    pub frames: Option<u32>,
}

pub struct Contest {
    /// A team for each GPU alone, so that all can also run at once.
    soloists: Vec<Team<SceneRenderer>>,
    /// One team for all plans, which remembers what each plan's balancer has learnt.
    team: Team<SceneRenderer>,
    plans: Vec<Plan>,
    path: CameraPath,
    /// From frames that were each drawn by one GPU.
    planner: Planner,
    measured: Vec<Measured>,
}

impl Contest {
    pub fn new(
        gpus: &Gpus,
        plans: &[Plan],
        samples: u32,
        path: CameraPath,
        planner: Planner,
        team: impl Fn(Plan) -> Result<Team<SceneRenderer>>,
    ) -> Result<Self> {
        let alone = |gpu: usize| {
            let mut plan = Plan::new(Split::Single);
            (plan.gpus, plan.samples) = (Some(gpu.into()), samples);
            plan
        };
        let soloists = (0..gpus.len()).map(|gpu| team(alone(gpu))).collect::<Result<_>>()?;
        let measured = (gpus.iter().map(Measured::alone))
            .chain([Measured::all_at_once()])
            .chain(plans.iter().map(Measured::plan));
        Ok(Self {
            soloists,
            team: team(alone(0))?,
            plans: plans.to_vec(),
            path,
            planner,
            measured: measured.collect(),
        })
    }

    pub fn run(mut self, size: [u32; 2], length: &Length) -> Result<Run> {
        let progress = Progress::of_steps("Measuring");
        let (gpus, cases) = (self.soloists.len(), self.measured.len());
        let (rates, plan_rates) = self.warm_up(length.time / 2)?;
        let fastest = rates.iter().copied().fold(0.0, f64::max);
        // A GPU alone crosses the stretch in the time of the fastest, and so do all at once.
        let seconds_per_frame =
            (gpus + 1) as f64 / fastest + plan_rates.iter().map(|rate| rate.recip()).sum::<f64>();
        let affordable = length.time.as_secs_f64() / f64::from(length.rounds) / seconds_per_frame;
        let fitted = (affordable as usize).saturating_sub(6).clamp(LEAST_FRAMES, MOST_FRAMES);
        let frames = length.frames.map_or(fitted, |frames| frames as usize);

        for round in 0..length.rounds as usize {
            let whole = Stretch { start: (round * frames) as f64, stride: 1.0, frames };
            let thinned = |rate: &f64| {
                let count = ((frames as f64 * rate / fastest).round() as usize)
                    .clamp(frames.min(3), frames);
                Stretch { stride: frames as f64 / count as f64, frames: count, ..whole }
            };
            let stretches: Vec<Stretch> = rates.iter().map(thinned).collect();
            for step in 0..cases {
                // Going back and forth cancels a steady drift.
                let case = if round % 2 == 0 { step } else { cases - 1 - step };
                let blocks = match case == gpus {
                    true => self.all_at_once(&stretches)?,
                    false => vec![self.run_case(case, *stretches.get(case).unwrap_or(&whole))?],
                };
                self.measured[case].rounds.push(blocks);
                progress.set(
                    (round * cases + step + 1) as u64,
                    u64::from(length.rounds) * cases as u64,
                );
            }
            self.compare_pictures(round);
            self.predict(round)?;
        }
        let mut run = Run::new(size, frames, self.path.first.cull, gpus, &self.measured);
        run.rematch = self.rematch(&run, length.rematch)?;
        Ok(run)
    }

    /// The best of several noisy figures is flattered, so `auto` meets that case in rounds of their own.
    fn rematch(&mut self, run: &Run, rounds: u32) -> Result<Option<Rematch>> {
        let gpus = self.soloists.len();
        let plans = || (gpus + 1..).zip(&self.plans);
        let auto = plans().find(|(_, plan)| plan.split == Split::Auto).filter(|_| rounds > 0);
        let fixed =
            plans().filter(|(_, plan)| plan.split != Split::Auto && !plan.changes_picture());
        let speed_up = |&case: &usize| run.cases[case].speed_up.median;
        let rivals = (0..gpus).chain(fixed.map(|(case, _)| case));
        let best = rivals.max_by(|a, b| speed_up(a).total_cmp(&speed_up(b)));
        let (Some((auto, _)), Some(best)) = (auto, best) else { return Ok(None) };

        let (progress, frames) = (Progress::of_steps("Rematch"), run.frames_per_round);
        let ratios = (0..rounds as usize).map(|round| {
            let stretch = Stretch { start: (round * frames) as f64, stride: 1.0, frames };
            let mut rates = [0.0; 2];
            for nth in [round % 2, 1 - round % 2] {
                rates[nth] = self.run_case([auto, best][nth], stretch)?.rate();
            }
            progress.set(round as u64 + 1, rounds.into());
            Ok(rates[0] / rates[1])
        });
        let ratio = Spread::of(ratios.collect::<Result<Vec<_>>>()?);
        Ok(Some(Rematch { rival: run.cases[best].label.name.clone(), rounds, ratio }))
    }

    /// A block of a GPU alone or of a plan.
    fn run_case(&mut self, case: usize, stretch: Stretch) -> Result<Block> {
        match case.checked_sub(self.soloists.len() + 1) {
            None => Block::run(&mut self.soloists[case], &self.path, stretch, 1, || false),
            Some(plan) => self.run_plan(plan, stretch, 0),
        }
    }

    /// Lets drivers compile and balancers settle. Returns the rough rates of GPUs and of plans.
    fn warm_up(&mut self, most_for_auto: Duration) -> Result<(Vec<f64>, Vec<f64>)> {
        let probe = |frames| Stretch { start: -(frames as f64), stride: 1.0, frames };
        let alone = |team| Ok(Block::run(team, &self.path, probe(2), 1, || false)?.rate());
        let rates = self.soloists.iter_mut().map(alone).collect::<Result<_>>()?;
        let plans = (0..self.plans.len()).map(|plan| {
            self.settle(plan, Instant::now() + most_for_auto)?;
            Ok(self.run_plan(plan, probe(4), SETTLING - 7)?.rate())
        });
        Ok((rates, plans.collect::<Result<_>>()?))
    }

    /// Lets `auto` finish its trials, or go on with them until the deadline.
    fn settle(&mut self, plan: usize, deadline: Instant) -> Result<()> {
        self.team.set_plan(self.plans[plan].clone())?;
        let mut views = (0..).map(|frame| self.path.at(f64::from(frame)));
        while !self.team.is_settled() && Instant::now() < deadline {
            while self.team.has_room()
                && let Some(view) = views.next()
            {
                self.team.submit(&view)?;
            }
            self.team.next_frame()?;
        }
        while self.team.next_frame()?.is_some() {}
        Ok(())
    }

    /// Predicts each case but that of all at once, from how fast each GPU alone was in the round.
    fn predict(&mut self, round: usize) -> Result<()> {
        let (mut planner, gpus) = (self.planner.clone(), self.soloists.len());
        for (gpu, alone) in self.measured[..gpus].iter().enumerate() {
            let Block { timings, plan, .. } = &alone.rounds[round][0];
            let busy: f64 = timings.iter().map(|frame| frame.busy(gpu).as_secs_f64()).sum();
            planner.calibrate(gpu, plan.samples, busy / timings.len() as f64)?;
        }
        for (_, case) in self.measured.iter_mut().enumerate().filter(|&(index, _)| index != gpus) {
            case.predictions.push(planner.predict(&case.rounds[round][0].plan)?.frame_time);
        }
        Ok(())
    }

    fn run_plan(&mut self, plan: usize, stretch: Stretch, warm_up: usize) -> Result<Block> {
        self.team.set_plan(self.plans[plan].clone())?;
        let warm_up = warm_up.max(self.team.frames_in_flight());
        Block::run(&mut self.team, &self.path, stretch, warm_up, || false)
    }

    /// Each GPU draws whole frames of its own, and goes on until all have been timed.
    fn all_at_once(&mut self, stretches: &[Stretch]) -> Result<Vec<Block>> {
        let (unfinished, path) = (&AtomicUsize::new(stretches.len()), &self.path);
        std::thread::scope(|scope| {
            let threads: Vec<_> = (self.soloists.iter_mut().zip(stretches))
                .map(|(team, &stretch)| {
                    scope.spawn(move || {
                        let mut timing = Some(Timing(unfinished));
                        Block::run(team, path, stretch, 1, || {
                            drop(timing.take());
                            unfinished.load(Ordering::Relaxed) > 0
                        })
                    })
                })
                .collect();
            threads
                .into_iter()
                .map(|thread| thread.join().map_err(|_| anyhow!("a GPU's thread failed"))?)
                .collect()
        })
    }

    /// Checks each case's first picture of a round against that of the primary GPU alone.
    fn compare_pictures(&mut self, round: usize) {
        let Some(reference) = self.measured[0].rounds[round][0].picture.take() else { return };
        for case in &mut self.measured {
            for picture in case.rounds[round].iter_mut().filter_map(|block| block.picture.take()) {
                let differing = stray_fraction(picture.pixels(), &[reference.pixels()]);
                case.differing_pixels = case.differing_pixels.max(differing);
            }
        }
    }
}

/// Counts a GPU as being timed until it is dropped, also by an error.
struct Timing<'a>(&'a AtomicUsize);

impl Drop for Timing<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
