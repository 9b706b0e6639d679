//! The time of `--seconds`, and the note that says when it cannot be kept.

use std::time::{Duration, Instant};

use crate::console;

/// An estimate may be out by so much before the user is told of an overrun.
const TOLERANCE: f64 = 1.15;

pub struct Deadline {
    start: Instant,
    seconds: u32,
    has_warned: bool,
}

impl Deadline {
    /// The time counts from now.
    pub fn new(seconds: u32) -> Self {
        Self { start: Instant::now(), seconds, has_warned: false }
    }

    /// The end of the first of so many equal shares of the time that is left.
    pub fn share(&self, count: usize) -> Instant {
        let left = Duration::from_secs(self.seconds.into()).saturating_sub(self.start.elapsed());
        Instant::now() + left / count as u32
    }

    /// Says so, once, if `work` that takes so many more seconds will pass the deadline.
    pub fn warn_of_overrun(&mut self, more_seconds: f64, work: &str) {
        let total = self.start.elapsed().as_secs_f64() + more_seconds;
        if total > TOLERANCE * f64::from(self.seconds) && !self.has_warned {
            self.has_warned = true;
            console::note(format!(
                "this will take about {:.0} s, longer than --seconds {}, since it needs {work}",
                total.ceil(),
                self.seconds
            ));
        }
    }
}

/// The seconds until `end`, or 0 once it has passed.
pub fn seconds_until(end: Instant) -> f64 {
    end.saturating_duration_since(Instant::now()).as_secs_f64()
}
