//! The options that several commands share, each group with the code that acts on it.

mod gpus;
mod input;
mod light;
mod loss;
mod plan;
pub mod values;
mod view;

use std::fmt;
use std::path::PathBuf;

pub use gpus::{GpuArgs, Opened, Purpose, gpu_indices};
pub use input::InputArgs;
pub use loss::LossArgs;
pub use plan::{FrameArgs, PlanArgs, Strategy, Tiles, tasks_of};
pub use view::{CameraPath, Switch, ViewArgs};

/// How fast a scene that moves is played.
const FRAMES_PER_SECOND: f64 = 60.0;

/// The least that `--shadow-size` takes.
pub const SMALLEST_SHADOW_MAP: u32 = 64;

/// SwiftShader reads this file of the working directory when it is opened.
pub const SWIFTSHADER_SETTINGS: &str = "SwiftShader.ini";

/// The files that a run which draws is known to read before it loads anything. Its models name more.
pub fn named_files(input: &InputArgs, view: &ViewArgs) -> Vec<PathBuf> {
    [input.paths(), view.files(), vec![SWIFTSHADER_SETTINGS.into()]].concat()
}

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
