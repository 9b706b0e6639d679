//! Compositing: the passes that merge layers by depth and that copy regions into one image.

mod compositor;
mod gather;
mod merge;

pub(crate) use compositor::{Compositor, Operation, SUM_FORMAT, format_of};
pub(crate) use gather::gather;

/// The name of the passes that merge or copy layers.
pub(crate) const MERGE_PASS: &str = "composite";
/// The name of the passes that add up and average samples.
pub(crate) const AVERAGE_PASS: &str = "average";
