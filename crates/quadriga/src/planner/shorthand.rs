//! Two common tasks that a workload and a rig file can give in short.
//!
//! This file turns them into tasks that describe themselves, and back. No other part of the
//! planner knows their names.

use super::cost::Cost;
use super::task_load::TaskLoad;
use crate::offload::{Task, TaskDescription};

const SHADOWS: &str = "shadows";
const COMPUTE: &str = "compute";

/// Lights, each with a map of the scene from which a mask of the screen is made.
///
/// It is short for a [`Task`] named `shadows` that divides by data, ends with a screen pass named
/// `mask`, sends some bits for each pixel, and may be late.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shadows {
    /// How many there are.
    pub lights: usize,
    /// One light's map, which does not divide by screen.
    pub map: Cost,
    /// One light's mask, which divides by screen. Its input is the picture's depth.
    pub mask: Cost,
    /// The bits in a pixel of one light's mask.
    pub mask_bits: u32,
}

/// Work whose result the next frame draws.
///
/// It is short for a [`Task`] named `compute` that has one item, sends some bytes and runs ahead.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Compute {
    /// It divides neither by screen nor by data.
    pub cost: Cost,
    /// The bytes of its result.
    pub output_bytes: u64,
}

impl Default for Shadows {
    fn default() -> Self {
        Self { lights: 1, map: Cost::default(), mask: Cost::default(), mask_bits: 4 }
    }
}

impl Shadows {
    fn describe(&self, task: Task) -> Task {
        let task = task.divides_by_data().screen_passes(&["mask"]);
        task.sends_bits_per_pixel(self.mask_bits).may_be_late()
    }

    fn task(&self) -> Task {
        self.describe(Task::new(SHADOWS, self.lights))
    }

    /// The long form. Without shadows it has no items, so that a plan may still name it.
    pub(super) fn expand(shadows: Option<&Self>) -> TaskLoad {
        let shadows = shadows.cloned().unwrap_or(Self { lights: 0, ..Self::default() });
        TaskLoad { task: shadows.task(), cost: shadows.map, screen_cost: shadows.mask }
    }

    /// The short form, if it says all that the long one does.
    pub(super) fn abbreviate(load: &TaskLoad) -> Option<Self> {
        let shadows = Self {
            lights: load.task.items,
            map: load.cost.clone(),
            mask: load.screen_cost.clone(),
            mask_bits: load.description().bits_per_pixel,
        };
        (shadows.is_valid() && is_predicted_alike(&shadows.task(), &load.task)).then_some(shadows)
    }

    pub(super) fn is_valid(&self) -> bool {
        (1..=256).contains(&self.lights) && (1..=32).contains(&self.mask_bits)
    }
}

impl Compute {
    fn describe(&self, task: Task) -> Task {
        task.sends_bytes(self.output_bytes).runs_ahead()
    }

    fn task(&self) -> Task {
        self.describe(Task::new(COMPUTE, 1))
    }

    /// The long form. Without such work it has no items, so that a plan may still name it.
    pub(super) fn expand(compute: Option<&Self>) -> TaskLoad {
        let items = usize::from(compute.is_some());
        let compute = compute.cloned().unwrap_or_default();
        TaskLoad::new(Task { items, ..compute.task() }, compute.cost)
    }

    /// The short form, if it says all that the long one does.
    pub(super) fn abbreviate(load: &TaskLoad) -> Option<Self> {
        let compute = Self { cost: load.cost.clone(), output_bytes: load.description().bytes };
        is_predicted_alike(&compute.task(), &load.task).then_some(compute)
    }
}

/// Whether a task has one of the two names.
pub(super) fn has_short_form(task: &Task) -> bool {
    [SHADOWS, COMPUTE].contains(&task.name.as_str())
}

/// Gives a task that has one of the two names, and no description, the one that goes with the name.
/// Renderers that were written for release 0.1 rely on this.
pub(super) fn describe_by_name(task: &mut Task) {
    if task.description.is_some() {
        return;
    }
    // The profiler calls this in every frame, so the names are not copied.
    let unnamed = Task::new(String::new(), 0);
    task.description = match task.name.as_str() {
        SHADOWS => Shadows::default().describe(unnamed).description,
        COMPUTE => Compute::default().describe(unnamed).description,
        _ => None,
    };
}

/// Whether two tasks differ at most in the names of their screen passes.
fn is_predicted_alike(one: &Task, other: &Task) -> bool {
    let shape = |task: &Task| {
        let description = task.description.unwrap_or_default();
        let has_screen_passes = !description.screen_passes.is_empty();
        (has_screen_passes, TaskDescription { screen_passes: &[], ..description })
    };
    one.name == other.name && one.items == other.items && shape(one) == shape(other)
}
