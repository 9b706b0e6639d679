//! Makes every GPU in a machine draw one picture, whatever their vendors and speeds.
//!
//! A [`Renderer`] draws one [`Part`] of a frame on one GPU. A [`Team`] divides each frame into
//! parts as its [`Plan`] says, moves the shares as it learns how fast each GPU is, and puts the
//! results together. The [`split`] module lists the ways to divide a frame, and lets you add your
//! own. `docs/library.md` in the repository is the guide.
//!
//! ```
//! use quadriga::gpu::{Gpus, Selection};
//! use quadriga::graph::Graph;
//! use quadriga::{Layer, Part, Renderer, Result, Split, Team};
//!
//! struct Fill;
//!
//! impl Renderer for Fill {
//!     type View = [f32; 4];
//!
//!     fn draw(&mut self, graph: &mut Graph, part: &Part, color: &[f32; 4]) -> Result<Layer> {
//!         let layer = part.layer(graph);
//!         graph.clear_to(layer.color(), *color);
//!         graph.pass("fill").on(part.gpu()).draw_to(&layer).record(|_pass| Ok(()));
//!         Ok(layer)
//!     }
//! }
//!
//! let gpus = Gpus::open(Selection::All)?;
//! let mut team = Team::builder(&gpus, Fill).split(Split::SortFirst).size(64, 48).build()?;
//! let frame = team.render(&[1.0, 0.0, 0.0, 1.0])?;
//! assert_eq!(frame.pixels()[..4], [255, 0, 0, 255]);
//! # Ok::<(), quadriga::Error>(())
//! ```

mod active_plan;
mod assembly;
mod balance;
mod composite;
mod encode;
mod error;
mod file;
mod frame;
mod history;
mod layer;
mod memory;
mod offload;
mod pacing;
mod part;
mod plan;
pub mod planner;
mod portion;
mod renderer;
pub mod split;
mod stack;
mod team;
mod tile_grid;
mod view_layout;

pub use quadriga_gpu as gpu;
pub use quadriga_graph as graph;

pub use encode::write_png;
pub use error::{Error, Result};
pub use file::{follow_links, write_whole};
pub use frame::Frame;
pub use history::History;
pub use layer::Layer;
pub use memory::{Shortfall, Sizing};
pub use offload::{Offload, Placement, Task};
pub use part::Part;
pub use plan::Plan;
pub use planner::Goal;
pub use portion::Portion;
pub use renderer::{DryRun, Duty, Renderer, all_tasks};
pub use split::{Split, Tiling};
pub use stack::Stack;
pub use team::{Strip, Team, TeamBuilder};
pub use view_layout::{Eye, Window};
