//! How much memory a GPU may hold, and how much it does.

use std::fmt;

use parking_lot::Mutex;

use crate::Adapter;

/// Drivers hand out memory by the page at least.
const PAGE: u64 = 4096;

/// The memory that a GPU holds, as its driver sees it: whole blocks with their unused parts, host
/// buffers, and the staging and scratch memory of uploads and commands.
///
/// Host memory that a link shares counts in full on each GPU that imports it, as the buffers of a
/// staged link do, so what fits does not depend on the kind of link. What a driver allocates for
/// itself, for pipelines and swapchains, cannot be seen and is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryUsage {
    /// Now.
    pub bytes: u64,
    /// The most since the GPU was opened.
    pub peak_bytes: u64,
    /// The most that it may hold. An allocation past this fails.
    pub budget_bytes: u64,
}

/// The figures of an allocation that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortage {
    /// The size of the allocation.
    pub wanted_bytes: u64,
    /// What the GPU held without it.
    pub held_bytes: u64,
    /// The GPU's budget. A driver can run out below it.
    pub budget_bytes: u64,
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [wanted, held, budget] =
            [self.wanted_bytes, self.held_bytes, self.budget_bytes].map(|bytes| match bytes {
                ..0x10_0000 => format!("{} KiB", bytes.div_ceil(1 << 10)),
                _ => format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20)),
            });
        write!(f, "it needs {wanted} more, and holds {held} of a budget of {budget}")
    }
}

/// The budget of a GPU that is opened `openings` times, if it is to be at most `limit`.
pub(crate) fn budget_of(adapter: &Adapter, openings: usize, limit: Option<u64>) -> u64 {
    // The desktop and the driver need some of the heap.
    let available = adapter.budget_bytes.unwrap_or(adapter.memory_bytes - adapter.memory_bytes / 8);
    (available / openings.max(1) as u64).min(limit.unwrap_or(u64::MAX))
}

/// Counts one GPU's allocations against its budget.
pub(crate) struct Ledger(Mutex<MemoryUsage>);

impl Ledger {
    pub fn new(budget_bytes: u64) -> Self {
        Self(Mutex::new(MemoryUsage { budget_bytes, ..MemoryUsage::default() }))
    }

    pub fn usage(&self) -> MemoryUsage {
        *self.0.lock()
    }

    /// What an allocation of this size counts as.
    pub fn cost(bytes: u64) -> u64 {
        bytes.div_ceil(PAGE).saturating_mul(PAGE)
    }

    /// Counts an allocation, unless it would pass the budget.
    pub fn charge(&self, bytes: u64) -> bool {
        let mut usage = self.0.lock();
        let total = usage.bytes.saturating_add(Self::cost(bytes));
        if total <= usage.budget_bytes {
            (usage.bytes, usage.peak_bytes) = (total, usage.peak_bytes.max(total));
        }
        total <= usage.budget_bytes
    }

    pub fn refund(&self, bytes: u64) {
        self.0.lock().bytes -= Self::cost(bytes);
    }

    pub fn shortage(&self, wanted_bytes: u64) -> Shortage {
        let MemoryUsage { bytes: held_bytes, budget_bytes, .. } = self.usage();
        Shortage { wanted_bytes, held_bytes, budget_bytes }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_driver_sets_the_budget_and_a_limit_only_lowers_it() {
        let silent = Adapter { memory_bytes: 8000, ..Adapter::default() };
        let telling = Adapter { budget_bytes: Some(5000), ..silent.clone() };
        assert_eq!(budget_of(&silent, 1, None), 7000);
        assert_eq!(budget_of(&telling, 1, Some(6000)), 5000);
        assert_eq!(budget_of(&telling, 1, Some(100)), 100);
        assert_eq!(budget_of(&telling, 2, None), 2500);
    }
}
