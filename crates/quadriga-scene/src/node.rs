//! The nodes of the scene graph, and the instances that they flatten to.

use glam::DAffine3;

/// A node of the scene graph.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    /// The name; may be empty.
    pub name: String,
    /// The index of an earlier node.
    pub parent: Option<usize>,
    /// The transform from this node's coordinates to its parent's.
    pub transform: DAffine3,
    /// An index into [`Scene::meshes`](crate::Scene::meshes).
    pub mesh: Option<usize>,
}

impl Node {
    /// A node with no parent that places `mesh`.
    pub fn new(name: impl Into<String>, mesh: usize, transform: DAffine3) -> Self {
        Self { name: name.into(), parent: None, transform, mesh: Some(mesh) }
    }
}

/// One appearance of a mesh in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Instance {
    /// An index into [`Scene::meshes`](crate::Scene::meshes).
    pub mesh: usize,
    /// The transform from the mesh's stored positions to the world. It includes
    /// [`Mesh::origin`](crate::Mesh::origin).
    pub transform: DAffine3,
}
