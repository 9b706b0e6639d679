//! Fits a benchmark into the time that the user has given it. Times are in seconds.

/// Unless `--rounds` says, there are as many as the time allows, up to this.
pub const USUAL_ROUNDS: u32 = 5;
/// Fewer rounds say little about how far the figures can be trusted.
const FEW_ROUNDS: u32 = 3;
/// With fewer timed frames, most of a pipelined block would go untimed.
const LEAST_PIPELINED_FRAMES: f64 = 8.0;
const MOST_FRAMES: f64 = 600.0;
/// The share of the time that may go to the planner's probe and to the balancers.
const PREPARATION: f64 = 0.4;

/// What the options fix of a benchmark's length.
#[derive(Clone, Copy)]
pub struct Length {
    pub rounds: Option<u32>,
    pub frames: Option<u32>,
    pub rematch: u32,
    /// Whether the planner's probe must run however short the time, since scripts read its figures.
    pub must_predict: bool,
}

/// How long one frame takes.
#[derive(Clone, Copy)]
pub struct Costs {
    /// In every case, one after another.
    pub all_cases: f64,
    /// In one plan.
    pub one_plan: f64,
    /// `alternate` needs a frame for each GPU to show its gain.
    pub gpus: usize,
    /// The most frames that overlap in any case.
    pub frames_in_flight: usize,
}

impl Costs {
    /// How many frames fill and drain the pipeline around a block's timed ones.
    fn untimed_frames(&self) -> f64 {
        2.0 * self.frames_in_flight as f64
    }
}

/// The blocks of frames that each round gives each case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blocks {
    pub frames: usize,
    /// Whether untimed frames keep the pipeline full. If not, a block is timed from its first
    /// submission to its last delivery, which wastes no frame and counts a plan's latency against it.
    pub is_pipelined: bool,
}

impl Length {
    /// Whether the options leave nothing to fit. Blocks are then always pipelined.
    pub fn is_fixed(&self) -> bool {
        self.rounds.is_some() && self.frames.is_some()
    }

    /// What one timed frame in each block costs, over so many rounds and the rematch.
    fn frame_cost(&self, costs: Costs, rounds: u32) -> f64 {
        f64::from(rounds) * costs.all_cases + f64::from(2 * self.rematch) * costs.one_plan
    }

    /// The least time that the rounds take.
    pub fn least_time(&self, costs: Costs) -> f64 {
        let untimed = if self.is_fixed() { costs.untimed_frames() } else { 0.0 };
        let frames = f64::from(self.frames.unwrap_or(1)) + untimed;
        frames * self.frame_cost(costs, self.rounds.unwrap_or(1))
    }

    /// How much of `time` may be spent before the rounds. Rounds of a fixed length get a preparation
    /// in proportion, even where that takes longer.
    pub fn preparation_time(&self, costs: Costs, time: f64) -> f64 {
        let least = self.least_time(costs);
        let shortest = if self.is_fixed() { PREPARATION * least } else { 0.0 };
        (PREPARATION * time).min(time - least).max(shortest)
    }

    /// The longest blocks with which the rounds keep to `time`.
    pub fn blocks(&self, costs: Costs, time: f64) -> Blocks {
        let affordable = |rounds: u32| time / self.frame_cost(costs, self.rounds.unwrap_or(rounds));
        if let Some(frames) = self.frames {
            let is_pipelined = self.is_fixed()
                || f64::from(frames) + costs.untimed_frames() <= affordable(FEW_ROUNDS);
            return Blocks { frames: frames as usize, is_pipelined };
        }
        let timed =
            (FEW_ROUNDS..=USUAL_ROUNDS).rev().map(|it| affordable(it) - costs.untimed_frames());
        if let Some(frames) = timed.into_iter().find(|&frames| frames >= LEAST_PIPELINED_FRAMES) {
            return Blocks { frames: frames.min(MOST_FRAMES) as usize, is_pipelined: true };
        }
        let turns = (affordable(USUAL_ROUNDS) as usize / costs.gpus).max(1);
        let frames = (turns * costs.gpus).min(affordable(1) as usize).max(1);
        Blocks { frames, is_pipelined: false }
    }

    /// What the rematch will take.
    pub fn rematch_time(&self, costs: Costs, blocks: Blocks) -> f64 {
        let untimed = if blocks.is_pipelined { costs.untimed_frames() } else { 0.0 };
        (blocks.frames as f64 + untimed) * self.frame_cost(costs, 0)
    }

    /// What it is that takes the [least time](Self::least_time), in words.
    pub fn describe(&self) -> String {
        let frames = match self.frames {
            Some(frames) => format!("--frames {frames}"),
            None => "one frame".to_owned(),
        };
        let rounds = self.rounds.map(|rounds| format!(" with --rounds {rounds}"));
        let rematch = (self.rematch > 0).then(|| format!(" and --rematch {}", self.rematch));
        let probe = if self.must_predict { ", after the planner's probe" } else { "" };
        format!(
            "{frames} for each case{}{}{probe}",
            rounds.unwrap_or_default(),
            rematch.unwrap_or_default()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FREE: Length = Length { rounds: None, frames: None, rematch: 0, must_predict: false };
    /// Nine cases at about a tenth of a second.
    const COSTS: Costs = Costs { all_cases: 1.0, one_plan: 0.1, gpus: 2, frames_in_flight: 3 };

    #[test]
    fn less_time_gives_shorter_blocks_and_then_unpipelined_ones() {
        let blocks = |time| {
            let Blocks { frames, is_pipelined } = FREE.blocks(COSTS, time);
            (frames, is_pipelined)
        };
        let expected = [(600, true), (14, true), (9, true), (4, false), (2, false), (1, false)];
        assert_eq!([1e6, 100.0, 45.0, 25.0, 9.0, 1.5].map(blocks), expected);
    }

    #[test]
    fn the_rounds_keep_to_the_time_unless_their_least_is_more() {
        for step in 0..400 {
            let time = 0.3 * 1.02f64.powi(step);
            for (rounds, frames, rematch) in
                [(None, None, 0), (None, None, 8), (Some(7), None, 0), (None, Some(20), 2)]
            {
                let length = Length { rounds, frames, rematch, ..FREE };
                let (frames_in_flight, untimed) = [(3, 6.0), (64, 128.0)][step as usize % 2];
                let costs = Costs { frames_in_flight, ..COSTS };
                let left = time - length.preparation_time(costs, time);
                let blocks = length.blocks(costs, left);
                let untimed = if blocks.is_pipelined { untimed } else { 0.0 };
                let taken = (blocks.frames as f64 + untimed) * f64::from(rounds.unwrap_or(1))
                    + length.rematch_time(costs, blocks);
                let allowed = left.max(length.least_time(costs));
                assert!(taken <= allowed + 1e-9, "{taken} s of {time} s: {blocks:?}");
            }
        }
    }

    #[test]
    fn fixed_frames_and_rounds_are_pipelined_and_prepared_however_short_the_time() {
        let length = Length { rounds: Some(2), frames: Some(4), ..FREE };
        assert_eq!(length.blocks(COSTS, 1.0), Blocks { frames: 4, is_pipelined: true });
        assert_eq!([length.least_time(COSTS), length.preparation_time(COSTS, 1.0)], [20.0, 8.0]);
        assert_eq!(length.preparation_time(COSTS, 21.0), 8.0);
    }
}
