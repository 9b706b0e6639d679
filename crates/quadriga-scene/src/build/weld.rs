//! Numbers distinct keys in order of first appearance, in a table small enough to stay in cache.

/// An open-addressing set of keys of `N` words.
pub(crate) struct Welder<const N: usize> {
    /// One more than the number of the key in each slot, or zero.
    slots: Vec<u16>,
    keys: Vec<[u32; N]>,
}

impl<const N: usize> Welder<N> {
    /// The most keys that can be inserted.
    pub const CAPACITY: usize = u16::MAX as usize;

    /// A welder for at most `insertions` insertions.
    pub fn new(insertions: usize) -> Self {
        assert!(insertions <= Self::CAPACITY);
        // Most insertions are repeats, but a collision costs more than clearing a larger table.
        let slots = (2 * insertions + 1).next_power_of_two();
        Self { slots: vec![0; slots], keys: Vec::with_capacity(insertions / 2) }
    }

    /// Returns the key's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, key: [u32; N]) -> (u16, bool) {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let mix =
            |hash: u64, &word| (hash.rotate_left(26) ^ u64::from(word)).wrapping_mul(GOLDEN_RATIO);
        let mut slot = (key.iter().fold(0, mix) >> 47) as usize;
        loop {
            slot &= self.slots.len() - 1;
            match self.slots[slot].checked_sub(1) {
                Some(number) if self.keys[usize::from(number)] == key => return (number, false),
                Some(_) => slot += 1,
                None => {
                    self.keys.push(key);
                    self.slots[slot] = self.keys.len() as u16;
                    return (self.slots[slot] - 1, true);
                }
            }
        }
    }
}
