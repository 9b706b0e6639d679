//! Summaries of repeated measurements.

use std::time::Duration;

use serde::Serialize;

/// The usual value of a time, and the value of its rare bad cases.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Times {
    /// Half of the times are shorter.
    pub median: f64,
    /// The 99th percentile.
    pub p99: f64,
}

impl Times {
    /// Summarises these times. Both figures are 0 if there are none.
    pub fn of(times: &[f64]) -> Self {
        Self { median: quantile(times, 0.5), p99: quantile(times, 0.99) }
    }
}

/// The value below which this fraction of `values` lies, interpolated; 0 if there are none.
pub fn quantile(values: &[f64], fraction: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else { return 0.0 };
    let at = fraction * last as f64;
    let low = sorted[at.floor() as usize];
    let high = sorted[at.ceil() as usize];
    low + (high - low) * at.fract()
}

/// A duration in the unit of reports.
pub fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate() {
        assert_eq!([0.0, 0.5, 1.0].map(|at| quantile(&[4.0, 1.0, 2.0, 9.0], at)), [1.0, 3.0, 9.0]);
        assert_eq!([quantile(&[7.0], 0.99), quantile(&[], 0.5)], [7.0, 0.0]);
    }
}
