//! Puts a wgpu renderer on every GPU in a machine.
//!
//! [`Wgpus::open`] opens the GPUs, and offers each as a [`wgpu::Device`] and [`wgpu::Queue`] over
//! the same Vulkan device. [`Wgpus::record`] makes a pass of a frame's graph out of ordinary wgpu
//! code, which gets the pass's images as textures. Nothing is copied, and the pass is timed like
//! any other, so every split works and balances.
//!
//! ```
//! use quadriga::gpu::{Gpus, Selection};
//! use quadriga::graph::Graph;
//! use quadriga::{Layer, Part, Renderer, Result, Team};
//! use quadriga_wgpu::{Wgpus, wgpu};
//!
//! struct Empty(Wgpus);
//!
//! impl Renderer for Empty {
//!     type View = ();
//!
//!     fn draw(&mut self, graph: &mut Graph, part: &Part, _: &()) -> Result<Layer> {
//!         let layer = part.layer(graph);
//!         self.0.record(graph.pass("scene").on(part.gpu()).draw_to(&layer), |pass| {
//!             let mut encoder = pass.device.create_command_encoder(&Default::default());
//!             let render_pass = pass.begin_render_pass(&mut encoder);
//!             // Set pipelines and draw here.
//!             drop(render_pass);
//!             pass.queue.submit([encoder.finish()]);
//!             Ok(())
//!         });
//!         Ok(layer)
//!     }
//! }
//!
//! let wgpus = Wgpus::open(Gpus::builder(Selection::All), &wgpu::DeviceDescriptor::default())?;
//! let mut team = Team::builder(wgpus.gpus(), Empty(wgpus.clone())).size(64, 48).build()?;
//! team.render(&())?;
//! # Ok::<(), quadriga::Error>(())
//! ```
#![allow(unsafe_code)]

mod open;
mod pass;
mod shared_queue;
mod texture;

pub use wgpu;

pub use open::{Wgpu, Wgpus};
pub use pass::WgpuPass;

/// [`Layer::COLOR_FORMAT`](quadriga::Layer::COLOR_FORMAT) as wgpu names it.
pub const COLOR_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8UnormSrgb;

/// [`Layer::DEPTH_FORMAT`](quadriga::Layer::DEPTH_FORMAT) as wgpu names it. Depth is reversed: it
/// is cleared to 0, and what is nearer is [greater](wgpu::CompareFunction::Greater).
pub const DEPTH_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;

/// The guide's code is tested from here, where every crate that it names is at hand.
#[cfg(doctest)]
mod guide {
    #[doc = include_str!("../../../docs/library.md")]
    struct Library;
    #[doc = include_str!("../../../docs/library-graph.md")]
    struct Graph;
    #[doc = include_str!("../../../docs/library-tasks.md")]
    struct Tasks;
    #[doc = include_str!("../../../docs/library-splits.md")]
    struct Splits;
    #[doc = include_str!("../../../docs/library-interop.md")]
    struct Interop;
    #[doc = include_str!("../../../docs/planner.md")]
    struct Planner;
}
