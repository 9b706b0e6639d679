//! Quadriga's built-in renderer. It draws a [`Scene`](quadriga_scene::Scene) through the public
//! API of [`quadriga`] alone, and so works with every split.
//!
//! To read the source, start with `frame.rs`, which declares the passes of a frame in order.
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
mod draw_batch;
mod draw_list;
mod draw_phase;
mod dry_run;
mod frame;
mod full_screen;
mod gpu_scenes;
mod host_scene;
mod passes;
mod pipeline_builder;
mod pipeline_cache;
mod pipeline_key;
mod post;
mod projection;
mod renderer;
mod resident;
mod shaders;
mod shadows;
pub mod share;
mod surface_shader;
mod swarm;
mod tasks;
mod texture_slots;
mod variant;
mod view;
mod view_constants;
mod visibility;

pub use builder::SceneRendererBuilder;
pub use post::effects::{Effect, Effects};
pub use renderer::SceneRenderer;
pub use surface_shader::SurfaceShader;
pub use tasks::SceneTask;
pub use view::{Pipeline, Shading, View, gpu_tint};
