//! A boundary around the decoders of other crates.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `decode`, and returns `None` if the data made it panic.
pub(crate) fn catch_panic<T>(decode: impl FnOnce() -> T) -> Option<T> {
    // Decoders own all their state, so nothing half-changed outlives the panic.
    catch_unwind(AssertUnwindSafe(decode)).ok()
}
