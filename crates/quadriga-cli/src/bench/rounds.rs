//! Runs the cases in turn, round after round.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use quadriga::gpu::Gpus;
use quadriga::planner::Planner;
use quadriga::{Plan, Split, Team};
use quadriga_render::SceneRenderer;

use super::block::{Block, Stretch};
use super::budget::{Blocks, Costs, Length, USUAL_ROUNDS};
use super::deadline::{Deadline, seconds_until};
use super::figures::{Measured, Rematch, Run};
use super::preparation;
use crate::args::CameraPath;
use crate::comparison::stray_fraction;
use crate::console::Progress;
use crate::statistics::Spread;

pub struct Contest {
    /// A team for each GPU alone, so that all can also run at once.
    soloists: Vec<Team<SceneRenderer>>,
    /// One team for all plans, which remembers what each plan's balancer has learnt.
    team: Team<SceneRenderer>,
    plans: Vec<Plan>,
    path: CameraPath,
    /// From frames that were each drawn by one GPU, if there was time for them.
    planner: Option<Planner>,
    /// Each GPU alone, then all at once, then the plans.
    measured: Vec<Measured>,
    /// The rough seconds for a frame of each GPU alone.
    gpu_times: Vec<f64>,
    /// The same for each plan.
    plan_times: Vec<f64>,
}

impl Contest {
    pub fn new(
        gpus: &Gpus,
        plans: &[Plan],
        samples: u32,
        path: CameraPath,
        measured: Vec<Measured>,
        team: impl Fn(Plan) -> Result<Team<SceneRenderer>>,
    ) -> Result<Self> {
        let alone = |gpu: usize| {
            let mut plan = Plan::new(Split::Single);
            (plan.gpus, plan.samples) = (Some(gpu.into()), samples);
            plan
        };
        let soloists = (0..gpus.len()).map(|gpu| team(alone(gpu))).collect::<Result<_>>()?;
        Ok(Self {
            soloists,
            team: team(alone(0))?,
            plans: plans.to_vec(),
            path,
            planner: None,
            measured,
            gpu_times: Vec::new(),
            plan_times: Vec::new(),
        })
    }

    /// Times a frame on each GPU, and says so if the rounds cannot keep to the deadline. Then it
    /// spends a share of the time until `end` on the planner's `probe`, which takes its number of
    /// rounds, and on the balancers. `sizes_left` counts this picture size and those after it,
    /// which are taken to cost as much.
    pub fn prepare(
        &mut self,
        length: Length,
        end: Instant,
        deadline: &mut Deadline,
        sizes_left: usize,
        tilings: usize,
        probe: impl FnOnce(usize) -> Result<Planner>,
    ) -> Result<()> {
        let whole_time = if length.is_fixed() { f64::INFINITY } else { seconds_until(end) };
        self.gpu_times = preparation::time_single_gpus(&mut self.soloists, &self.path, whole_time)?;
        // A plan may gain nothing, and at first it gives the slowest GPU an even share.
        let guess = self.fastest().max(self.slowest() / self.soloists.len() as f64);
        self.plan_times = vec![guess; self.plans.len()];

        let least_time = length.least_time(self.costs());
        let time = length.preparation_time(self.costs(), seconds_until(end));
        let rounds = preparation::probe_rounds(&self.gpu_times, tilings, time / 2.0);
        let rounds = rounds.max((length.is_fixed() || length.must_predict).into());
        let probe_time = preparation::probe_time(&self.gpu_times, tilings, rounds);
        let for_this_size = time.max(probe_time) + least_time;
        deadline.warn_of_overrun(for_this_size * sizes_left as f64, &length.describe());

        let prepared = Instant::now() + Duration::from_secs_f64(time);
        self.planner = (rounds > 0).then(|| probe(rounds)).transpose()?;

        let mut weights: u32 = self.plans.iter().map(|plan| preparation::weight(plan.split)).sum();
        for (plan, seconds) in self.plans.iter().zip(&mut self.plan_times) {
            let weight = preparation::weight(plan.split);
            let time = prepared.saturating_duration_since(Instant::now()) * weight / weights;
            weights -= weight;
            self.team.set_plan(plan.clone())?;
            *seconds =
                preparation::settle(&mut self.team, &self.path, time, guess)?.unwrap_or(guess);
        }
        Ok(())
    }

    fn fastest(&self) -> f64 {
        self.gpu_times.iter().copied().fold(f64::INFINITY, f64::min)
    }

    fn slowest(&self) -> f64 {
        self.gpu_times.iter().copied().fold(0.0, f64::max)
    }

    fn costs(&self) -> Costs {
        // All at once take as long as the slowest.
        let single_gpus = self.gpu_times.iter().sum::<f64>() + self.slowest();
        Costs {
            all_cases: single_gpus + self.plan_times.iter().sum::<f64>(),
            one_plan: self.fastest(),
            gpus: self.soloists.len(),
            // Taking turns needs a frame for each GPU and one more, unless the user asks for more.
            frames_in_flight: self.soloists[0].frames_in_flight().max(self.soloists.len() + 1),
        }
    }

    /// Measures until `end`, or for the rounds that `length` fixes.
    pub fn run(
        mut self,
        size: [u32; 2],
        length: Length,
        end: Instant,
        deadline: &mut Deadline,
    ) -> Result<Run> {
        let blocks = length.blocks(self.costs(), seconds_until(end));
        let rematch_time = length.rematch_time(self.costs(), blocks);
        let most_rounds = length.rounds.unwrap_or(USUAL_ROUNDS) as usize;
        let progress = Progress::of_steps("Measuring");
        let cases = self.measured.len();
        for round in 0..most_rounds {
            let start = Instant::now();
            for step in 0..cases {
                // Going back and forth cancels a steady drift.
                let case = if round % 2 == 0 { step } else { cases - 1 - step };
                self.run_in_round(case, stretch(blocks, round))?;
                progress.set((round * cases + step + 1) as u64, (most_rounds * cases) as u64);
            }
            self.compare_pictures(round);
            self.predict(round)?;

            let round_time = start.elapsed().as_secs_f64();
            if length.rounds.is_some() {
                let rest = (most_rounds - round - 1) as f64 * round_time + rematch_time;
                deadline.warn_of_overrun(rest, &length.describe());
            } else if seconds_until(end) < round_time / 2.0 + rematch_time {
                break;
            }
        }
        let mut run =
            Run::new(size, blocks, self.path.first.cull, self.soloists.len(), &self.measured);
        run.rematch = self.rematch(&run, blocks, length.rematch)?;
        Ok(run)
    }

    fn run_in_round(&mut self, case: usize, whole: Stretch) -> Result<()> {
        // A slower GPU crosses the same stretch in fewer frames, and so in the time of the fastest.
        let thinned = |seconds: &f64| {
            let least = if whole.is_pipelined { whole.frames.min(3) } else { 1 };
            let frames = (whole.frames as f64 * self.fastest() / seconds).round() as usize;
            let frames = frames.clamp(least, whole.frames);
            Stretch { stride: whole.frames as f64 / frames as f64, frames, ..whole }
        };
        let stretches: Vec<Stretch> = self.gpu_times.iter().map(thinned).collect();
        let blocks = match case == self.soloists.len() {
            true => self.all_at_once(&stretches)?,
            false => vec![self.run_case(case, *stretches.get(case).unwrap_or(&whole))?],
        };
        self.measured[case].rounds.push(blocks);
        Ok(())
    }

    /// The best of several noisy figures is flattered, so `auto` meets that case in rounds of their own.
    fn rematch(&mut self, run: &Run, blocks: Blocks, rounds: u32) -> Result<Option<Rematch>> {
        let gpus = self.soloists.len();
        let plans = || (gpus + 1..).zip(&self.plans);
        let auto = plans().find(|(_, plan)| plan.split == Split::Auto).filter(|_| rounds > 0);
        let fixed =
            plans().filter(|(_, plan)| plan.split != Split::Auto && !plan.changes_picture());
        let speed_up = |&case: &usize| run.cases[case].speed_up.median;
        let rivals = (0..gpus).chain(fixed.map(|(case, _)| case));
        let best = rivals.max_by(|a, b| speed_up(a).total_cmp(&speed_up(b)));
        let (Some((auto, _)), Some(best)) = (auto, best) else { return Ok(None) };

        let progress = Progress::of_steps("Rematch");
        let ratios = (0..rounds as usize).map(|round| {
            let mut rates = [0.0; 2];
            for nth in [round % 2, 1 - round % 2] {
                rates[nth] = self.run_case([auto, best][nth], stretch(blocks, round))?.rate();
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
            Some(plan) => {
                self.team.set_plan(self.plans[plan].clone())?;
                let warm_up = self.team.frames_in_flight();
                Block::run(&mut self.team, &self.path, stretch, warm_up, || false)
            }
        }
    }

    /// Predicts each case but that of all at once, from how fast each GPU alone was in the round.
    fn predict(&mut self, round: usize) -> Result<()> {
        let Some(mut planner) = self.planner.clone() else { return Ok(()) };
        let gpus = self.soloists.len();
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

/// The frames of the camera's path that a round times.
fn stretch(Blocks { frames, is_pipelined }: Blocks, round: usize) -> Stretch {
    Stretch { start: (round * frames) as f64, stride: 1.0, frames, is_pipelined }
}

/// Counts a GPU as being timed until it is dropped, also by an error.
struct Timing<'a>(&'a AtomicUsize);

impl Drop for Timing<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
