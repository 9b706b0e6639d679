//! The options that several commands share, each group with the code that acts on it.

mod gpus;
mod input;
mod light;
mod loss;
mod plan;
pub mod values;
mod view;

use std::fmt;

pub use gpus::{GpuArgs, Opened, Purpose};
pub use input::InputArgs;
pub use loss::LossArgs;
#[cfg(feature = "mpi")]
pub use plan::with_remedies;
pub use plan::{FrameArgs, PlanArgs, Strategy, Tiles, tasks_of};
pub use view::{CameraPath, Switch, ViewArgs};

/// How fast a scene that moves is played.
const FRAMES_PER_SECOND: f64 = 60.0;

/// Options that are each well formed but cannot work. The exit status is 2.
#[derive(Debug)]
struct UsageError(String);

impl fmt::Display for UsageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

pub fn usage(message: impl fmt::Display) -> anyhow::Error {
    UsageError(message.to_string()).into()
}

pub fn exit_status(error: &anyhow::Error) -> u8 {
    if error.is::<UsageError>() { 2 } else { 1 }
}
