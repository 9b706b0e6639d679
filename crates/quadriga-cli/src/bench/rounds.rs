//! Runs the cases in turn, round after round.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use quadriga::planner::{Planner, Probe};
use quadriga::{Plan, Tiling};
use quadriga_session::{Session, ViewPath};

use super::block::{Block, PathSegment};
use super::budget::{Blocks, Costs, Length, USUAL_ROUNDS};
use super::deadline::{Deadline, seconds_until};
use super::figures::{Rematch, Run};
use super::measured::Measured;
use super::preparation;
use super::statistics::Spread;
use crate::comparison::stray_fraction;
use crate::console::Progress;

/// The measurement of all cases at one picture size.
pub struct BenchmarkRun {
    /// A session for each GPU alone, so that all can also run at once.
    single_gpus: Vec<Session>,
    /// One session for all plans, which remembers what each plan's balancer has learnt.
    session: Session,
    plans: Vec<Plan>,
    path: ViewPath,
    /// Made from frames that were each drawn by one GPU, if there was time for them.
    planner: Option<Planner>,
    /// Each GPU alone, then all at once, then the plans.
    measured: Vec<Measured>,
    /// The rough seconds for a frame of each GPU alone.
    gpu_times: Vec<f64>,
    /// The rough seconds for a frame of each plan.
    plan_times: Vec<f64>,
}

impl BenchmarkRun {
    /// `loaded` has the model, the size, and a plan for one GPU.
    pub fn new(
        loaded: &Session,
        plans: Vec<Plan>,
        path: ViewPath,
        measured: Vec<Measured>,
    ) -> Result<Self> {
        let alone = |gpu: usize| {
            let mut plan = loaded.plan().clone();
            plan.gpus = Some(gpu.into());
            let mut session = loaded.fork();
            session.set_plan(plan)?;
            session.prepare(&path.first)?;
            anyhow::Ok(session)
        };
        Ok(Self {
            single_gpus: (0..loaded.gpus().len()).map(alone).collect::<Result<_>>()?,
            session: alone(0)?,
            plans,
            path,
            planner: None,
            measured,
            gpu_times: Vec::new(),
            plan_times: Vec::new(),
        })
    }

    /// Times a frame on each GPU, and says so if the rounds cannot keep to the deadline. Then it
    /// spends a share of the time until `end` on the planner's probe and on the
    /// balancers. `sizes_left` counts this picture size and those after it,
    /// which are taken to cost as much.
    pub fn prepare(
        &mut self,
        length: Length,
        end: Instant,
        deadline: &mut Deadline,
        sizes_left: usize,
    ) -> Result<()> {
        let whole_time = if length.is_fixed() { f64::INFINITY } else { seconds_until(end) };
        self.gpu_times =
            preparation::time_single_gpus(&mut self.single_gpus, &self.path, whole_time)?;
        // A plan may gain nothing, and at first it gives the slowest GPU an even share.
        let guess = self.fastest().max(self.slowest() / self.single_gpus.len() as f64);
        self.plan_times = vec![guess; self.plans.len()];

        let tilings = self.tilings();
        let least_time = length.least_time(self.costs());
        let time = length.preparation_time(self.costs(), seconds_until(end));
        let rounds = preparation::probe_rounds(&self.gpu_times, tilings.len(), time / 2.0);
        let rounds = rounds.max((length.is_fixed() || length.must_predict).into());
        let probe_time = preparation::probe_time(&self.gpu_times, tilings.len(), rounds);
        let for_this_size = time.max(probe_time) + least_time;
        deadline.warn_of_overrun(for_this_size * sizes_left as f64, &length.describe());

        let prepared = Instant::now() + Duration::from_secs_f64(time);
        if rounds > 0 {
            let configure = |probe: Probe| probe.tilings(&tilings).rounds(rounds);
            self.planner = Some(self.session.measure_with(&self.path, configure)?);
        }

        let mut weights: u32 = self.plans.iter().map(preparation::weight).sum();
        for (plan, seconds) in self.plans.iter().zip(&mut self.plan_times) {
            let weight = preparation::weight(plan);
            let time = prepared.saturating_duration_since(Instant::now()) * weight / weights;
            weights -= weight;
            self.session.set_plan(plan.clone())?;
            *seconds =
                preparation::settle(&mut self.session, &self.path, time, guess)?.unwrap_or(guess);
        }
        Ok(())
    }

    /// The tilings that the plans use, each once.
    fn tilings(&self) -> Vec<Tiling> {
        let mut tilings: Vec<_> = self.plans.iter().map(|plan| plan.tiling).collect();
        tilings.sort_by_key(|&tiling| tiling as u8);
        tilings.dedup();
        tilings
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
            gpus: self.single_gpus.len(),
            // Taking turns needs a frame for each GPU and one more, unless the user asks for more.
            frames_in_flight: self.single_gpus[0]
                .frames_in_flight()
                .max(self.single_gpus.len() + 1),
        }
    }

    /// Measures until `end`, or for the rounds that `length` fixes.
    pub fn measure(mut self, length: Length, end: Instant, deadline: &mut Deadline) -> Result<Run> {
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
                self.run_in_round(case, segment(blocks, round))?;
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
        let mut run = Run::new(
            self.session.options().size,
            blocks,
            self.path.first.cull,
            self.single_gpus.len(),
            &self.measured,
        );
        run.rematch = self.rematch(&run, blocks, length.rematch)?;
        Ok(run)
    }

    fn run_in_round(&mut self, case: usize, whole: PathSegment) -> Result<()> {
        // A slower GPU crosses the same segment in fewer frames, and so in the time of the fastest.
        let thinned = |seconds: &f64| {
            let least = if whole.is_pipelined { whole.frames.min(3) } else { 1 };
            let frames = (whole.frames as f64 * self.fastest() / seconds).round() as usize;
            let frames = frames.clamp(least, whole.frames);
            PathSegment { stride: whole.frames as f64 / frames as f64, frames, ..whole }
        };
        let segments: Vec<PathSegment> = self.gpu_times.iter().map(thinned).collect();
        let blocks = match case == self.single_gpus.len() {
            true => self.all_at_once(&segments)?,
            false => vec![self.run_case(case, *segments.get(case).unwrap_or(&whole))?],
        };
        self.measured[case].rounds.push(blocks);
        Ok(())
    }

    /// Compares `auto` with the best other case in further rounds. The first rounds would not do, since
    /// the highest of several noisy figures is too high.
    fn rematch(&mut self, run: &Run, blocks: Blocks, rounds: u32) -> Result<Option<Rematch>> {
        let gpus = self.single_gpus.len();
        let plans = || (gpus + 1..).zip(&self.plans);
        let auto = plans().find(|(_, plan)| plan.is_auto()).filter(|_| rounds > 0);
        let fixed = plans().filter(|(_, plan)| !plan.is_auto() && !plan.changes_picture());
        let speed_up = |&case: &usize| run.cases[case].speed_up.median;
        let rivals = (0..gpus).chain(fixed.map(|(case, _)| case));
        let best = rivals.max_by(|a, b| speed_up(a).total_cmp(&speed_up(b)));
        let (Some((auto, _)), Some(best)) = (auto, best) else { return Ok(None) };

        let progress = Progress::of_steps("Rematch");
        let ratios = (0..rounds as usize).map(|round| {
            let mut rates = [0.0; 2];
            for nth in [round % 2, 1 - round % 2] {
                rates[nth] = self.run_case([auto, best][nth], segment(blocks, round))?.rate();
            }
            progress.set(round as u64 + 1, rounds.into());
            Ok(rates[0] / rates[1])
        });
        let ratio = Spread::of(ratios.collect::<Result<Vec<_>>>()?);
        Ok(Some(Rematch { rival: run.cases[best].label.name.clone(), rounds, ratio }))
    }

    /// A block of a GPU alone or of a plan.
    fn run_case(&mut self, case: usize, segment: PathSegment) -> Result<Block> {
        match case.checked_sub(self.single_gpus.len() + 1) {
            None => Block::run(&mut self.single_gpus[case], &self.path, segment, 1, || false),
            Some(plan) => {
                self.session.set_plan(self.plans[plan].clone())?;
                let warm_up = self.session.frames_in_flight();
                Block::run(&mut self.session, &self.path, segment, warm_up, || false)
            }
        }
    }

    /// Predicts each case but that of all at once, from how fast each GPU alone was in the round.
    fn predict(&mut self, round: usize) -> Result<()> {
        let Some(mut planner) = self.planner.clone() else { return Ok(()) };
        let gpus = self.single_gpus.len();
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
    fn all_at_once(&mut self, segments: &[PathSegment]) -> Result<Vec<Block>> {
        let unfinished = &AtomicUsize::new(segments.len());
        let path = &self.path;
        std::thread::scope(|scope| {
            let threads: Vec<_> = (self.single_gpus.iter_mut().zip(segments))
                .map(|(session, &segment)| {
                    scope.spawn(move || {
                        let mut timing = Some(BeingTimed(unfinished));
                        Block::run(session, path, segment, 1, || {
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
fn segment(Blocks { frames, is_pipelined }: Blocks, round: usize) -> PathSegment {
    PathSegment { start: (round * frames) as f64, stride: 1.0, frames, is_pipelined }
}

/// Counts a GPU as being timed until it is dropped, also by an error.
struct BeingTimed<'a>(&'a AtomicUsize);

impl Drop for BeingTimed<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
