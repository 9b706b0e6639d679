//! Decides between two plans from a prediction and from blocks of frames that take turns.
//!
//! Speeds drift, so only neighbouring blocks are compared, and what they say is weighed against
//! the prediction by how much each can be trusted. All values are logarithms of scores, of which
//! the lower is the better.

/// Each plan gets at most so many blocks.
const MOST_TURNS: usize = 4;

/// A belief about how much worse the challenger is than the plan in force.
#[derive(Clone, Copy, Debug)]
pub(super) struct Belief {
    pub mean: f64,
    pub deviation: f64,
}

impl Belief {
    /// Whether the challenger has a fair chance of being better by `margin`.
    pub fn is_hopeful(self, margin: f64) -> bool {
        self.mean - self.deviation < -margin
    }
}

pub(super) struct Duel {
    prior: Belief,
    /// By how much the challenger must win.
    margin: f64,
    /// How much two neighbouring blocks of one plan have been seen to differ.
    noise: f64,
    /// The plan in force first, and then in turn.
    blocks: Vec<f64>,
}

impl Duel {
    pub fn new(prior: Belief, margin: f64, noise: f64, incumbent: f64) -> Self {
        Self { prior, margin, noise, blocks: vec![incumbent] }
    }

    pub fn is_challengers_turn(&self) -> bool {
        self.blocks.len() % 2 == 1
    }

    /// Takes in the next block. Returns whether the challenger has won, once that is decided.
    pub fn add(&mut self, score: f64) -> Option<bool> {
        self.blocks.push(score);
        let belief = self.belief();
        let lead = -self.margin - belief.mean;
        // One pair of blocks cannot tell a better plan from a better moment.
        let is_won = lead > 1.5 * belief.deviation && self.blocks.len() > 2;
        let is_over = self.blocks.len() > 2 * MOST_TURNS - 2;
        (is_won || is_over || !belief.is_hopeful(self.margin)).then_some(lead > 0.0)
    }

    fn belief(&self) -> Belief {
        const LEAST_NOISE: f64 = 0.02;
        let pairs = (self.blocks.len() - 1) as f64;
        let steps = self.blocks.windows(2).zip([1.0, -1.0].iter().cycle());
        let seen = steps.map(|(pair, sign)| sign * (pair[1] - pair[0])).sum::<f64>() / pairs;
        // Blocks of one plan lie twice as far apart as those that are compared.
        let scatter: f64 = self.blocks.windows(3).map(|run| (run[2] - run[0]).powi(2) / 2.0).sum();
        let variance = ((self.noise.powi(2) + scatter) / pairs).max(LEAST_NOISE.powi(2));
        let [trust, prior_trust] = [pairs / variance, self.prior.deviation.powi(-2)];
        Belief {
            mean: (trust * seen + prior_trust * self.prior.mean) / (trust + prior_trust),
            deviation: (trust + prior_trust).sqrt().recip(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdict and the blocks that it took, while all gets slower by `drift` in each block.
    fn fight(predicted: f64, truth: f64, drift: f64) -> (bool, usize) {
        let prior = Belief { mean: predicted.ln(), deviation: 0.1 };
        let mut duel = Duel::new(prior, 0.03, drift.abs(), 0.0);
        let mut block = |index: usize| {
            let handicap = if duel.is_challengers_turn() { truth.ln() } else { 0.0 };
            Some((duel.add(handicap + drift * index as f64)?, index))
        };
        (1..).find_map(&mut block).unwrap()
    }

    #[test]
    fn measurement_overrules_a_wrong_prediction_either_way() {
        assert_eq!(fight(0.8, 1.3, 0.0), (false, 1));
        assert_eq!(fight(1.05, 0.7, 0.0), (true, 2));
    }

    #[test]
    fn a_steady_drift_does_not_make_an_equal_plan_win() {
        for drift in [-0.3, -0.1, 0.1, 0.3] {
            assert!(!fight(1.0, 1.0, drift).0, "{drift}");
            assert!(fight(0.9, 0.6, drift).0, "{drift}");
        }
    }
}
