//! What the rounds of a benchmark show of a figure.

use quadriga_session::internal::quantile;
use serde::Serialize;

/// Whether repeated measurements of a ratio show it to be above 1, by Student's t-test on their
/// logarithms: the whole 95% confidence interval must be. One measurement shows nothing.
pub fn is_surely_above_one(ratios: &[f64]) -> bool {
    /// By degrees of freedom, from 1. The last serves for all more, which errs towards doubt.
    const CRITICAL_VALUES: [f64; 10] =
        [12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23];
    if ratios.len() < 2 {
        return false;
    }
    let count = ratios.len() as f64;
    let mean = ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / count;
    let squares: f64 = ratios.iter().map(|ratio| (ratio.ln() - mean).powi(2)).sum();
    let standard_error = (squares / (count - 1.0) / count).sqrt();
    mean > CRITICAL_VALUES[(ratios.len() - 2).min(CRITICAL_VALUES.len() - 1)] * standard_error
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
    fn a_ratio_is_sure_if_its_scatter_is_small_beside_its_lead() {
        assert!(is_surely_above_one(&[1.9, 2.0]) && is_surely_above_one(&[1.05, 1.06, 1.04]));
        for doubtful in [&[2.0][..], &[1.5, 2.0], &[1.3, 1.01, 1.1], &[0.5, 0.5, 0.5]] {
            assert!(!is_surely_above_one(doubtful), "{doubtful:?}");
        }
    }
}
