//! Work in parallel that stops early at a failure, and still reports the same one in every run.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

/// Maps `items` in parallel. Those after one whose result `is_fatal` may be left out, as `None`.
/// Those before it never are, so the first failure does not depend on timing.
pub(super) fn map_until<T: Sync, R: Send>(
    items: &[T],
    map: impl Fn(&T) -> R + Sync,
    is_fatal: impl Fn(&R) -> bool + Sync,
) -> Vec<Option<R>> {
    let first_fatal = AtomicUsize::new(usize::MAX);
    let map_in_turn = |(nth, item)| {
        let result = (nth < first_fatal.load(Ordering::Relaxed)).then(|| map(item))?;
        if is_fatal(&result) {
            first_fatal.fetch_min(nth, Ordering::Relaxed);
        }
        Some(result)
    };
    items.par_iter().enumerate().map(map_in_turn).collect()
}
