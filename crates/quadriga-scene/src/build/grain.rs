//! The grain size of the parallel loops that build a mesh.

/// The fewest light-weight items that are worth handing to another thread.
pub(super) const GRAIN_SIZE: usize = 1 << 14;
