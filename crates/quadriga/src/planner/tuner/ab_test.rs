//! Decides between two plans from a prediction and from blocks of frames that take turns.
//!
//! Speeds drift, so only neighbouring blocks are compared, and what they say is weighed against
//! the prediction by how much each can be trusted. All values are scores, which are logarithms, and
//! of which the lower is the better.

/// Each plan gets at most so many blocks.
const MOST_TURNS: usize = 4;
/// A challenger wins early once it leads by so many standard deviations.
const CONFIDENCE: f64 = 1.5;
/// No timing is taken to be more exact than this.
const LEAST_NOISE: f64 = 0.02;

/// A normal distribution of how much worse the challenger is than the chosen plan.
#[derive(Clone, Copy, Debug)]
pub(super) struct GainEstimate {
    pub mean: f64,
    pub deviation: f64,
}

impl GainEstimate {
    /// Whether the challenger has a fair chance of being better by `margin`.
    pub fn may_win_by(self, margin: f64) -> bool {
        self.mean - self.deviation < -margin
    }
}

pub(super) struct AbTest {
    prior: GainEstimate,
    /// By how much the challenger must win.
    margin: f64,
    /// How much two neighbouring blocks of one plan have been seen to differ.
    noise: f64,
    /// The blocks' scores: the chosen plan's first, and then each plan's in turn.
    blocks: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct AbResult {
    /// Whether the challenger has won.
    pub has_won: bool,
    /// How much better its blocks were, whatever the prior said.
    pub measured_lead: f64,
}

impl AbTest {
    /// `chosen_score` is that of the block which the chosen plan has just had.
    pub fn new(prior: GainEstimate, margin: f64, noise: f64, chosen_score: f64) -> Self {
        Self { prior, margin, noise, blocks: vec![chosen_score] }
    }

    pub fn is_challengers_turn(&self) -> bool {
        self.blocks.len() % 2 == 1
    }

    /// Notes the next block. Returns the verdict once there is one.
    pub fn add(&mut self, score: f64) -> Option<AbResult> {
        self.blocks.push(score);
        let posterior = self.posterior();
        let lead = -self.margin - posterior.mean;
        // One pair of blocks cannot tell a better plan from a better moment.
        let is_won = lead > CONFIDENCE * posterior.deviation && self.blocks.len() > 2;
        let is_lost = !posterior.may_win_by(self.margin);
        let is_over = self.blocks.len() >= 2 * MOST_TURNS - 1;
        (is_won || is_lost || is_over)
            .then(|| AbResult { has_won: lead > 0.0, measured_lead: -self.measured() })
    }

    fn pairs(&self) -> f64 {
        (self.blocks.len() - 1) as f64
    }

    /// How much worse the challenger's blocks were than their neighbours, on average.
    fn measured(&self) -> f64 {
        let pairs = self.blocks.windows(2).zip([1.0, -1.0].iter().cycle());
        pairs.map(|(pair, sign)| sign * (pair[1] - pair[0])).sum::<f64>() / self.pairs()
    }

    /// The prior and the measurement, each weighted by its precision.
    fn posterior(&self) -> GainEstimate {
        // Blocks of one plan lie twice as far apart as those that are compared.
        let scatter: f64 = self.blocks.windows(3).map(|run| (run[2] - run[0]).powi(2) / 2.0).sum();
        let variance = ((self.noise.powi(2) + scatter) / self.pairs()).max(LEAST_NOISE.powi(2));
        let precision = self.pairs() / variance;
        let prior_precision = self.prior.deviation.powi(-2);
        let total = precision + prior_precision;
        GainEstimate {
            mean: (precision * self.measured() + prior_precision * self.prior.mean) / total,
            deviation: total.sqrt().recip(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the challenger wins and after how many blocks, while all gets slower by `drift` in
    /// each block.
    fn outcome(predicted: f64, truth: f64, drift: f64) -> (bool, usize) {
        let prior = GainEstimate { mean: predicted.ln(), deviation: 0.1 };
        let mut test = AbTest::new(prior, 0.03, drift.abs(), 0.0);
        let mut block = |index: usize| {
            let handicap = if test.is_challengers_turn() { truth.ln() } else { 0.0 };
            Some((test.add(handicap + drift * index as f64)?.has_won, index))
        };
        (1..).find_map(&mut block).unwrap()
    }

    #[test]
    fn measurement_overrules_a_wrong_prediction_either_way() {
        assert_eq!(outcome(0.8, 1.3, 0.0), (false, 1));
        assert_eq!(outcome(1.05, 0.7, 0.0), (true, 2));
    }

    #[test]
    fn a_steady_drift_does_not_make_an_equal_plan_win() {
        for drift in [-0.3, -0.1, 0.1, 0.3] {
            assert!(!outcome(1.0, 1.0, drift).0, "{drift}");
            assert!(outcome(0.9, 0.6, drift).0, "{drift}");
        }
    }
}
