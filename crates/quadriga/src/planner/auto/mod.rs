//! [`Split::Auto`]: a pure state machine that names each frame's plan and is told what it cost.
//!
//! ```text
//! watch ──▶ survey ──▶ take the best prediction ──▶ duels with the next best ──▶ watch
//! ```
//!
//! Every frame is a real one. Until a first block of them has been timed, nothing is tried.

mod block;
mod duel;
mod patience;
mod survey;
#[cfg(test)]
mod tests;

use quadriga_gpu::GpuMask;

use super::{Goal, Model, Planner, Prediction, Rig, Sample, candidates, fit};
use crate::{Plan, Split};
use block::{Block, Measured};
use duel::{Belief, Duel};
use patience::Patience;
use survey::Survey;

/// The least lengths of blocks, in seconds. Short ones cancel drift, and long ones ignore it.
const TRIAL_BLOCK: f64 = 0.05;
const WATCHED_BLOCK: f64 = 1.0;
const MOST_DUELS: usize = 2;
/// The logarithm of how far speeds may move within a search.
const DRIFT: f64 = 0.4;
/// A smaller gain is not worth a change of plan.
const LEAST_GAIN: f64 = 0.02;

pub(super) struct Auto {
    /// The plan as the user gave it.
    wish: Plan,
    /// The plan that needs no measurement.
    first: Plan,
    goal: Goal,
    /// With the speeds that were last measured.
    rig: Rig,
    chosen: Plan,
    /// The plans that were chosen before the last search, and before the one before that.
    earlier: Vec<Plan>,
    refused: Vec<Plan>,
    phase: Phase,
    block: Block,
    patience: Patience,
    size: [u32; 2],
    /// Seconds of work on frames, without the pauses between them.
    clock: f64,
    last_finished: f64,
    /// The latest blocks of the chosen plan, the newest last.
    recent: Vec<Measured>,
}

enum Phase {
    /// Timing the chosen plan before a search, and keeping its latest frames.
    Starting(Vec<Sample>),
    Surveying(Survey),
    /// Timing the chosen plan before it meets a challenger.
    Confirming(Search),
    Duelling(Search, Plan, Duel),
    Watching,
}

/// What a survey found.
struct Search {
    /// The best first, less those that have had their duel.
    ranking: Vec<Prediction>,
    chosen: Prediction,
    /// The standard deviation of the logarithm of a predicted ratio.
    doubt: f64,
    duels: usize,
}

impl Auto {
    pub fn new(wish: Plan, first: Plan, goal: Goal, rig: Rig) -> Self {
        Self {
            wish,
            chosen: first.clone(),
            first,
            goal,
            rig,
            earlier: Vec::new(),
            refused: Vec::new(),
            phase: Phase::Starting(Vec::new()),
            block: Block::new(3, 0.0),
            patience: Patience::new(),
            size: [0; 2],
            clock: 0.0,
            last_finished: f64::NEG_INFINITY,
            recent: Vec::new(),
        }
    }

    pub fn wish(&self) -> &Plan {
        &self.wish
    }

    /// The GPUs that it may use.
    pub fn gpus(&self) -> GpuMask {
        self.first.mask()
    }

    pub fn is_settled(&self) -> bool {
        matches!(self.phase, Phase::Watching)
    }

    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// The plan for which the renderer must be ready.
    pub fn in_force(&self) -> &Plan {
        match &self.phase {
            Phase::Surveying(_) => &self.first,
            Phase::Duelling(_, challenger, duel) if duel.is_challengers_turn() => challenger,
            _ => &self.chosen,
        }
    }

    /// Takes in the next frame's number and size. Returns its plan, if that is not the one in force.
    pub fn next(&mut self, number: u64, size: [u32; 2]) -> Option<Plan> {
        if std::mem::replace(&mut self.size, size) != size {
            self.start_afresh();
        }
        let Phase::Surveying(survey) = &mut self.phase else { return None };
        survey.next(number).filter(|plan| *plan != self.first)
    }

    /// Takes in that other plans have had frames since its last one.
    pub fn resume(&mut self) {
        self.begin_block();
    }

    /// Takes in that a plan could not be set up, while `working` could.
    pub fn refuse(&mut self, plan: Plan, working: &Plan) {
        if self.chosen == plan {
            let earlier = self.earlier.last().filter(|&earlier| *earlier != plan);
            self.chosen = earlier.unwrap_or(working).clone();
        }
        if !self.refused.contains(&plan) {
            self.refused.push(plan);
        }
        self.start_afresh();
    }

    /// Whether a plan has yet to prove itself. One that a prediction alone has chosen has too.
    pub fn is_trial(&self, plan: &Plan) -> bool {
        let is_new = !self.is_settled() && self.earlier.last().is_some_and(|last| last != plan);
        if *plan == self.chosen { is_new && !self.refused.contains(plan) } else { true }
    }

    pub fn in_place_of<'a>(&'a self, plan: &'a Plan) -> &'a Plan {
        if self.refused.contains(plan) { &self.chosen } else { plan }
    }

    /// Takes in a finished frame of a plan that [`next`](Self::next) named.
    pub fn observe(&mut self, plan: &Plan, sample: Sample) {
        self.clock += (sample.finished - sample.began.max(self.last_finished)).max(0.0);
        self.last_finished = self.last_finished.max(sample.finished);
        if sample.outline.size != self.size {
            return;
        }
        if let Phase::Surveying(survey) = &mut self.phase {
            if survey.add(sample) {
                self.conclude_survey();
            }
        } else if plan == self.in_force() {
            let measured = self.block.add(&sample, self.clock);
            if let Phase::Starting(samples) = &mut self.phase {
                samples.drain(..samples.len().saturating_sub(4));
                samples.push(sample);
            }
            measured.into_iter().for_each(|measured| self.conclude_block(measured));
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
            Phase::Starting(_) => Block::new(3, 0.0),
            Phase::Watching => Block::new(0, WATCHED_BLOCK),
            _ => Block::new(3, TRIAL_BLOCK),
        };
    }

    fn conclude_block(&mut self, measured: Measured) {
        let score = self.goal.score(measured.frame_time, measured.latency, self.in_force());
        if *self.in_force() == self.chosen {
            self.recent.drain(..self.recent.len().saturating_sub(3));
            self.recent.push(measured.clone());
        }
        let next = match std::mem::replace(&mut self.phase, Phase::Watching) {
            Phase::Starting(samples) => self.begin_survey(samples),
            Phase::Confirming(search) => self.next_duel(search, &measured),
            Phase::Duelling(mut search, challenger, mut duel) => match duel.add(score) {
                None => Phase::Duelling(search, challenger, duel),
                Some(has_won) => {
                    let at = search.ranking.iter().position(|known| known.plan == challenger);
                    if let Some(winner) = at.map(|at| search.ranking.remove(at)).filter(|_| has_won)
                    {
                        self.choose(&mut search, winner);
                    }
                    Phase::Confirming(search)
                }
            },
            Phase::Watching if self.patience.has_run_out(self.clock, &measured) => {
                self.recent.clear();
                Phase::Starting(Vec::new())
            }
            unchanged @ (Phase::Watching | Phase::Surveying(_)) => unchanged,
        };
        self.enter(next);
    }

    fn begin_survey(&mut self, samples: Vec<Sample>) -> Phase {
        self.patience.begin_search(self.clock);
        self.earlier.drain(..self.earlier.len().saturating_sub(1));
        self.earlier.push(self.chosen.clone());
        if self.chosen == self.first {
            self.rig = fit(&self.rig, &samples).rig;
        }
        let is_free = self.wish.leaves_all_open() && self.first.split == Split::SortFirst;
        let mut survey = Survey::new(samples);
        if is_free && self.refused.is_empty() {
            survey.compare(&self.first, &self.rig.speeds(), self.goal);
        }
        if survey.wants_frames() { Phase::Surveying(survey) } else { self.rank(survey) }
    }

    fn conclude_survey(&mut self) {
        if let Phase::Surveying(survey) = std::mem::replace(&mut self.phase, Phase::Watching) {
            let next = self.rank(survey);
            self.enter(next);
        }
    }

    fn planner(&mut self, survey: &Survey) -> Planner {
        let mut planner = fit(&self.rig, survey.samples());
        planner.overlap = self.recent.last().map(|block| block.overlap);
        self.rig = planner.rig.clone();
        planner
    }

    fn rank(&mut self, mut survey: Survey) -> Phase {
        let planner = self.planner(&survey);
        let predictions = Model::new(&planner, self.wish.samples, self.goal).and_then(|model| {
            let ranking = candidates::rank(&model, &self.wish, self.gpus(), false)?;
            Ok((ranking, model.predict(&self.chosen)?))
        });
        // The model knows only some tasks, and a plan that moves another is left as it is.
        let Ok((mut ranking, chosen)) = predictions else { return self.end_search() };
        ranking.retain(|other| other.fits && !self.refused.contains(&other.plan));
        let divides_data = |other: &Prediction| other.plan.divides_data();
        if survey.has_whole_frames() && !survey.has_divided_data() {
            // Until it is measured, dividing the data is taken to cost no more than it must.
            let rival = ranking.iter().find(|other| !divides_data(other));
            if let Some((best, rival)) = ranking.first().zip(rival)
                && self.goal.lead(best, rival) > 3.0 * LEAST_GAIN
            {
                survey.compare(&best.plan, &self.rig.speeds(), self.goal);
                return Phase::Surveying(survey);
            }
            ranking.retain(|other| !divides_data(other));
        }
        ranking.retain(|other| other.plan != self.chosen);

        let doubt = if survey.has_whole_frames() { 0.08 } else { 0.4 };
        let mut search = Search { ranking, chosen, doubt, duels: 0 };
        // A plan that has been through a search yields to a prediction only if that is beyond doubt.
        let needed =
            if self.earlier.len() > 1 || !survey.has_whole_frames() { 3.0 * doubt } else { 0.0 };
        if let Some(best) = search.ranking.first()
            && self.goal.lead(best, &search.chosen) > self.margin(&best.plan) + needed
        {
            let best = search.ranking.remove(0);
            let former = self.choose(&mut search, best);
            search.ranking.push(former);
            self.goal.sort(&mut search.ranking);
        }
        Phase::Confirming(search)
    }

    /// Returns the prediction for the plan that was chosen before.
    fn choose(&mut self, search: &mut Search, winner: Prediction) -> Prediction {
        self.chosen = winner.plan.clone();
        self.recent.clear();
        std::mem::replace(&mut search.chosen, winner)
    }

    /// By how much a plan must be better to be taken. Dropping a GPU need only do no harm.
    fn margin(&self, challenger: &Plan) -> f64 {
        match challenger.mask().len() < self.chosen.mask().len() {
            true => 0.0,
            false if self.earlier.len() > 1 => 3.0 * LEAST_GAIN,
            false => LEAST_GAIN,
        }
    }

    fn next_duel(&mut self, mut search: Search, measured: &Measured) -> Phase {
        // How long the busiest GPU idles does not drift, so it shows how well the model fits.
        let most = |busy: &mut dyn Iterator<Item = f64>| busy.fold(1e-9, f64::max);
        let expected = search.chosen.frame_time / most(&mut search.chosen.busy.iter().copied());
        let misfit =
            (measured.frame_time / most(&mut measured.busy.iter().copied()) / expected).ln();
        // A frame time can be told to be wrong only if it is further off than drift takes it.
        let misfit = misfit
            + ((measured.frame_time / search.chosen.frame_time).ln() - misfit - DRIFT).max(0.0);
        // The model knows little of what a submission costs, and trying short frames is cheap.
        let overheads = (1e-3 / measured.frame_time).min(0.4);
        let prior = |other: &Prediction| Belief {
            mean: -self.goal.lead(other, &search.chosen) - misfit.max(0.0) / 2.0,
            deviation: search.doubt + misfit.abs() + overheads,
        };
        let hopeful = |other: &&Prediction| prior(other).is_hopeful(self.margin(&other.plan));
        let challenger = search.ranking.iter().find(hopeful).filter(|_| search.duels < MOST_DUELS);
        let Some((plan, prior)) = challenger.map(|other| (other.plan.clone(), prior(other))) else {
            return self.end_search();
        };
        let score = self.goal.score(measured.frame_time, measured.latency, &self.chosen);
        let duel = Duel::new(prior, self.margin(&plan), self.noise(), score);
        search.duels += 1;
        Phase::Duelling(search, plan, duel)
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
        self.patience.end_search(self.clock, !self.earlier.contains(&self.chosen));
        Phase::Watching
    }
}
