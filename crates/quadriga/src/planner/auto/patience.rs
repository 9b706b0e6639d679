//! When to look for a better plan again. Times are in seconds of work on frames.

use super::block::Measured;

const LEAST: f64 = 1.0;
const MOST: f64 = 32.0;
/// With no sign of a change, a GPU that was dropped may still have become free.
const LEAST_CALM: f64 = 60.0;

pub(super) struct Patience {
    /// The least rest between searches.
    rest: f64,
    /// The rest after which there is a search whatever happens.
    calm: f64,
    search_began: f64,
    search_ended: f64,
    /// The first block after the last search.
    reference: Option<Measured>,
    /// How many blocks in a row have differed from it.
    strikes: usize,
}

impl Patience {
    pub fn new() -> Self {
        let (search_began, search_ended) = (0.0, 0.0);
        Self {
            rest: LEAST,
            calm: LEAST_CALM,
            search_began,
            search_ended,
            reference: None,
            strikes: 0,
        }
    }

    pub fn begin_search(&mut self, now: f64) {
        self.search_began = now;
    }

    /// A search that found nothing new makes the next one wait longer.
    pub fn end_search(&mut self, now: f64, found_new_plan: bool) {
        self.rest =
            if found_new_plan { self.rest / 2.0 } else { self.rest * 2.0 }.clamp(LEAST, MOST);
        self.calm = (16.0 * self.rest).max(30.0 * (now - self.search_began)).max(LEAST_CALM);
        (self.search_ended, self.reference, self.strikes) = (now, None, 0);
    }

    /// Takes in a block of the plan in force.
    pub fn has_run_out(&mut self, now: f64, block: &Measured) -> bool {
        let differs = block.differs_from(self.reference.get_or_insert_with(|| block.clone()));
        self.strikes = if differs { self.strikes + 1 } else { 0 };
        now - self.search_ended >= if self.strikes >= 2 { self.rest } else { self.calm }
    }
}
