//! Things that are kept to be used again, but not for good.

use std::collections::VecDeque;

/// What lies unused while so many others come back is let go.
const PATIENCE: u64 = 1024;

/// The latest to come back is used first, so what only a burst of work needed stays idle.
pub(crate) struct Spares<T> {
    things: VecDeque<(T, u64)>,
    returns: u64,
}

impl<T> Default for Spares<T> {
    fn default() -> Self {
        Self { things: VecDeque::new(), returns: 0 }
    }
}

impl<T> Spares<T> {
    pub fn take(&mut self) -> Option<T> {
        self.things.pop_back().map(|(thing, _)| thing)
    }

    /// Returns one that has been idle for too long, if there is any.
    pub fn give_back(&mut self, thing: T) -> Option<T> {
        self.returns += 1;
        self.things.push_back((thing, self.returns));
        self.things
            .pop_front_if(|(_, since)| self.returns - *since > PATIENCE)
            .map(|(idle, _)| idle)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_burst_left_is_let_go_and_what_is_in_use_stays() {
        let (mut spares, mut freed) = (Spares::default(), Vec::new());
        freed.extend((0..5).filter_map(|thing| spares.give_back(thing)));
        for _ in 0..PATIENCE {
            let in_use = [spares.take().unwrap(), spares.take().unwrap()];
            freed.extend(in_use.into_iter().filter_map(|thing| spares.give_back(thing)));
        }
        assert_eq!(freed, [0, 1, 2]);
    }
}
