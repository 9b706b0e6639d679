//! The scene and its node hierarchy.

use std::path::PathBuf;

use glam::DAffine3;

use crate::{
    Camera, CameraPath, Environment, Error, Instance, Light, Material, Mesh, MeshData, Node,
    Outline, Partition, Result, Swarm, Texture,
};

/// Everything there is to draw.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scene {
    /// The hierarchy, parents before children.
    pub nodes: Vec<Node>,
    /// Geometry, drawn once for each node that names it.
    pub meshes: Vec<Mesh>,
    /// The materials that chunks name.
    pub materials: Vec<Material>,
    /// The images that materials name.
    pub textures: Vec<Texture>,
    /// The scene's own cameras, in world space.
    pub cameras: Vec<Camera>,
    /// How the first camera moves when nobody steers it.
    pub camera_path: Option<CameraPath>,
    /// The scene's own lights, in world space.
    pub lights: Vec<Light>,
    /// The scene's own image-based light.
    pub environment: Option<Environment>,
    /// Whether the environment is drawn behind the geometry, as a skybox.
    pub shows_environment: bool,
    /// The instances that a simulation moves.
    pub swarm: Option<Swarm>,
    /// A full-screen shader behind the geometry.
    pub backdrop: Option<Backdrop>,
    /// What was wrong with the input but did not stop it loading.
    pub warnings: Vec<String>,
    /// The files that it was [loaded](crate::load) from, sorted and spelled as they were found.
    ///
    /// They are every model given, skipped or not, and the material libraries, images and buffers
    /// that were found for them, usable or not. Nothing is read after the load. A share has the
    /// side files of its own models, and those of all shares once it is [joined](Self::join).
    pub source_files: Vec<PathBuf>,
    /// The outline of the whole scene, if this one is [a share](Self::join) of it.
    pub(crate) whole: Option<Outline>,
}

/// A procedural background: a full-screen shader that loads the GPU per pixel rather than per
/// triangle.
#[doc(alias = "procedural background")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backdrop {
    /// The same cost at every pixel.
    Pixels {
        /// The length of the shader's loop.
        iterations: u32,
    },
    /// The cost lies in one corner, which moves.
    Lopsided {
        /// The length of the shader's loop.
        iterations: u32,
    },
}

impl Scene {
    /// Adds a material and returns its index.
    pub fn add_material(&mut self, material: Material) -> usize {
        append(&mut self.materials, material)
    }

    /// Adds a texture and returns its index.
    pub fn add_texture(&mut self, texture: Texture) -> usize {
        append(&mut self.textures, texture)
    }

    /// Cuts `data` into chunks and clusters, adds the mesh and returns its index.
    ///
    /// The mesh is drawn once a [node](Self::add_node) names it. Its material decides whether
    /// texture coordinates are kept and cones computed, so set that up first.
    ///
    /// # Errors
    /// If an index or the material is out of range, a position is not finite, or the arrays
    /// disagree in length.
    pub fn add_mesh(&mut self, data: MeshData) -> Result<usize> {
        let mesh = data.build(&self.materials)?;
        Ok(append(&mut self.meshes, mesh))
    }

    /// Adds a node and returns its index.
    ///
    /// # Errors
    /// If its parent or mesh is not in the scene yet, or its transform is not finite.
    pub fn add_node(&mut self, node: Node) -> Result<usize> {
        let cause = if node.parent.is_some_and(|parent| parent >= self.nodes.len()) {
            "names a parent that has not been added"
        } else if node.mesh.is_some_and(|mesh| mesh >= self.meshes.len()) {
            "names a mesh that has not been added"
        } else if !node.transform.is_finite() {
            "has a transform that is not finite"
        } else {
            return Ok(append(&mut self.nodes, node));
        };
        Err(Error::InvalidScene(format!("node `{}` {cause}", node.name)))
    }

    /// Checks that every index leads somewhere, as it does unless the fields have been edited by
    /// hand. It is public only for the other crates of Quadriga.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<()> {
        let refuse = |cause: String| Err(Error::InvalidScene(cause));
        for (index, Node { name, parent, mesh, .. }) in self.nodes.iter().enumerate() {
            if parent.is_some_and(|parent| parent >= index) {
                return refuse(format!(
                    "node `{name}` names a parent that does not come before it"
                ));
            } else if mesh.is_some_and(|mesh| mesh >= self.meshes.len()) {
                return refuse(format!("node `{name}` names a mesh that the scene lacks"));
            }
        }
        for (index, mesh) in self.meshes.iter().enumerate() {
            if mesh.chunks.iter().any(|chunk| chunk.material >= self.materials.len()) {
                return refuse(format!("mesh {index} names a material that the scene lacks"));
            }
        }
        for (index, material) in self.materials.iter().enumerate() {
            if material.textures().any(|used| used.texture >= self.textures.len()) {
                return refuse(format!("material {index} names a texture that the scene lacks"));
            }
        }
        Ok(())
    }

    /// Flattens the hierarchy: one instance for each node with a mesh, in node order.
    ///
    /// # Panics
    /// If [`nodes`](Self::nodes) was edited to hold what [`add_node`](Self::add_node) refuses.
    pub fn instances(&self) -> Vec<Instance> {
        self.nodes.iter().filter_map(self.instance_of_node()).collect()
    }

    /// A function that gives the instance of one of the nodes, so that none has to be stored.
    pub(crate) fn instance_of_node(&self) -> impl Fn(&Node) -> Option<Instance> + Sync {
        let in_world = |node: &Node, parents: &[DAffine3]| {
            node.parent.map_or(node.transform, |parent| parents[parent] * node.transform)
        };
        let last_parent = self.nodes.iter().filter_map(|node| node.parent).max();
        let mut parents = Vec::new();
        for node in &self.nodes[..last_parent.map_or(0, |last| last + 1)] {
            parents.push(in_world(node, &parents));
        }
        move |node| {
            let mesh = node.mesh?;
            let origin = DAffine3::from_translation(self.meshes[mesh].origin);
            Some(Instance { mesh, transform: in_world(node, &parents) * origin })
        }
    }

    /// Puts every chunk of every instance in one spatial order.
    pub fn partition(&self) -> Partition {
        Partition::new(&self.meshes, &self.instances())
    }
}

fn append<T>(items: &mut Vec<T>, item: T) -> usize {
    items.push(item);
    items.len() - 1
}
