//! What compositing costs, predicted from its schedule.

use crate::radix::rounds;

/// A cost model of a cluster's interconnect. Each rank has a link of its own, and no two contend.
#[doc(alias("interconnect", "cost model"))]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// The seconds that an empty message takes.
    pub latency: f64,
    /// How many bytes a second a rank sends, while it receives as many.
    pub bandwidth: f64,
    /// How many bytes of pixels a second a rank looks through and merges.
    pub merge_rate: f64,
}

impl Network {
    /// A network with these figures.
    pub fn new(latency: f64, bandwidth: f64, merge_rate: f64) -> Self {
        Self { latency, bandwidth, merge_rate }
    }

    /// The seconds in which so many ranks merge pictures of four bytes of colour a pixel, and rank
    /// 0 gets the colour. `covered` is the fraction of the pixels that so many ranks cover
    /// together.
    pub fn seconds(&self, ranks: usize, pixels: u64, covered: impl Fn(usize) -> f64) -> f64 {
        const COLOR_BYTES: f64 = 4.0;
        const DEPTH_BYTES: f64 = 4.0;
        const PIXEL_BYTES: f64 = COLOR_BYTES + DEPTH_BYTES;
        /// A swap sends the runs, their depth and their colour.
        const MESSAGES_PER_SWAP: f64 = 3.0;
        /// A delivery to rank 0 sends the runs and their colour.
        const MESSAGES_PER_DELIVERY: f64 = 2.0;
        let ranks = ranks.max(1);
        let pixels = pixels as f64;
        let mut seconds = f64::from(ranks.ilog2()) * self.latency;
        let mut merged = 1;
        for round in rounds(0, ranks) {
            let held = pixels / merged as f64;
            let others = (round.radix - 1) as f64;
            let sent = held * covered(merged) * PIXEL_BYTES * others / round.radix as f64;
            seconds += MESSAGES_PER_SWAP * others * self.latency + sent / self.bandwidth;
            seconds += held * PIXEL_BYTES / self.merge_rate;
            merged *= round.radix;
        }
        let others = (ranks - 1) as f64;
        let delivered = pixels * covered(ranks) * COLOR_BYTES * others / ranks as f64;
        seconds + MESSAGES_PER_DELIVERY * others * self.latency + delivered / self.bandwidth
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_and_messages_are_counted_as_the_schedule_sends_them() {
        let bytes = Network::new(0.0, 1.0, f64::INFINITY);
        let messages = Network::new(1.0, f64::INFINITY, f64::INFINITY);
        // Half the picture with its depth, and then half its colour.
        assert_eq!(bytes.seconds(2, 1000, |_| 1.0), 4000.0 + 2000.0);
        assert_eq!(bytes.seconds(2, 1000, |ranks| 0.25 * ranks as f64), 1000.0 + 1000.0);
        // However many ranks there are, none sends more than one picture.
        assert!((11_900.0..12_000.0).contains(&bytes.seconds(1024, 1000, |_| 1.0)));
        assert_eq!(messages.seconds(16, 1000, |_| 1.0), 4.0 + 3.0 * (7.0 + 1.0) + 2.0 * 15.0);
    }
}
