//! Who sends which pixels to whom.
//!
//! Peterka et al., "A Configurable Algorithm for Parallel Image-Compositing Applications", 2009. In
//! each round the ranks form groups of k, and each member takes over a k-th of the pixels that the
//! group holds. The picture is divided in interleaved strips, so a small object's pixels are spread
//! as evenly as a large one's.

use std::ops::Range;

/// Larger groups send more messages, and smaller ones need more rounds.
const WANTED_RADIX: usize = 8;
const STRIPS_FOR_EACH_RANK: usize = 32;
const STRIP_PIXELS: Range<usize> = 64..8192;

/// One rank's view of one round.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Round {
    rank: usize,
    /// How many ranks' pictures each has merged before.
    merged: usize,
    pub radix: usize,
}

/// The rounds of a rank. There is always at least one.
pub(crate) fn rounds(rank: usize, ranks: usize) -> impl Iterator<Item = Round> {
    let round = move |merged: usize| {
        let left = ranks / merged;
        let divides = |radix: &usize| left.is_multiple_of(*radix);
        let radix = (2..=WANTED_RADIX).rev().chain(WANTED_RADIX..=left).find(divides);
        Round { rank, merged, radix: radix.unwrap_or(1) }
    };
    std::iter::successors(Some(round(1)), move |last| {
        Some(last.merged * last.radix).filter(|&merged| merged < ranks).map(round)
    })
}

impl Round {
    pub fn is_first(self) -> bool {
        self.merged == 1
    }

    /// This rank's place in its group.
    pub fn place(self) -> usize {
        self.rank / self.merged % self.radix
    }

    /// The rank at a place in the group.
    pub fn member(self, place: usize) -> usize {
        self.rank - self.place() * self.merged + place * self.merged
    }

    /// The pixels that a member holds after this round.
    pub fn strips(self, place: usize, picture: Strips) -> impl Iterator<Item = Range<usize>> {
        let holders = self.merged * self.radix;
        picture.every(self.member(place) % holders, holders)
    }
}

/// A picture's pixels, in rows from the top, cut into equal lengths.
#[derive(Clone, Copy)]
pub(crate) struct Strips {
    pixels: usize,
    length: usize,
    ranks: usize,
}

impl Strips {
    pub fn new(pixels: usize, ranks: usize) -> Self {
        let length = pixels / ranks / STRIPS_FOR_EACH_RANK;
        Self { pixels, ranks, length: length.clamp(STRIP_PIXELS.start, STRIP_PIXELS.end) }
    }

    /// The pixels that a rank holds after the last round.
    pub fn of(self, rank: usize) -> impl Iterator<Item = Range<usize>> {
        self.every(rank, self.ranks)
    }

    fn every(self, first: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = (first * self.length..self.pixels).step_by(step * self.length);
        starts.map(move |start| start..self.pixels.min(start + self.length))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn rank_counts_are_cut_into_small_groups_where_they_can_be() {
        let radices = |ranks| rounds(0, ranks).map(|round| round.radix).collect::<Vec<_>>();
        assert_eq!(radices(1), [1]);
        assert_eq!(radices(13), [13]);
        assert_eq!(radices(66), [6, 11]);
        assert_eq!(radices(1024), [8, 8, 8, 2]);
    }

    #[test]
    fn each_pixel_ends_on_one_rank_with_every_picture_merged_once_and_in_order() {
        const PIXELS: usize = 20_011;
        for ranks in (1..=40).chain([66, 121, 128]) {
            let picture = Strips::new(PIXELS, ranks);
            // For each rank, the strips that it holds, with whose pictures are in them.
            let whole = |rank| picture.every(0, 1).map(|it| (it.start, vec![rank])).collect();
            let mut held: Vec<BTreeMap<usize, Vec<usize>>> = (0..ranks).map(whole).collect();
            for nth in 0..rounds(0, ranks).count() {
                let after = |rank| {
                    let round = rounds(rank, ranks).nth(nth).unwrap();
                    let merged = |start| {
                        let from = |place| held[round.member(place)][&start].clone();
                        (start, (0..round.radix).flat_map(from).collect())
                    };
                    round.strips(round.place(), picture).map(|it| merged(it.start)).collect()
                };
                held = (0..ranks).map(after).collect();
            }
            for (rank, held) in held.iter().enumerate() {
                assert!(held.keys().copied().eq(picture.of(rank).map(|strip| strip.start)));
                assert!(held.values().all(|merged| merged.iter().copied().eq(0..ranks)));
            }
            let strips = (0..ranks).flat_map(|rank| picture.of(rank));
            assert_eq!(strips.map(|strip| strip.len()).sum::<usize>(), PIXELS);
        }
    }
}
