//! The unused ranges of one block of memory.

use std::ops::Range;

/// The free ranges, in ascending order. Neighbours are merged, so no two touch.
pub(super) struct FreeList(Vec<Range<u64>>);

impl FreeList {
    pub fn new(size: u64) -> Self {
        Self(std::iter::once(0..size).collect())
    }

    /// Takes `size` bytes at a multiple of `alignment` from the smallest gap that holds them.
    pub fn take(&mut self, size: u64, alignment: u64) -> Option<Range<u64>> {
        let place = |gap: &Range<u64>| gap.start.next_multiple_of(alignment);
        let (index, gap) = (self.0.iter().cloned().enumerate())
            .filter(|(_, gap)| place(gap) + size <= gap.end)
            .min_by_key(|(_, gap)| gap.end - gap.start)?;
        let taken = place(&gap)..place(&gap) + size;
        let left = [gap.start..taken.start, taken.end..gap.end];
        self.0.splice(index..=index, left.into_iter().filter(|gap| !gap.is_empty()));
        Some(taken)
    }

    pub fn give_back(&mut self, mut range: Range<u64>) {
        let mut index = self.0.partition_point(|gap| gap.start < range.start);
        if self.0.get(index).is_some_and(|next| next.start == range.end) {
            range.end = self.0.remove(index).end;
        }
        if index > 0 && self.0[index - 1].end == range.start {
            index -= 1;
            range.start = self.0.remove(index).start;
        }
        self.0.insert(index, range);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_aligned_never_overlap_and_merge_again() {
        const SIZE: u64 = 10_000;
        let mut list = FreeList::new(SIZE);
        let mut random = fastrand::Rng::with_seed(1);
        let mut held: Vec<Range<u64>> = Vec::new();
        let mut refused = 0;
        for _ in 0..3000 {
            let size = random.u64(1..600);
            let alignment = 1 << random.u32(0..8);
            if let Some(new) = list.take(size, alignment) {
                assert!(new.start % alignment == 0 && new.end == new.start + size);
                assert!(new.end <= SIZE);
                assert!(held.iter().all(|old| old.end <= new.start || new.end <= old.start));
                held.push(new);
            } else {
                refused += 1;
                list.give_back(held.swap_remove(random.usize(..held.len())));
            }
        }
        assert!((100..2000).contains(&refused));
        held.into_iter().for_each(|range| list.give_back(range));
        assert_eq!(list.take(SIZE, 1), Some(0..SIZE));
    }
}
