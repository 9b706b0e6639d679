//! The options that several commands share. Each group turns into a session's options.

mod gpus;
mod input;
mod light;
mod loss;
mod offload;
mod plan;
mod session;
pub mod values;
mod view;

#[cfg(feature = "mpi")]
pub use gpus::GpuShare;
pub use gpus::{GpuArgs, OpenGpus, Purpose, SWIFTSHADER_SETTINGS, gpu_indices};
pub use input::InputArgs;
pub use loss::LossArgs;
pub use offload::offloads_of;
pub use plan::{FrameArgs, PlanArgs, Strategy, strategy_parser, tiling_parser};
pub use session::SessionArgs;
pub use values::Switch;
pub use view::ViewArgs;
