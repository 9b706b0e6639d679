//! Moving tasks to another GPU than the one that draws.

mod task;

use std::fmt;

pub use task::Task;
pub(crate) use task::{DivisionAxis, TaskDescription};

/// A plan's order to move a [`Task`]. Each of its items then runs once a frame, on one GPU.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Offload {
    /// The task's name.
    pub task: String,
    /// How many of its items leave the primary GPU. With `None` at least one does, and the
    /// timings decide the rest.
    pub count: Option<usize>,
    /// Whether a frame may use the task's result of the frame before. That changes the picture
    /// where things move.
    pub late: bool,
}

impl Offload {
    /// Moves the named task, balanced and on time.
    pub fn new(task: impl Into<String>) -> Self {
        Self { task: task.into(), count: None, late: false }
    }

    /// Sets [`count`](Self::count).
    #[must_use]
    pub fn count(self, items: usize) -> Self {
        Self { count: Some(items), ..self }
    }

    /// Sets [`late`](Self::late).
    #[must_use]
    pub fn late(self) -> Self {
        Self { late: true, ..self }
    }
}

/// As the command line spells it, such as `async-shadows=2`.
impl fmt::Display for Offload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.late { "async-" } else { "" }, self.task)?;
        self.count.map_or(Ok(()), |count| write!(f, "={count}"))
    }
}

/// Where one item of a task runs for one [`Part`](crate::Part).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// The index of the GPU: the part's own, unless the task is offloaded.
    pub gpu: usize,
    /// Whether the plan moves the task. That GPU then does the item for all parts, with all of
    /// the data.
    pub is_offloaded: bool,
    /// Whether the result of the frame before will do.
    pub is_late: bool,
}

/// For each offload of one frame, the GPU of each of its items.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Placements(pub Vec<(Offload, Vec<usize>)>);

impl Placements {
    pub fn of(&self, task: &str, item: usize) -> Option<Placement> {
        let (offload, gpus) = self.0.iter().find(|(offload, _)| offload.task == task)?;
        Some(Placement { gpu: *gpus.get(item)?, is_offloaded: true, is_late: offload.late })
    }

    pub fn moves(&self, task: &str) -> bool {
        self.of(task, 0).is_some()
    }
}
