//! Frame pacing: evens out frames that finish in bursts, as they do when GPUs take turns.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The least gap between frames, as a fraction of their mean interval. It is under 1, so that
/// holding frames back never sets the frame rate.
const LEAST_GAP: f64 = 0.9;

#[derive(Default)]
pub(crate) struct Pacer {
    last_delivery: Option<Instant>,
    /// The recent frames' GPU time, divided by the GPUs that shared the work.
    intervals: VecDeque<Duration>,
}

impl Pacer {
    /// When to deliver a frame that is ready `now`. `interval` is the time between frames that its
    /// own cost predicts.
    pub fn delivery(&mut self, now: Instant, interval: Duration) -> Instant {
        const AVERAGED_FRAMES: usize = 8;
        if self.intervals.len() == AVERAGED_FRAMES {
            self.intervals.pop_front();
        }
        self.intervals.push_back(interval);
        // A load that has just fallen must not be paced by what it was.
        let mean = self.intervals.iter().sum::<Duration>() / self.intervals.len() as u32;
        let gap = mean.min(interval).mul_f64(LEAST_GAP);
        let delivery = self.last_delivery.map_or(now, |last| now.max(last + gap));
        self.last_delivery = Some(delivery);
        delivery
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_that_finish_in_pairs_are_spread_out_and_never_fall_behind() {
        let start = Instant::now();
        let mut pacer = Pacer::default();
        let ms = Duration::from_millis;
        let times: Vec<u128> = (0..6)
            .map(|frame| pacer.delivery(start + ms(frame / 2 * 100), ms(50)))
            .map(|delivery| ((delivery - start).as_micros() + 500) / 1000)
            .collect();
        assert_eq!(times, [0, 45, 100, 145, 200, 245]);
    }
}
