//! What a split is started with.

use std::ops::Range;

use super::{Route, Tiling};
use crate::balance::{EarliestFinish, Load, ShareBalancer, Speeds};

/// What a [strategy](super::Strategy::start) is told of the plan that it is to carry out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The GPUs that draw.
    pub participants: Participants,
    /// The samples per pixel.
    pub samples: usize,
    /// How to cut the screen, for a split that [uses a tiling](super::Properties::uses_tiling).
    pub tiling: Tiling,
    /// Whether there are two eyes.
    pub stereo: bool,
    /// The columns and rows of displays that show each eye's picture.
    pub wall: [u32; 2],
}

impl Setup {
    /// One sample and one view on these GPUs. With it a test can run a split without any GPU.
    pub fn new(participants: Participants) -> Self {
        Self { participants, samples: 1, tiling: Tiling::default(), stereo: false, wall: [1, 1] }
    }
}

/// The GPUs that take part in a split, with what is known of their speeds and their memory.
///
/// Balancers name a GPU by its *position* in [`gpus`](Self::gpus). Everything else names it by its
/// *index* among all open GPUs.
#[derive(Clone, Debug)]
pub struct Participants {
    gpus: Vec<usize>,
    speeds: Speeds,
    /// By GPU index, the data that each has room for, unless each has room for all.
    resident: Option<Vec<Range<f64>>>,
}

impl Participants {
    pub(crate) fn new(gpus: Vec<usize>, speeds: Speeds, resident: Option<Vec<Range<f64>>>) -> Self {
        Self { gpus, speeds, resident }
    }

    /// The first `count` GPUs, and at least one, guessed to be equally fast. It is meant for tests.
    pub fn alike(count: usize) -> Self {
        let count = count.max(1);
        Self::new((0..count).collect(), Speeds { weights: vec![1.0; count], fixed: false }, None)
    }

    /// Their indices, the primary first. There is at least one.
    pub fn gpus(&self) -> &[usize] {
        &self.gpus
    }

    /// A balancer with a range for each of them. It starts from their guessed speeds, and keeps to
    /// the plan's [shares](crate::Plan::shares) if that has any.
    pub fn share_balancer(&self) -> ShareBalancer {
        ShareBalancer::new(&self.speeds)
    }

    /// A [share balancer](Self::share_balancer) for ranges of the data, which keeps each GPU within
    /// the data that it has room for.
    pub fn data_balancer(&self) -> ShareBalancer {
        let mut balancer = self.share_balancer();
        if let Some(resident) = &self.resident {
            balancer.confine(self.gpus.iter().map(|&gpu| resident[gpu].clone()).collect());
        }
        balancer
    }

    /// A scheduler that gives them whole items in proportion to their speeds, or to the plan's shares.
    pub fn scheduler(&self) -> EarliestFinish {
        EarliestFinish::new(&self.speeds)
    }

    /// Divides them in order into groups of `size`, and returns those with a balancer that has a
    /// range for each group. A group to which the plan gives no share is left out.
    pub fn groups(&self, size: usize) -> (Vec<Self>, ShareBalancer) {
        let size = size.max(1);
        let fixed = self.speeds.fixed;
        let mut groups = Vec::new();
        let mut totals = Vec::new();
        for (gpus, weights) in self.gpus.chunks(size).zip(self.speeds.weights.chunks(size)) {
            let total: f64 = weights.iter().sum();
            if total > 0.0 {
                let speeds = Speeds { weights: weights.to_vec(), fixed };
                groups.push(Self::new(gpus.to_vec(), speeds, self.resident.clone()));
                totals.push(total);
            }
        }
        (groups, ShareBalancer::new(&Speeds { weights: totals, fixed }))
    }

    /// Turns values by position into values by GPU index, with 0 for the GPUs that take no part.
    pub fn by_gpu_index(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut by_index = vec![0.0; self.gpus.iter().max().map_or(0, |last| last + 1)];
        for (&gpu, value) in self.gpus.iter().zip(values) {
            by_index[gpu] = value;
        }
        by_index
    }

    /// Turns the loads of all GPUs, by index, into the participants' loads by position.
    pub fn loads(&self, all: &[Load]) -> Vec<Load> {
        self.gpus.iter().map(|&gpu| all.get(gpu).copied().unwrap_or_default()).collect()
    }

    /// The routes of a split in which each GPU sends its own pixels to the host.
    pub fn routes_to_host(&self) -> Vec<Route> {
        self.gpus.iter().copied().map(Route::to_host).collect()
    }

    pub(super) fn position(&self, gpu: usize) -> Option<usize> {
        self.gpus.iter().position(|&participant| participant == gpu)
    }
}
