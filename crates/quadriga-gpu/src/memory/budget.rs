//! How much memory a GPU may hold, and how much it does.

use parking_lot::Mutex;

use crate::{Adapter, Shortage};

/// Drivers hand out memory by the page at least.
const PAGE: u64 = 4096;

/// Memory statistics: what a GPU holds, as its driver sees it: whole blocks with their unused
/// parts, host buffers, and the staging and scratch memory of uploads and commands.
///
/// Host memory that a link shares counts in full on each GPU that imports it, as the buffers of a
/// staged link do, so what fits does not depend on the kind of link. What a driver allocates for
/// itself, for pipelines and swapchains, cannot be seen and is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias("memory budget", "VRAM"))]
pub struct MemoryUsage {
    /// What it holds at present.
    pub bytes: u64,
    /// The most since the GPU was opened.
    pub peak_bytes: u64,
    /// The most that it may hold. An allocation past this fails.
    pub budget_bytes: u64,
}

/// The budget of a GPU that is opened `openings` times, if it is to be at most `limit`.
pub(crate) fn budget_of(adapter: &Adapter, openings: usize, limit: Option<u64>) -> u64 {
    // The desktop and the driver need some of the heap.
    let available = adapter.budget_bytes.unwrap_or(adapter.memory_bytes - adapter.memory_bytes / 8);
    (available / openings.max(1) as u64).min(limit.unwrap_or(u64::MAX))
}

/// Counts one GPU's allocations against its budget.
pub(crate) struct BudgetTracker(Mutex<MemoryUsage>);

impl BudgetTracker {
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
            usage.bytes = total;
            usage.peak_bytes = usage.peak_bytes.max(total);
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
        let unreported = Adapter { memory_bytes: 8000, ..Adapter::default() };
        let reported = Adapter { budget_bytes: Some(5000), ..unreported.clone() };
        assert_eq!(budget_of(&unreported, 1, None), 7000);
        assert_eq!(budget_of(&reported, 1, Some(6000)), 5000);
        assert_eq!(budget_of(&reported, 1, Some(100)), 100);
        assert_eq!(budget_of(&reported, 2, None), 2500);
    }
}
