//! When to look for a better plan again. Times are in seconds of work on frames.

use super::block::BlockTimes;

/// The limits of the wait between searches while the frames' times keep changing.
const SHORTEST_WAIT: f64 = 1.0;
const LONGEST_WAIT: f64 = 32.0;
/// The shortest wait with no sign of a change. A GPU that was dropped may still have become free.
const SHORTEST_QUIET_WAIT: f64 = 60.0;
/// With no sign of a change, it waits at least so many times as long as with one.
const QUIET_FACTOR: f64 = 16.0;
/// With no sign of a change, it waits at least so many times as long as the last search took.
const SEARCH_FACTOR: f64 = 30.0;
/// So many blocks in a row must differ before that counts as a change.
const BLOCKS_FOR_A_CHANGE: usize = 2;

pub(super) struct Backoff {
    /// The wait before a search that a change asks for.
    wait: f64,
    /// The wait after which there is a search whatever happens.
    quiet_wait: f64,
    search_began: f64,
    search_ended: f64,
    /// The first block after the last search.
    reference: Option<BlockTimes>,
    /// How many blocks in a row have differed from it.
    differing_blocks: usize,
}

impl Backoff {
    pub fn new() -> Self {
        Self {
            wait: SHORTEST_WAIT,
            quiet_wait: SHORTEST_QUIET_WAIT,
            search_began: 0.0,
            search_ended: 0.0,
            reference: None,
            differing_blocks: 0,
        }
    }

    pub fn begin_search(&mut self, now: f64) {
        self.search_began = now;
    }

    /// A search that found nothing new makes the next one wait longer.
    pub fn end_search(&mut self, now: f64, found_new_plan: bool) {
        let wait = if found_new_plan { self.wait / 2.0 } else { self.wait * 2.0 };
        self.wait = wait.clamp(SHORTEST_WAIT, LONGEST_WAIT);
        self.quiet_wait = (QUIET_FACTOR * self.wait)
            .max(SEARCH_FACTOR * (now - self.search_began))
            .max(SHORTEST_QUIET_WAIT);
        self.search_ended = now;
        self.reference = None;
        self.differing_blocks = 0;
    }

    /// Notes a block of the chosen plan, and returns whether it is time for another search.
    pub fn is_search_due(&mut self, now: f64, block: &BlockTimes) -> bool {
        let differs = block.differs_from(self.reference.get_or_insert_with(|| block.clone()));
        self.differing_blocks = if differs { self.differing_blocks + 1 } else { 0 };
        let has_changed = self.differing_blocks >= BLOCKS_FOR_A_CHANGE;
        now - self.search_ended >= if has_changed { self.wait } else { self.quiet_wait }
    }
}
