//! Models in host memory, cut up so that several GPUs can share the drawing.
//!
//! A [`Scene`] is a hierarchy of [`Node`]s that place [`Mesh`]es. A mesh is made of [`Chunk`]s, the
//! unit of upload and draw, and a chunk of [`Cluster`]s, the unit of culling and balancing. A
//! [`Partition`] puts all clusters in one spatial order, so that any share of them is compact.
//!
//! Scenes come from files of any [`ModelFormat`] through [`load`], from [`BuiltIn`], or from code:
//!
//! ```
//! use quadriga_scene::glam::{DAffine3, DVec3};
//! use quadriga_scene::{Material, MeshData, Node, Scene};
//!
//! let mut scene = Scene::default();
//! let material = scene.add_material(Material::default());
//! let corners = vec![DVec3::ZERO, DVec3::X, DVec3::Y];
//! let mesh = scene.add_mesh(MeshData::new(corners, vec![0, 1, 2], material))?;
//! scene.add_node(Node::new("triangle", mesh, DAffine3::IDENTITY))?;
//! assert_eq!(scene.summary().area, 0.5);
//! # Ok::<(), quadriga_scene::Error>(())
//! ```
//!
//! This crate knows nothing of Vulkan.

mod bounds;
mod build;
mod builtin;
mod camera;
mod camera_path;
mod color;
mod environment;
mod error;
mod guard;
mod kd;
mod light;
mod material;
mod mesh;
mod mesh_data;
mod node;
mod noise;
mod outline;
mod partition;
mod read;
mod scene;
mod share;
mod summary;
mod swarm;
mod texture;

pub use glam;

pub use bounds::{Aabb, Bounds};
pub use builtin::BuiltIn;
pub use camera::Camera;
pub use camera_path::CameraPath;
pub use color::srgb_to_linear;
pub use environment::{BRDF_SIDE, Environment, brdf_table};
pub use error::{Error, Place, Result};
pub use light::{Light, LightKind, Orbit};
pub use material::{AlphaMode, Material, TextureRef, Wrap};
pub use mesh::{Chunk, Cluster, Cone, Mesh, Normals, Topology, Vertex};
pub use mesh_data::MeshData;
pub use node::{Instance, Node};
pub use outline::Outline;
pub use partition::{Partition, Piece};
pub use read::{LoadOptions, ModelFormat, find_models, has_model_extension, load, read_list};
pub use scene::{Backdrop, Scene};
pub use summary::Summary;
pub use swarm::Swarm;
pub use texture::{Pixels, Texture};
