//! Quadriga's built-in renderer. It draws a [`Scene`](quadriga_scene::Scene) through the public
//! API of [`quadriga`] alone, and so works with every split.
//!
//! ```
//! use quadriga::gpu::{Gpus, Selection};
//! use quadriga::{Split, Team};
//! use quadriga_render::{SceneRenderer, View};
//! use quadriga_scene::BuiltIn;
//!
//! let gpus = Gpus::open(Selection::All)?;
//! let scene = BuiltIn::Demo.build(0.1)?;
//! let view = View::new(scene.cameras[0]);
//! let renderer = SceneRenderer::new(&gpus, scene)?;
//! let mut team = Team::builder(&gpus, renderer).split(Split::SortLast).size(320, 200).build()?;
//! assert_eq!(team.render(&view)?.pixels().len(), 320 * 200 * 4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builder;
mod draw_list;
mod dry_run;
mod full_screen;
mod look;
mod model;
mod passes;
mod post;
mod programs;
mod projection;
mod renderer;
mod resident;
mod shaders;
mod shadows;
pub mod share;
mod shot;
mod sight;
mod stations;
mod swarm;
mod tasks;
mod view;

pub use builder::SceneRendererBuilder;
pub use post::effects::{Effect, Effects};
pub use renderer::SceneRenderer;
pub use shaders::SurfaceShader;
pub use tasks::SceneTask;
pub use view::{Pipeline, Shading, View, gpu_tint};
