//! The benchmark's answer: which case is fastest, by how much, and how sure that is.

use quadriga_session::internal::quantile;
use serde::Serialize;

use super::statistics::{Spread, is_surely_above_one};
use crate::console::list;

/// A case that a user could choose.
pub struct Choice {
    pub name: String,
    /// The options of `render` and `view` that select it.
    pub options: String,
    pub is_one_gpu: bool,
    /// Whether it changes the picture, which the user has not asked for.
    pub changes_picture: bool,
    /// Its frames a second in each round.
    pub rates: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Confidence {
    /// The lead is larger than its scatter over the rounds would explain.
    Clear,
    Uncertain,
    /// There was only one round, or nothing to compare with.
    Unknown,
}

#[derive(Serialize)]
pub struct Verdict {
    /// The name of the fastest case that keeps the picture.
    pub fastest: String,
    pub options: String,
    /// The name of the fastest GPU alone.
    pub best_single: String,
    /// The frame rate of the fastest case, divided by that of the fastest GPU alone.
    pub speed_up: Spread,
    /// How sure the speed-up is; or, if no plan gains, the GPU's lead over the best plan.
    pub confidence: Confidence,
    /// The other plans that the rounds cannot tell from the fastest.
    pub close: Vec<String>,
    /// The cases that were faster still, and change the picture.
    pub faster_with_another_picture: Vec<String>,
    #[serde(skip)]
    rounds: usize,
}

fn ratios(one: &Choice, other: &Choice) -> Vec<f64> {
    one.rates.iter().zip(&other.rates).map(|(one, other)| one / other).collect()
}

impl Verdict {
    /// `choices` has at least one GPU alone.
    pub fn of(choices: &[Choice]) -> Self {
        let singles = choices.iter().filter(|choice| choice.is_one_gpu);
        let typical = |choice: &Choice| quantile(&choice.rates, 0.5);
        let single =
            singles.max_by(|a, b| typical(a).total_cmp(&typical(b))).unwrap_or(&choices[0]);
        let gain = |choice: &Choice| quantile(&ratios(choice, single), 0.5);
        let plans = || choices.iter().filter(|it| !it.is_one_gpu && !it.changes_picture);
        let best_plan = plans().max_by(|a, b| gain(a).total_cmp(&gain(b)));
        let (fastest, rival) = match best_plan {
            Some(plan) if gain(plan) > 1.0 => (plan, Some(single)),
            plan => (single, plan),
        };
        let rounds = fastest.rates.len();
        let is_ahead_of = |other: &Choice| is_surely_above_one(&ratios(fastest, other));
        let close = plans().filter(|&it| rounds > 1 && it.name != fastest.name && !is_ahead_of(it));
        let faster = choices.iter().filter(|it| it.changes_picture && gain(it) > gain(fastest));
        Self {
            fastest: fastest.name.clone(),
            options: fastest.options.clone(),
            best_single: single.name.clone(),
            speed_up: Spread::of(ratios(fastest, single)),
            confidence: match rival.filter(|_| rounds > 1) {
                Some(rival) if is_ahead_of(rival) => Confidence::Clear,
                Some(_) => Confidence::Uncertain,
                None => Confidence::Unknown,
            },
            close: close.map(|it| it.name.clone()).collect(),
            faster_with_another_picture: faster.map(|it| it.name.clone()).collect(),
            rounds,
        }
    }

    /// The verdict in sentences, for a picture of this size.
    pub fn lines(&self, [width, height]: [u32; 2]) -> Vec<String> {
        let Self { fastest, best_single, speed_up, rounds, .. } = self;
        let has_gain = fastest != best_single;
        let mut lines = vec![match has_gain {
            true => format!(
                "Fastest at {width}×{height}: {fastest}, with {:.2} times the frame rate of the \
                 best single GPU ({best_single}).",
                speed_up.median
            ),
            false => format!(
                "Fastest at {width}×{height}: {fastest}. No plan that was measured gains over that \
                 single GPU."
            ),
        }];
        let range = format!("{:.2} to {:.2} over {rounds} rounds", speed_up.min, speed_up.max);
        lines.extend(match (self.confidence, has_gain) {
            (Confidence::Clear, true) => Some(format!("The gain is sure: it was {range}.")),
            (Confidence::Clear, false) => Some(format!("That is sure, from {rounds} rounds.")),
            (Confidence::Uncertain, true) => Some(format!(
                "The gain is not sure: it was {range}. More --seconds or --rounds would tell."
            )),
            (Confidence::Uncertain, false) => Some(format!(
                "That is not sure from {rounds} rounds. More --seconds or --rounds would tell."
            )),
            (Confidence::Unknown, _) => (*rounds == 1).then(|| {
                "One round cannot show how sure that is. More --seconds or --rounds would."
                    .to_owned()
            }),
        });
        if !self.close.is_empty() {
            lines.push(format!("Too close to tell from it: {}.", list(&self.close)));
        }
        if !self.faster_with_another_picture.is_empty() {
            let names = list(&self.faster_with_another_picture);
            lines.push(format!("Faster still, with shadows a frame late: {names}."));
        }
        lines.push(format!("To use it, give render or view: {}", self.options));
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(cases: &[(&str, &[f64])]) -> Verdict {
        let choice = |&(name, rates): &(&str, &[f64])| Choice {
            name: name.to_owned(),
            options: format!("-s {name}"),
            is_one_gpu: name.starts_with("GPU"),
            changes_picture: name == "late",
            rates: rates.to_vec(),
        };
        Verdict::of(&cases.iter().map(choice).collect::<Vec<_>>())
    }

    #[test]
    fn a_steady_lead_is_sure_however_the_machine_drifts() {
        let verdict = verdict(&[
            ("GPU 0", &[4.0, 2.0, 3.0]),
            ("GPU 1", &[10.0, 5.0, 8.0]),
            ("slow", &[12.0, 6.0, 9.5]),
            ("near", &[19.5, 8.5, 14.0]),
            ("best", &[19.0, 9.0, 16.0]),
            ("late", &[30.0, 15.0, 24.0]),
        ]);
        assert_eq!(
            verdict.lines([640, 480]),
            [
                "Fastest at 640×480: best, with 1.90 times the frame rate of the best single GPU (GPU 1).",
                "The gain is sure: it was 1.80 to 2.00 over 3 rounds.",
                "Too close to tell from it: near.",
                "Faster still, with shadows a frame late: late.",
                "To use it, give render or view: -s best",
            ]
        );
    }

    #[test]
    fn a_scattered_lead_is_not_sure_and_one_round_shows_nothing() {
        let scattered = verdict(&[("GPU 0", &[10.0; 3]), ("plan", &[9.0, 11.0, 14.0])]);
        assert_eq!((&*scattered.fastest, scattered.confidence), ("plan", Confidence::Uncertain));
        let once = verdict(&[("GPU 0", &[10.0]), ("plan", &[20.0]), ("other", &[19.0])]);
        assert_eq!((once.confidence, once.close.len()), (Confidence::Unknown, 0));
    }

    #[test]
    fn one_gpu_wins_where_every_plan_loses() {
        let verdict = verdict(&[("GPU 0", &[10.0; 3]), ("plan", &[7.0, 7.1, 6.9])]);
        assert_eq!((&*verdict.options, verdict.confidence), ("-s GPU 0", Confidence::Clear));
        assert_eq!(verdict.speed_up.median, 1.0);
    }
}
