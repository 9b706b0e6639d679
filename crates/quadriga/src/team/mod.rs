//! The GPUs at work on one renderer's frames.
//!
//! Each file has one job, and each uses only those below it in this table.
//!
//! | File | Job |
//! |---|---|
//! | `builder`, `strips` | Build a team; draw a large picture in tiles |
//! | `coordinator` | [`Team`], the public calls |
//! | `recovery` | Repeats the engine's steps until they succeed, when a GPU is lost or out of memory |
//! | `engine` | Makes one attempt to start a frame or to wait for one, and owns the parts below |
//! | `activation` | Makes one attempt to put a plan in force |
//! | `in_flight` | The frames that have been submitted and not taken |
//! | `plans` | The requested plan, the active one, and earlier ones |
//! | `residency` | The GPUs' memory budgets, and what the renderer holds on each |
//! | `output` | The size of frames, and what each tile shows |
//! | `log` | Tells of each change of plan |
//!
//! The last part, tuning, is the planner's [`AutoTuner`](crate::planner::AutoTuner).

mod activation;
mod builder;
mod coordinator;
mod engine;
mod in_flight;
mod log;
mod output;
mod plans;
mod recovery;
mod residency;
mod strips;

pub use builder::TeamBuilder;
pub use coordinator::Team;
pub use strips::Strip;
