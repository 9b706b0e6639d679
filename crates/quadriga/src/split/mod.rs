//! The ways to divide a frame among GPUs, and the traits with which you can add your own.
//!
//! A split has two halves. Its [`Strategy`] is a description that never changes: the name, the
//! [`Properties`], and the plans that are worth predicting and testing. Its [`Assigner`] is the
//! state of the split at work, which says for each frame who draws what, and learns from what that
//! cost. A split never copies or waits; the team derives all of that from the [`Assignment`].
//!
//! To balance a split, use a [`ShareBalancer`] for work that can be cut anywhere, or an
//! [`EarliestFinish`] scheduler for whole items. The example `own_split` is a complete program.
//!
//! ```
//! use quadriga::Plan;
//! use quadriga::split::{
//!     Assigner, Assignment, Load, Participants, RegionAssignment, Setup, ShareBalancer, Strategy,
//! };
//! use quadriga::gpu::Rect;
//!
//! /// Bands of rows, with the first GPU's at the bottom.
//! struct BottomUp;
//!
//! impl Strategy for BottomUp {
//!     fn name(&self) -> &'static str {
//!         "bottom-up"
//!     }
//!
//!     fn summary(&self) -> &'static str {
//!         "Each GPU draws a band of rows, from the bottom up"
//!     }
//!
//!     fn start(&self, Setup { participants, samples, .. }: Setup) -> Box<dyn Assigner> {
//!         Box::new(Bands { balancer: participants.share_balancer(), participants, samples })
//!     }
//! }
//!
//! struct Bands {
//!     participants: Participants,
//!     samples: usize,
//!     balancer: ShareBalancer,
//! }
//!
//! impl Assigner for Bands {
//!     fn assign(&mut self, [width, height]: [u32; 2]) -> Assignment {
//!         let row = |share: f64| height - (share * f64::from(height)).round() as u32;
//!         let mut regions = Vec::new();
//!         for (&gpu, share) in self.participants.gpus().iter().zip(self.balancer.ranges()) {
//!             let band = Rect::new(0, row(share.end), width, row(share.start) - row(share.end));
//!             let region = RegionAssignment::on_gpu(band.into(), gpu, self.samples);
//!             regions.push(region.with_extent(share.clone()));
//!         }
//!         Assignment::new(regions, self.participants.by_gpu_index(self.balancer.shares()))
//!     }
//!
//!     fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
//!         self.balancer.learn(&assignment.extents(), &self.participants.loads(loads));
//!     }
//! }
//!
//! let plan = Plan::from_strategy(&BottomUp);
//! assert_eq!(plan.strategy().name(), "bottom-up");
//! ```

mod assignment;
mod kind;
mod participants;
mod strategy;
mod tiling;
mod validate;

mod alternate;
mod auto;
mod hybrid;
mod single;
mod sort_first;
mod sort_last;
mod subpixel;
mod views;

#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

pub use crate::balance::{EarliestFinish, Load, ShareBalancer};
pub use assignment::{Assigner, Assignment, DataShare, RegionAssignment, Route};
pub(crate) use auto::{POOLING_SPLIT, starting_split};
pub use kind::Split;
pub use participants::{Participants, Setup};
pub use strategy::{Candidate, PlanningContext, Properties, Strategy, TestCase};
pub use tiling::{Cut, Tiler, Tiling};
pub(crate) use validate::Validator;

use crate::{Error, Result};

/// Every built-in split, in the order in which they are offered to a user. The command line, the
/// viewer, the planner, the benchmark and the self-test all take their splits from here.
pub static STRATEGIES: &[&dyn Strategy] = &[
    &auto::Auto,
    &single::Single,
    &sort_first::SortFirst,
    &sort_last::SortLast,
    &alternate::Alternate,
    &hybrid::Hybrid,
    &subpixel::Subpixel,
    &views::Views,
];

/// The built-in split of this [name](Strategy::name). The error lists the names that there are.
pub fn find(name: &str) -> Result<&'static dyn Strategy> {
    let found = STRATEGIES.iter().copied().find(|strategy| strategy.name() == name);
    found.ok_or_else(|| unknown_name(name, STRATEGIES.iter().map(|strategy| strategy.name())))
}

/// The candidates of the built-in strategies and of `others`, in the order in which the planner
/// should list those that it predicts to be exactly alike.
pub(crate) fn candidates(
    others: &[&'static dyn Strategy],
    context: &PlanningContext<'_>,
) -> Vec<(&'static dyn Strategy, Candidate)> {
    let mut all = Vec::new();
    for &strategy in STRATEGIES.iter().chain(others) {
        all.extend(strategy.candidates(context).into_iter().map(|candidate| (strategy, candidate)));
    }
    all.sort_by_key(|(_, candidate)| !candidate.wins_ties);
    all
}

fn unknown_name<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let known = known.collect::<Vec<_>>().join(", ");
    Error::Setting(format!("no split is called {name}; choose from {known}"))
}

impl Split {
    /// Its strategy. [`Split::Custom`] has none of its own; ask the [plan](crate::Plan::strategy).
    pub fn strategy(self) -> Option<&'static dyn Strategy> {
        match self {
            Self::Auto => Some(&auto::Auto),
            Self::Single => Some(&single::Single),
            Self::SortFirst => Some(&sort_first::SortFirst),
            Self::SortLast => Some(&sort_last::SortLast),
            Self::Alternate => Some(&alternate::Alternate),
            Self::Hybrid => Some(&hybrid::Hybrid),
            Self::Subpixel => Some(&subpixel::Subpixel),
            Self::Views => Some(&views::Views),
            Self::Custom => None,
        }
    }

    /// The variant that stands for a strategy, which is [`Split::Custom`] if it has none.
    pub(crate) fn of(strategy: &'static dyn Strategy) -> Self {
        let found = Self::ALL.iter().find(|split| split.strategy() == Some(strategy));
        found.copied().unwrap_or(Self::Custom)
    }

    fn name(self) -> &'static str {
        self.strategy().map_or("custom", Strategy::name)
    }
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// From its name as it is displayed, such as `sort-first`.
impl FromStr for Split {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.iter().copied().find(|split| split.name() == name);
        found.ok_or_else(|| unknown_name(name, Self::ALL.iter().map(|split| split.name())))
    }
}
