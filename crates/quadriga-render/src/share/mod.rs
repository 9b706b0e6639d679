//! Sort-last rendering across processes, each of which holds a share of the scene.
//!
//! A picture takes up to three steps, and the processes merge their results after each of the
//! first two. Each step is a frame of a team, so each runs under any plan.
//!
//! 1. Each draws and lights its opaque surfaces.
//! 2. If the scene has blended ones, each peels its own in front of the merged depth.
//! 3. If so, or if there are effects, one process blends the layers and post-processes.

mod finisher;
mod glass;
mod obstacle;
mod renderer;
mod sheet;
mod upload;

pub use finisher::{Finisher, Merged};
pub use glass::Glass;
pub use obstacle::Obstacle;
pub use renderer::{ShareRenderer, Step};
pub use sheet::Sheet;
