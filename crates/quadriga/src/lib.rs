//! Makes every GPU in a machine draw one picture, whatever their vendors and speeds.
//!
//! A [`Renderer`] draws one [`Part`] of a frame on one GPU. A [`Team`] divides each frame into
//! parts as its [`Plan`] says, moves the shares as it learns how fast each GPU is, and puts the
//! results together. `docs/library.md` in the repository is the guide.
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

mod balance;
mod composite;
mod division;
mod encode;
mod error;
mod file;
mod frame;
mod framing;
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
mod split;
mod stack;
mod team;
mod tile_grid;

pub use quadriga_gpu as gpu;
pub use quadriga_graph as graph;

pub use encode::write_png;
pub use error::{Error, Result};
pub use file::{follow_links, write_whole};
pub use frame::Frame;
pub use framing::{Eye, Window};
pub use history::History;
pub use layer::Layer;
pub use memory::{DryRun, Shortfall, Sizing};
pub use offload::{Offload, Placement, Task};
pub use part::Part;
pub use plan::{Plan, Split, Tiling};
pub use planner::Goal;
pub use portion::Portion;
pub use renderer::{Duty, Renderer};
pub use stack::Stack;
pub use team::{Strip, Team, TeamBuilder};
