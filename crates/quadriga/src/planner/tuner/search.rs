//! A pure state machine that names each frame's plan and is told what the frame cost.
//!
//! ```text
//! time the plan ──▶ calibrate ──▶ take the best prediction ──▶ A/B test the next best ──▶ watch
//!       ▲                                                                                  │
//!       └────────────────────────── after a change, or a long time ────────────────────────┘
//! ```
//!
//! Every frame is a real one. Until a first block of them has been timed, nothing is tried.

use quadriga_gpu::GpuMask;

use super::ab_test::{AbResult, AbTest};
use super::backoff::Backoff;
use super::block::{BlockTimes, TimedBlock};
use super::calibration::Calibration;
use super::log;
use super::shortlist::Shortlist;
use crate::planner::candidates::{self, SearchSpace};
use crate::planner::explain::explain;
use crate::planner::fit::{Fit, fit};
use crate::planner::goal::Goal;
use crate::planner::model::CostModel;
use crate::planner::predict::predict;
use crate::planner::prediction::Prediction;
use crate::planner::rig::Rig;
use crate::planner::sample::FrameSample;
use crate::split::Strategy;
use crate::{Plan, Result, Task};

/// The frames that pass after a change of plan, while the pipeline fills and the balancer settles.
const WARM_UP_FRAMES: usize = 3;
/// The least seconds of a block during a search. Short ones cancel drift.
const TRIAL_BLOCK: f64 = 0.05;
/// The least seconds of a block between searches. Long ones ignore drift.
const WATCHED_BLOCK: f64 = 1.0;
/// So many frames of the chosen plan are kept for a search that can make no calibration.
const KEPT_SAMPLES: usize = 5;
/// So many blocks of the chosen plan are kept, to tell how noisy they are.
const KEPT_BLOCKS: usize = 4;
/// A smaller gain is not worth a change of plan in the first search.
const LEAST_GAIN: f64 = 0.02;
/// The same in later searches, which must not flap between plans that are nearly alike.
const LEAST_LATER_GAIN: f64 = 3.0 * LEAST_GAIN;
/// The standard deviation of the logarithm of a predicted ratio, with and without a calibration.
const CALIBRATED_ERROR: f64 = 0.08;
const UNCALIBRATED_ERROR: f64 = 0.4;

pub(super) struct PlanSearch {
    /// The plan as the user gave it.
    requested: Plan,
    /// The plan that needs no measurement.
    pub initial: Plan,
    pub goal: Goal,
    /// The split strategies to try beside the built-in ones.
    pub strategies: Vec<&'static dyn Strategy>,
    /// The machine, with the speeds that were last measured.
    rig: Rig,
    /// The tasks of the latest frame.
    tasks: Vec<Task>,
    /// The size of the latest frame.
    size: [u32; 2],
    pub chosen: Plan,
    /// The plans that were chosen when the last two searches began, the latest last.
    earlier: Vec<Plan>,
    /// The plans that could not be set up.
    rejected: Vec<Plan>,
    phase: Phase,
    /// The run of the active plan's frames that is being timed.
    block: TimedBlock,
    /// The latest blocks of the chosen plan, the newest last.
    recent: Vec<BlockTimes>,
    /// The block of the chosen plan with which the latest search began.
    before_search: Option<BlockTimes>,
    backoff: Backoff,
    /// Seconds of work on frames, without the pauses between them.
    clock: f64,
    last_finished: f64,
}

enum Phase {
    /// Timing the chosen plan before a search, and keeping its latest frames.
    Starting(Vec<FrameSample>),
    Calibrating(Calibration),
    /// Timing the chosen plan before it meets a challenger.
    Confirming(Shortlist),
    Testing {
        shortlist: Shortlist,
        challenger: Plan,
        test: AbTest,
    },
    Watching,
}

impl PlanSearch {
    /// `initial` is the resolved plan that is active for `requested`.
    pub fn new(requested: Plan, initial: Plan, goal: Goal, rig: Rig) -> Self {
        Self {
            requested,
            chosen: initial.clone(),
            initial,
            goal,
            strategies: Vec::new(),
            rig,
            tasks: Vec::new(),
            size: [0; 2],
            earlier: Vec::new(),
            rejected: Vec::new(),
            phase: Phase::Starting(Vec::new()),
            block: TimedBlock::new(WARM_UP_FRAMES, 0.0),
            recent: Vec::new(),
            before_search: None,
            backoff: Backoff::new(),
            clock: 0.0,
            last_finished: f64::NEG_INFINITY,
        }
    }

    pub fn requested(&self) -> &Plan {
        &self.requested
    }

    /// The GPUs that it may use.
    pub fn gpus(&self) -> GpuMask {
        self.initial.mask()
    }

    pub fn is_settled(&self) -> bool {
        matches!(self.phase, Phase::Watching)
    }

    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// The plan for which the renderer must be ready.
    pub fn active(&self) -> &Plan {
        match &self.phase {
            Phase::Calibrating(_) => &self.initial,
            Phase::Testing { challenger, test, .. } if test.is_challengers_turn() => challenger,
            _ => &self.chosen,
        }
    }

    /// Notes the next frame's number and size. Returns its probe plan, if it is not to be drawn
    /// under the active one.
    pub fn begin_frame(&mut self, number: u64, size: [u32; 2]) -> Option<Plan> {
        if self.size != size {
            self.size = size;
            self.start_afresh();
        }
        let Phase::Calibrating(calibration) = &mut self.phase else { return None };
        calibration.next_plan(number).filter(|plan| *plan != self.initial)
    }

    /// Notes that other plans have had frames since its last one.
    pub fn resume(&mut self) {
        self.begin_block();
    }

    /// Notes that a plan could not be set up, while `working` could.
    pub fn reject(&mut self, plan: Plan, working: &Plan) {
        if self.chosen == plan {
            let earlier = self.earlier.last().filter(|&earlier| *earlier != plan);
            self.chosen = earlier.unwrap_or(working).clone();
            log::choice_rejected(&plan, &self.chosen);
        } else {
            log::trial_rejected(&plan);
        }
        if !self.rejected.contains(&plan) {
            self.rejected.push(plan);
        }
        self.start_afresh();
    }

    /// Whether a plan has yet to prove itself. A plan that was chosen by prediction alone is still
    /// on trial.
    pub fn is_trial(&self, plan: &Plan) -> bool {
        if *plan != self.chosen {
            return true;
        }
        let is_new = self.earlier.last().is_some_and(|last| last != plan);
        is_new && !self.is_settled() && !self.rejected.contains(plan)
    }

    /// The plan itself, or the chosen one if it has been rejected.
    pub fn replacement_for<'a>(&'a self, plan: &'a Plan) -> &'a Plan {
        if self.rejected.contains(plan) { &self.chosen } else { plan }
    }

    /// Notes a finished frame of a plan that it named, and the tasks which that frame had.
    pub fn observe(&mut self, plan: &Plan, tasks: &[Task], sample: FrameSample) {
        self.clock += (sample.finished - sample.began.max(self.last_finished)).max(0.0);
        self.last_finished = self.last_finished.max(sample.finished);
        if sample.shape.size != self.size {
            return;
        }
        if self.tasks != tasks {
            self.tasks = tasks.to_vec();
        }
        if let Phase::Calibrating(calibration) = &mut self.phase {
            if calibration.add(sample) {
                self.conclude_calibration();
            }
        } else if plan == self.active() {
            let finished_block = self.block.add(&sample, self.clock);
            if let Phase::Starting(samples) = &mut self.phase {
                push_and_keep(samples, sample, KEPT_SAMPLES);
            }
            if let Some(times) = finished_block {
                self.conclude_block(times);
            }
        }
    }

    fn start_afresh(&mut self) {
        self.recent.clear();
        self.enter(Phase::Starting(Vec::new()));
    }

    fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        self.begin_block();
    }

    fn begin_block(&mut self) {
        self.block = match self.phase {
            Phase::Starting(_) => TimedBlock::new(WARM_UP_FRAMES, 0.0),
            Phase::Watching => TimedBlock::new(0, WATCHED_BLOCK),
            _ => TimedBlock::new(WARM_UP_FRAMES, TRIAL_BLOCK),
        };
    }

    fn conclude_block(&mut self, times: BlockTimes) {
        let score = self.goal.score(times.frame_time, times.latency, self.active());
        if *self.active() == self.chosen {
            push_and_keep(&mut self.recent, times.clone(), KEPT_BLOCKS);
        }
        let next = match std::mem::replace(&mut self.phase, Phase::Watching) {
            Phase::Starting(samples) => self.begin_search(samples, times),
            Phase::Confirming(shortlist) => self.begin_test(shortlist, &times),
            Phase::Testing { shortlist, challenger, mut test } => match test.add(score) {
                Some(verdict) => self.conclude_test(shortlist, &challenger, verdict),
                None => Phase::Testing { shortlist, challenger, test },
            },
            Phase::Watching if self.backoff.is_search_due(self.clock, &times) => {
                self.recent.clear();
                Phase::Starting(Vec::new())
            }
            unchanged @ (Phase::Watching | Phase::Calibrating(_)) => unchanged,
        };
        self.enter(next);
    }

    /// `samples` and `times` are of the chosen plan's latest frames.
    fn begin_search(&mut self, samples: Vec<FrameSample>, times: BlockTimes) -> Phase {
        log::search_began(&self.chosen, &times);
        self.backoff.begin_search(self.clock);
        self.before_search = Some(times);
        push_and_keep(&mut self.earlier, self.chosen.clone(), 2);
        if self.chosen == self.initial {
            self.rig = fit(&self.rig, &self.tasks, &samples).rig;
        }
        let mut calibration = Calibration::new(samples);
        if self.may_draw_on_single_gpus() {
            calibration.compare(&self.initial, &self.rig.speeds(), self.goal);
        }
        match calibration.wants_frames() {
            true => Phase::Calibrating(calibration),
            false => self.rank(calibration),
        }
    }

    /// Whether any GPU may be given a whole frame: the user has fixed nothing that forbids it, each
    /// GPU holds all of the data, and none has been short of memory.
    fn may_draw_on_single_gpus(&self) -> bool {
        let Plan { gpus, primary, shares, offloads, .. } = &self.requested;
        let is_open =
            gpus.is_none() && primary.is_none() && shares.is_none() && offloads.is_empty();
        is_open && !self.initial.divides_data() && self.rejected.is_empty()
    }

    fn is_first_search(&self) -> bool {
        self.earlier.len() <= 1
    }

    fn conclude_calibration(&mut self) {
        if let Phase::Calibrating(calibration) = std::mem::replace(&mut self.phase, Phase::Watching)
        {
            let next = self.rank(calibration);
            self.enter(next);
        }
    }

    /// Fits the model to the calibration, and takes the best prediction if that is good enough.
    fn rank(&mut self, mut calibration: Calibration) -> Phase {
        let error =
            if calibration.has_whole_frames() { CALIBRATED_ERROR } else { UNCALIBRATED_ERROR };
        let mut shortlist = match self.shortlist(calibration.samples(), error) {
            Ok(shortlist) => shortlist,
            Err(cause) => {
                log::prediction_failed(&self.chosen, &cause);
                return self.end_search();
            }
        };
        if calibration.has_whole_frames() && !calibration.has_divided_data() {
            // Predictions for a plan that divides the data are optimistic until one has been
            // measured. So such a plan is either measured or left out.
            if let Some(plan) = shortlist.dividing_data_with_lead(LEAST_LATER_GAIN) {
                calibration.compare(plan, &self.rig.speeds(), self.goal);
                return Phase::Calibrating(calibration);
            }
            shortlist.rivals.retain(|rival| !rival.plan.divides_data());
        }
        shortlist.rivals.retain(|rival| rival.plan != self.chosen);

        // A plan that has been through a search yields to a prediction only if that is beyond doubt.
        let is_trusted = self.is_first_search() && calibration.has_whole_frames();
        let doubt = if is_trusted { 0.0 } else { 3.0 * error };
        if let Some(best) = shortlist.rivals.first()
            && self.goal.lead(best, &shortlist.chosen) > self.margin(&best.plan) + doubt
        {
            let best = shortlist.rivals.remove(0);
            log::chosen_by_prediction(&best, &shortlist.chosen, self.goal);
            let former = self.choose(&mut shortlist, best);
            shortlist.rivals.push(former);
            self.goal.sort(&mut shortlist.rivals);
        }
        Phase::Confirming(shortlist)
    }

    /// Fits the model to these frames, and predicts the chosen plan and all that may replace it.
    fn shortlist(&mut self, samples: &[FrameSample], error: f64) -> Result<Shortlist> {
        let Fit { rig, workload } = fit(&self.rig, &self.tasks, samples);
        self.rig = rig;
        let mut model = CostModel::new(&self.rig, &workload, self.requested.samples, self.goal)?;
        model.seen_in_flight = self.recent.last().map(|block| block.in_flight);
        let scope = SearchSpace {
            requested: &self.requested,
            available: self.gpus(),
            strategies: &self.strategies,
            with_late: false,
        };
        let mut rivals = candidates::rank(&model, &scope)?;
        rivals.retain(|rival| rival.fits && !self.rejected.contains(&rival.plan));
        if log::wants_reasons() {
            explain(&model, &mut rivals)?;
            log::ranked(&rivals);
        }
        Ok(Shortlist::new(predict(&model, &self.chosen)?, rivals, self.goal, error))
    }

    /// Returns the prediction for the plan that was chosen before.
    fn choose(&mut self, shortlist: &mut Shortlist, winner: Prediction) -> Prediction {
        self.chosen = winner.plan.clone();
        self.recent.clear();
        std::mem::replace(&mut shortlist.chosen, winner)
    }

    /// By how much a plan must be better to be taken. Dropping a GPU need only do no harm.
    fn margin(&self, challenger: &Plan) -> f64 {
        if challenger.mask().len() < self.chosen.mask().len() {
            0.0
        } else if self.is_first_search() {
            LEAST_GAIN
        } else {
            LEAST_LATER_GAIN
        }
    }

    /// `times` are the chosen plan's. Ends the search if no rival is worth a test.
    fn begin_test(&mut self, mut shortlist: Shortlist, times: &BlockTimes) -> Phase {
        let Some((challenger, prior)) = shortlist.next_challenger(times, |plan| self.margin(plan))
        else {
            let former = self.earlier.last().zip(self.before_search.as_ref());
            let former = former.filter(|(plan, _)| **plan != self.chosen);
            log::search_ended(&self.chosen, times, former, self.is_first_search());
            return self.end_search();
        };
        let score = self.goal.score(times.frame_time, times.latency, &self.chosen);
        let test = AbTest::new(prior, self.margin(&challenger), self.noise(), score);
        Phase::Testing { shortlist, challenger, test }
    }

    fn conclude_test(
        &mut self,
        mut shortlist: Shortlist,
        challenger: &Plan,
        verdict: AbResult,
    ) -> Phase {
        if let Some(tested) = shortlist.take(challenger) {
            log::tested(&tested, &shortlist.chosen, verdict, self.goal);
            if verdict.has_won {
                self.choose(&mut shortlist, tested);
            }
        }
        Phase::Confirming(shortlist)
    }

    /// How much neighbouring blocks of the chosen plan differ; much, until some have been seen.
    fn noise(&self) -> f64 {
        const UNKNOWN: f64 = 0.15;
        let steps =
            self.recent.windows(2).map(|pair| (pair[1].frame_time / pair[0].frame_time).ln());
        let squares = steps.map(|step| step * step).sum::<f64>() + UNKNOWN.powi(2);
        (squares / self.recent.len().max(1) as f64).sqrt()
    }

    fn end_search(&mut self) -> Phase {
        self.backoff.end_search(self.clock, !self.earlier.contains(&self.chosen));
        Phase::Watching
    }
}

/// Appends an item, and drops the oldest so that at most so many are left.
fn push_and_keep<T>(items: &mut Vec<T>, item: T, most: usize) {
    items.drain(..items.len().saturating_sub(most - 1));
    items.push(item);
}
