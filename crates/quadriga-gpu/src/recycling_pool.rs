//! Objects that are kept to be used again, until they have been idle for long.

use std::collections::VecDeque;

/// An object is dropped once it has lain unused while so many others came back.
const MOST_IDLE_RETURNS: u64 = 1024;

/// The latest object to come back is used first, so what only a burst of work needed stays idle.
pub(crate) struct RecyclingPool<T> {
    idle: VecDeque<Idle<T>>,
    /// How many objects have come back so far.
    returns: u64,
}

struct Idle<T> {
    object: T,
    /// The pool's count of returns when the object came back.
    since: u64,
}

impl<T> Default for RecyclingPool<T> {
    fn default() -> Self {
        Self { idle: VecDeque::new(), returns: 0 }
    }
}

impl<T> RecyclingPool<T> {
    pub fn take(&mut self) -> Option<T> {
        self.idle.pop_back().map(|idle| idle.object)
    }

    /// Adds an object. Returns one that has been idle for too long, if there is any.
    pub fn give_back(&mut self, object: T) -> Option<T> {
        self.returns += 1;
        self.idle.push_back(Idle { object, since: self.returns });
        let expired = self.idle.pop_front_if(|idle| self.returns - idle.since > MOST_IDLE_RETURNS);
        expired.map(|idle| idle.object)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_burst_left_is_dropped_and_what_is_in_use_stays() {
        let mut pool = RecyclingPool::default();
        let mut freed = Vec::new();
        freed.extend((0..5).filter_map(|object| pool.give_back(object)));
        for _ in 0..MOST_IDLE_RETURNS {
            let in_use = [pool.take().unwrap(), pool.take().unwrap()];
            freed.extend(in_use.into_iter().filter_map(|object| pool.give_back(object)));
        }
        assert_eq!(freed, [0, 1, 2]);
    }
}
