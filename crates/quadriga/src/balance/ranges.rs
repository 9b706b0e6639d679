//! Shares of the screen or of a renderer's data are ranges within `0.0..1.0`.

use std::ops::Range;

pub(crate) const ALL_DATA: Range<f64> = 0.0..1.0;
/// The data of a GPU that draws nothing.
pub(crate) const NO_DATA: Range<f64> = 0.0..0.0;

/// The fraction of the whole that a range is.
pub(crate) fn length(range: &Range<f64>) -> f64 {
    range.end - range.start
}

/// Whether a range runs forwards and lies within `0.0..1.0`.
pub(crate) fn is_within_all(range: &Range<f64>) -> bool {
    0.0 <= range.start && range.start <= range.end && range.end <= 1.0
}
