//! Predicts how fast each plan would be, and chooses among them.
//!
//! A [`Planner`] holds a described machine and a described frame. For each plan it builds the
//! graph that a team would build, with a synthetic renderer, and simulates it. None of
//! that needs a GPU. A [`Probe`] gets both descriptions from real ones. The planner knows a split
//! only by its [strategy](crate::split::Strategy), and a task only by its [description](crate::Task).
//!
//! ```
//! use quadriga::planner::{Cost, Goal, Planner, Rig, RigGpu, Workload};
//! use quadriga::Plan;
//!
//! let (mut rig, mut workload) = (Rig::default(), Workload::default());
//! rig.gpus = vec![RigGpu::default(); 4];
//! workload.fill = Cost::Scaled(0.040);
//! let ranking = Planner::new(rig, workload)?.rank(&Plan::default(), Goal::Latency)?;
//! assert!(ranking[0].speed_up > 3.0, "{}", ranking[0].reason);
//! # Ok::<(), quadriga::Error>(())
//! ```

mod candidates;
mod cost;
mod explain;
mod fit;
mod goal;
mod model;
mod predict;
mod prediction;
mod predictor;
mod probe;
mod profiler;
mod rig;
mod sample;
mod shares;
mod shorthand;
mod synthetic;
mod task_load;
#[cfg(test)]
mod tests;
mod tuner;
mod workload;

pub use cost::Cost;
pub use goal::Goal;
pub use prediction::Prediction;
pub use predictor::Planner;
pub use probe::Probe;
pub(crate) use profiler::FrameProfile;
pub use rig::{Rig, RigGpu};
pub use shorthand::{Compute, Shadows};
pub use task_load::TaskLoad;
pub(crate) use tuner::AutoTuner;
pub use workload::{Post, Workload};
