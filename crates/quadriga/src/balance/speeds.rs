//! The relative speeds that balancers start from.

use quadriga_gpu::{AdapterKind, Gpu, Gpus};

/// How fast some GPUs are relative to each other.
#[derive(Clone, Debug)]
pub(crate) struct Speeds {
    /// None is negative, and not all are zero.
    pub weights: Vec<f64>,
    /// Whether the user gave them. Otherwise they are a first guess.
    pub fixed: bool,
}

/// All that is known of the GPUs' speeds before the first frame, which for a still picture is
/// the only one.
pub(crate) fn guessed_speeds(gpus: &Gpus) -> Vec<f64> {
    gpus.iter().map(guessed_speed).collect()
}

pub(crate) fn guessed_speed(gpu: &Gpu) -> f64 {
    match gpu.adapter().kind {
        AdapterKind::Discrete => 1.0,
        AdapterKind::Software => 0.005,
        _ => 0.15,
    }
}

/// Scales `weights` to add up to 1.
pub(super) fn normalized(weights: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut weights: Vec<f64> = weights.into_iter().collect();
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}
