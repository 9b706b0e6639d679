//! Allocations that no frame in flight uses, for later frames to take.

/// What no frame has wanted for this many frames is freed.
const FRAMES_KEPT: u64 = 64;

/// An allocation, with the key that says what it can serve for.
#[derive(Clone)]
pub(super) struct Pooled<K, T> {
    pub key: K,
    pub item: T,
}

struct Entry<K, T> {
    pooled: Pooled<K, T>,
    /// The number of the frame that gave it back.
    returned: u64,
}

pub(super) struct FreeList<K, T>(Vec<Entry<K, T>>);

impl<K, T> FreeList<K, T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn take(&mut self, fits: impl Fn(&Pooled<K, T>) -> bool) -> Option<Pooled<K, T>> {
        // The latest is the warmest in the caches, and leaves the rest to expire.
        let index = self.0.iter().rposition(|entry| fits(&entry.pooled))?;
        Some(self.0.remove(index).pooled)
    }

    /// Adds what the frame with this number has used, and frees what has been idle for too long.
    pub fn give_back(&mut self, used: impl IntoIterator<Item = Pooled<K, T>>, frame: u64) {
        self.0.retain(|entry| frame - entry.returned < FRAMES_KEPT);
        self.0.extend(used.into_iter().map(|pooled| Entry { pooled, returned: frame }));
    }

    pub fn retain(&mut self, is_wanted: impl Fn(&K) -> bool) {
        self.0.retain(|entry| is_wanted(&entry.pooled.key));
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
