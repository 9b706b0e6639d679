//! Learns how fast each GPU is, and how the cost of a frame is spread over its rows, tiles or data.
//!
//! A timing alone cannot tell a slow GPU from a costly share, so both are estimated together by an
//! extended Kalman filter (Welch and Bishop, "An Introduction to the Kalman Filter", 1995):
//!
//! ```text
//! ln time = ln slowness of the GPU + ln ∫ density over its range
//! ```
//!
//! Each timing comes with the range that it was measured on, so it does no harm that it arrives
//! some frames late.

use std::ops::Range;

/// The density is constant within each of so many equal bins.
const BINS: usize = 32;

// Standard deviations of natural logarithms: 0.1 is about 10%.
const TIMING_NOISE: f64 = 0.08;
const UNKNOWN_SLOWNESS: f64 = 1.5;
const UNKNOWN_DENSITY: f64 = 0.8;
/// The guessed speeds are only relative, so nothing is known of the time of a frame.
const UNKNOWN_SCALE: f64 = 10.0;
const SLOWNESS_DRIFT: f64 = 0.03;
const DENSITY_DRIFT: f64 = 0.025;
/// A change that all GPUs see alike, such as a new size, moves no share.
const COMMON_DRIFT: f64 = 0.2;

/// The logarithm of a density stays within this of the mean.
const DENSITY_LIMIT: f64 = 8.0;
/// Over what distance densities resemble each other.
const SMOOTHNESS: f64 = 0.15;
/// A timing further than so many standard deviations from its forecast is an outlier.
const OUTLIER: f64 = 2.5;

/// The state is the logarithm of each bin's density, and then of each GPU's slowness.
#[derive(Clone, Debug)]
pub(super) struct CostMap {
    state: Vec<f64>,
    covariance: Vec<Vec<f64>>,
    /// For each GPU, the sign of its last timing's error if that was an outlier, and otherwise 0.
    outliers: Vec<f64>,
}

impl CostMap {
    pub fn new(guessed_speeds: &[f64]) -> Self {
        let slowness = guessed_speeds.iter().map(|speed| -speed.ln());
        let state: Vec<f64> = [0.0; BINS].into_iter().chain(slowness).collect();
        let mut map = Self {
            covariance: vec![vec![0.0; state.len()]; state.len()],
            outliers: vec![0.0; guessed_speeds.len()],
            state,
        };
        map.add_uncertainty(UNKNOWN_DENSITY, UNKNOWN_SLOWNESS, UNKNOWN_SCALE);
        map
    }

    /// The work that each GPU does in a second.
    pub fn speeds(&self) -> impl Iterator<Item = f64> {
        self.state[BINS..].iter().map(|slowness| (-slowness).exp())
    }

    /// The work of a whole frame.
    pub fn total_work(&self) -> f64 {
        self.work_by_bin(&(0.0..1.0)).iter().sum()
    }

    /// The position, from 0 to 1, before which this fraction of the work lies.
    pub fn position_of(&self, fraction: f64) -> f64 {
        let bins = self.work_by_bin(&(0.0..1.0));
        let mut left = fraction * bins.iter().sum::<f64>();
        for (bin, work) in bins.into_iter().enumerate() {
            if left < work {
                return (bin as f64 + left / work) / BINS as f64;
            }
            left -= work;
        }
        1.0
    }

    /// Notes one frame: for each GPU, its range and the seconds that this took.
    pub fn observe<'a>(&mut self, timings: impl Iterator<Item = (&'a Range<f64>, f64)>) {
        self.add_uncertainty(DENSITY_DRIFT, SLOWNESS_DRIFT, COMMON_DRIFT);
        for (gpu, (range, seconds)) in timings.enumerate() {
            if !range.is_empty() && seconds > 0.0 {
                self.correct(gpu, range, seconds);
            }
        }
        // Only products of density and slowness matter. Keep the densities about 1, and let those
        // that no cut has come near for long fade.
        let mean = self.state[..BINS].iter().sum::<f64>() / BINS as f64;
        self.state[..BINS]
            .iter_mut()
            .for_each(|bin| *bin = (*bin - mean).clamp(-DENSITY_LIMIT, DENSITY_LIMIT));
        self.state[BINS..].iter_mut().for_each(|slowness| *slowness += mean);
        self.fade();
    }

    fn work_by_bin(&self, range: &Range<f64>) -> [f64; BINS] {
        std::array::from_fn(|bin| {
            let [low, high] = [bin, bin + 1].map(|edge| edge as f64 / BINS as f64);
            (range.end.min(high) - range.start.max(low)).max(0.0) * self.state[bin].exp()
        })
    }

    /// Adds uncertainty, given as standard deviations.
    fn add_uncertainty(&mut self, density: f64, slowness: f64, common: f64) {
        for (i, row) in self.covariance.iter_mut().enumerate() {
            for (j, cell) in row.iter_mut().enumerate() {
                if i < BINS && j < BINS {
                    let distance = i.abs_diff(j) as f64 / BINS as f64;
                    *cell += density.powi(2) * (-distance / SMOOTHNESS).exp();
                } else if i >= BINS && j >= BINS {
                    *cell += common.powi(2) + if i == j { slowness.powi(2) } else { 0.0 };
                }
            }
        }
    }

    /// Draws the densities towards 1 just enough that their uncertainty stays bounded.
    fn fade(&mut self) {
        let kept = (1.0 - (DENSITY_DRIFT / UNKNOWN_DENSITY).powi(2)).sqrt();
        let factor = |index: usize| if index < BINS { kept } else { 1.0 };
        for (i, row) in self.covariance.iter_mut().enumerate() {
            self.state[i] *= factor(i);
            row.iter_mut().enumerate().for_each(|(j, cell)| *cell *= factor(i) * factor(j));
        }
    }

    fn correct(&mut self, gpu: usize, range: &Range<f64>, seconds: f64) {
        let work = self.work_by_bin(range);
        let total: f64 = work.iter().sum();
        let mut error = seconds.ln() - total.ln() - self.state[BINS + gpu];
        let mut gradient: Vec<f64> = work.iter().map(|work| work / total).collect();
        gradient.resize(self.state.len(), 0.0);
        gradient[BINS + gpu] = 1.0;

        let (mut cross_covariance, mut variance) = self.forecast_variance(&gradient);
        let limit = OUTLIER * variance.sqrt();
        let outlier = if error.abs() > limit { error.signum() } else { 0.0 };
        if outlier * std::mem::replace(&mut self.outliers[gpu], outlier) > 0.0 {
            // Two outliers in a row on the same side mean that the scene or the GPU has changed.
            self.add_uncertainty(error.abs().min(UNKNOWN_DENSITY), error.abs() / 2.0, 0.0);
            (cross_covariance, variance) = self.forecast_variance(&gradient);
        } else {
            // A single outlier may be a stall of the system, so its effect is limited.
            error = error.clamp(-limit, limit);
        }
        for (i, row) in self.covariance.iter_mut().enumerate() {
            let gain = cross_covariance[i] / variance;
            self.state[i] += gain * error;
            row.iter_mut().zip(&cross_covariance).for_each(|(cell, other)| *cell -= gain * other);
        }
    }

    /// The covariance of a timing with the state, and its own variance.
    fn forecast_variance(&self, gradient: &[f64]) -> (Vec<f64>, f64) {
        let dot = |values: &[f64]| values.iter().zip(gradient).map(|(a, b)| a * b).sum::<f64>();
        let cross_covariance: Vec<f64> = self.covariance.iter().map(|row| dot(row)).collect();
        let variance = dot(&cross_covariance) + TIMING_NOISE.powi(2);
        (cross_covariance, variance)
    }
}
