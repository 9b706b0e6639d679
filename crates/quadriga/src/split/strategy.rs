//! What a split says about itself, so that no other code has to know it by name.

use std::any::Any;
use std::fmt;
use std::panic::RefUnwindSafe;

use super::{Assigner, Setup, Tiling};

/// Describes one way to divide frames among GPUs. The [module](crate::split) has an example.
///
/// Only the name, the summary and [`start`](Self::start) are needed. The defaults suit a split
/// that gives each GPU some of the pixels.
///
/// A plan holds its strategy as a `&'static`, so a strategy is usually a unit struct or a `static`.
/// Use [`Box::leak`] for one whose settings are known only at run time.
#[doc(alias("split strategy", "decomposition"))]
pub trait Strategy: Any + Send + Sync + RefUnwindSafe {
    /// The name in messages and on the command line, such as `sort-first`.
    fn name(&self) -> &'static str;

    /// One line for a list of splits, without a full stop.
    fn summary(&self) -> &'static str;

    /// Makes the state with which a team assigns frames. It must be quick, since the planner and the
    /// memory estimates start many that never draw.
    fn start(&self, setup: Setup) -> Box<dyn Assigner>;

    /// What the team, the planner and a user interface must know of it.
    fn properties(&self) -> Properties {
        Properties::default()
    }

    /// The size of each group of GPUs that holds all of the data between them, when `gpus` GPUs draw.
    /// It matters only if the split [divides the data](Properties::divides_data). The
    /// [participants](Setup::participants) form the groups in their order.
    fn group_size(&self, gpus: usize) -> usize {
        gpus
    }

    /// The plans that the planner should predict on these GPUs. With none, `auto` never takes it.
    fn candidates(&self, context: &PlanningContext<'_>) -> Vec<Candidate> {
        vec![Candidate::new(context.default_primary)]
    }

    /// The settings under which a self-test should compare its picture with a single GPU's.
    fn test_cases(&self) -> Vec<TestCase> {
        let Properties { needs_samples, needs_views, .. } = self.properties();
        let samples = if needs_samples { 4 } else { 1 };
        vec![TestCase { samples, stereo: needs_views, ..TestCase::default() }]
    }

    /// The tilings with which a benchmark should measure it on so many GPUs, when the user has named
    /// no split. With none it is left out, as it should be where it equals another split.
    fn benchmark_tilings(&self, gpus: usize) -> &'static [Tiling] {
        if gpus > 1 { &[Tiling::Bands] } else { &[] }
    }
}

/// Strategies are equal if they are the same object. All values of a unit struct count as one.
impl PartialEq for dyn Strategy {
    fn eq(&self, other: &Self) -> bool {
        let is_same_type = (self as &dyn Any).type_id() == (other as &dyn Any).type_id();
        is_same_type && (size_of_val(self) == 0 || std::ptr::addr_eq(self, other))
    }
}

impl Eq for dyn Strategy {}

impl fmt::Display for dyn Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for dyn Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The facts about a split that other code acts on. By default all are false.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Properties {
    /// It cuts the screen as the plan's [tiling](crate::Plan::tiling) says.
    pub uses_tiling: bool,
    /// A GPU draws only some of the data, and the layers are merged by depth. The team then lets
    /// each GPU hold only what it has room for, so the GPUs' memory adds up.
    pub divides_data: bool,
    /// All GPUs send their layers to the primary, which merges the whole picture.
    pub merges_on_primary: bool,
    /// The GPUs get whole frames or samples in turn, so one frame does not show the balance, and
    /// more frames must be in flight.
    pub takes_turns: bool,
    /// Each frame goes whole to one GPU. Such frames finish in bursts, so the team paces them.
    pub alternates_frames: bool,
    /// Only the primary draws. Other GPUs take part only if the plan offloads tasks to them.
    pub primary_draws_alone: bool,
    /// It has nothing to divide unless there are several [samples](crate::Plan::samples) per pixel.
    pub needs_samples: bool,
    /// It has nothing to divide unless the plan [has several views](crate::Plan::has_views).
    pub needs_views: bool,
}

/// The GPUs for which the planner asks a strategy for its [candidates](Strategy::candidates).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PlanningContext<'a> {
    /// The indices of two or more GPUs, the fastest first. A primary that the user chose leads.
    pub gpus: &'a [usize],
    /// By GPU index, the seconds that each needs for a whole frame alone.
    pub solo_times: &'a [f64],
    /// The samples per pixel.
    pub samples: u32,
    /// The primary for a split in which it matters little which GPU that is.
    pub default_primary: usize,
    /// The primaries that are worth trying for a split in which the primary has work of its own.
    pub primaries: &'a [usize],
}

impl PlanningContext<'_> {
    /// Whether the GPUs are near enough in speed to take turns. A much slower one would need more
    /// frames in flight than a team allows.
    pub fn can_take_turns(&self) -> bool {
        const LARGEST_RATIO: f64 = 32.0;
        let fastest = self.solo_times[self.gpus[0]];
        let slowest = self.solo_times[self.gpus[self.gpus.len() - 1]];
        slowest < LARGEST_RATIO * fastest
    }
}

/// A plan that a strategy proposes to the planner. It runs on all GPUs of the [`PlanningContext`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// The index of its primary GPU.
    pub primary: usize,
    /// Whether the planner should also try it with tasks offloaded, which takes many predictions.
    pub tries_offloads: bool,
    /// Whether it ranks before other candidates that are predicted to be exactly as good. The
    /// built-in splits that send nothing between GPUs do.
    pub wins_ties: bool,
}

impl Candidate {
    /// A plain candidate with this primary GPU.
    pub fn new(primary: usize) -> Self {
        Self { primary, tries_offloads: false, wins_ties: false }
    }
}

/// The settings of one self-test of a split; see [`Plan::for_test`](crate::Plan::for_test).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TestCase {
    /// A word that tells it from the split's other cases, such as `checker`.
    pub label: Option<&'static str>,
    /// How the screen is cut.
    pub tiling: Tiling,
    /// The samples per pixel.
    pub samples: u32,
    /// Whether there are two eyes.
    pub stereo: bool,
    /// Whether the scene should have transparent surfaces.
    pub transparent: bool,
}

impl Default for TestCase {
    fn default() -> Self {
        Self { label: None, tiling: Tiling::Bands, samples: 1, stereo: false, transparent: false }
    }
}
