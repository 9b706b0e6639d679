//! A task together with what it costs.

use super::cost::{Bottleneck, Cost};
use super::rig::Rig;
use crate::offload::{DivisionAxis, Task, TaskDescription};

/// One task of a [`Workload`](super::Workload): its description, and what each item costs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TaskLoad {
    /// Its name, its items and its description.
    pub task: Task,
    /// One item for the whole picture and all the data, without its screen passes.
    pub cost: Cost,
    /// One item's [screen passes](Task::screen_passes) for the whole picture.
    pub screen_cost: Cost,
}

impl TaskLoad {
    /// A task of which each item costs so much, and whose screen passes cost nothing.
    pub fn new(task: Task, cost: Cost) -> Self {
        Self { task, cost, screen_cost: Cost::default() }
    }

    pub(super) fn description(&self) -> TaskDescription {
        self.task.description.unwrap_or_default()
    }

    pub(super) fn divides_by(&self) -> DivisionAxis {
        self.description().divides_by
    }

    /// The seconds that [`cost`](Self::cost) takes on the GPU at this index.
    pub(super) fn item_time(&self, rig: &Rig, gpu: usize) -> f64 {
        let bottleneck = match self.divides_by() {
            DivisionAxis::Nothing => Bottleneck::Compute,
            DivisionAxis::Data => Bottleneck::Geometry,
            DivisionAxis::Screen => Bottleneck::Pixels,
        };
        self.cost.on(rig, gpu, bottleneck)
    }
}
