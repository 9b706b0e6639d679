//! Summaries of repeated measurements.

use serde::Serialize;

/// The value below which this fraction of `values` lies, interpolated; 0 if there are none.
pub fn quantile(values: &[f64], fraction: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else { return 0.0 };
    let at = fraction * last as f64;
    let (low, high) = (sorted[at.floor() as usize], sorted[at.ceil() as usize]);
    low + (high - low) * at.fract()
}

/// The usual value of a time, and the value of its rare bad cases.
#[derive(Clone, Copy, Serialize)]
pub struct Times {
    pub median: f64,
    pub p99: f64,
}

impl Times {
    pub fn of(values: &[f64]) -> Self {
        Self { median: quantile(values, 0.5), p99: quantile(values, 0.99) }
    }
}

/// A figure with its range over the rounds of a benchmark.
#[derive(Clone, Copy, Serialize)]
pub struct Spread {
    pub median: f64,
    pub min: f64,
    pub max: f64,
}

impl Spread {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let [median, min, max] = [0.5, 0.0, 1.0].map(|fraction| quantile(&values, fraction));
        Self { median, min, max }
    }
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
