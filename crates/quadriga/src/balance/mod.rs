//! Deciding each GPU's share from what its earlier shares cost. Nothing here touches a GPU.

mod cost_map;
mod errands;
mod load;
mod rota;
mod shares;
#[cfg(test)]
mod tests;

pub(crate) use errands::Errands;
pub(crate) use load::{Load, task_seconds};
pub(crate) use rota::Rota;
pub(crate) use shares::{LEAST_SHARE, Shares};

/// How fast some GPUs are relative to each other.
#[derive(Clone, Debug)]
pub(crate) struct Speeds {
    /// Not negative, and not all zero.
    pub weights: Vec<f64>,
    /// Whether the user gave them. Otherwise they are a first guess.
    pub fixed: bool,
}

/// Scales `weights` to add up to 1.
fn normalized(weights: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut weights: Vec<f64> = weights.into_iter().collect();
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}
