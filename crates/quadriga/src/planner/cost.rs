//! How long some work takes on each GPU of a rig. Times are in seconds.

use super::rig::Rig;

/// How long some work takes for one whole frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cost {
    /// On a GPU of speed 1.
    Scaled(f64),
    /// On each GPU of the rig, whatever its speed is said to be.
    Measured(Vec<f64>),
}

impl Default for Cost {
    fn default() -> Self {
        Self::Scaled(0.0)
    }
}

/// Which of a GPU's speeds limits some work.
#[derive(Clone, Copy)]
pub(super) enum Bottleneck {
    Geometry,
    Pixels,
    Compute,
}

impl Cost {
    /// The seconds that it takes on the GPU at this index.
    pub(super) fn on(&self, rig: &Rig, gpu: usize, bottleneck: Bottleneck) -> f64 {
        let speed = match bottleneck {
            Bottleneck::Geometry => rig.gpus[gpu].geometry,
            Bottleneck::Pixels => rig.gpus[gpu].pixels,
            Bottleneck::Compute => rig.gpus[gpu].compute,
        };
        match self {
            Self::Scaled(seconds) => seconds / speed,
            Self::Measured(seconds) => seconds[gpu],
        }
    }

    pub(super) fn values(&mut self) -> &mut [f64] {
        match self {
            Self::Scaled(seconds) => std::slice::from_mut(seconds),
            Self::Measured(seconds) => seconds,
        }
    }

    pub(super) fn multiply(&mut self, factor: f64) {
        self.values().iter_mut().for_each(|seconds| *seconds *= factor);
    }
}
