//! Which meshes have to be built: one for each distinct mesh, skin and set of morph weights.

use std::collections::HashMap;

use super::hierarchy::NodeVisit;
use super::schema::{Document, Integer, Mesh};
use crate::read::error::ReadError;

/// A mesh as some nodes show it.
pub(super) struct PosedMesh<'a> {
    pub mesh: Integer,
    pub weights: &'a [f64],
    /// Whether the weights are a node's, and not the mesh's.
    pub has_own_weights: bool,
    pub skin: Option<Integer>,
}

pub(super) struct PosedMeshes<'a> {
    /// These are in the order of first use.
    pub distinct: Vec<PosedMesh<'a>>,
    /// For each node of the document that shows a mesh, an index into `distinct`.
    pub of_node: Vec<Option<usize>>,
}

impl<'a> PosedMeshes<'a> {
    pub fn new(
        visits: &[NodeVisit<'a>],
        document: &'a Document,
        poses_skins: bool,
    ) -> Result<Self, ReadError> {
        let bits = |weights: &[f64]| Vec::from_iter(weights.iter().map(|weight| weight.to_bits()));
        let mut poses = Self { distinct: Vec::new(), of_node: vec![None; document.nodes.len()] };
        // Meshes that are written alike are all built as the first of them.
        let mut originals = vec![None; document.meshes.len()];
        let mut by_content = HashMap::new();
        let mut numbers = HashMap::new();
        for NodeVisit { index, node, .. } in visits {
            let Some(mesh) = node.mesh else { continue };
            if poses.of_node[index.0].is_some() {
                continue;
            }
            let Mesh { primitives, weights } = document.get(mesh)?;
            let mesh = *originals[mesh.0].get_or_insert_with(|| {
                *by_content.entry((primitives, bits(weights))).or_insert(mesh)
            });
            let skin = node.skin.filter(|_| poses_skins);
            let key = (mesh, skin, node.weights.as_deref().map(bits).unwrap_or_default());
            let number = *numbers.entry(key).or_insert(poses.distinct.len());
            if number == poses.distinct.len() {
                let weights = node.weights.as_ref().unwrap_or(weights);
                let has_own_weights = node.weights.is_some();
                poses.distinct.push(PosedMesh { mesh, weights, has_own_weights, skin });
            }
            poses.of_node[index.0] = Some(number);
        }
        Ok(poses)
    }
}
