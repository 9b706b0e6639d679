//! Which meshes have to be built: one for each distinct mesh, skin and set of morph weights.

use std::collections::HashMap;

use super::hierarchy::Visit;
use super::schema::{Document, Mesh, Whole};
use crate::read::error::ReadError;

/// A mesh as some nodes show it.
pub(super) struct Posed<'a> {
    pub mesh: Whole,
    pub weights: &'a [f64],
    /// Whether the weights are a node's, and not the mesh's.
    pub has_own_weights: bool,
    pub skin: Option<Whole>,
}

pub(super) struct Poses<'a> {
    /// In the order of first use.
    pub distinct: Vec<Posed<'a>>,
    /// For each node of the document that shows a mesh, an index into `distinct`.
    pub of_node: Vec<Option<usize>>,
}

impl<'a> Poses<'a> {
    pub fn new(
        visits: &[Visit<'a>],
        document: &'a Document,
        poses_skins: bool,
    ) -> Result<Self, ReadError> {
        let bits = |weights: &[f64]| Vec::from_iter(weights.iter().map(|weight| weight.to_bits()));
        let mut poses = Self { distinct: Vec::new(), of_node: vec![None; document.nodes.len()] };
        // Meshes that are written alike are all built as the first of them.
        let mut originals = vec![None; document.meshes.len()];
        let mut by_content = HashMap::new();
        let mut numbers = HashMap::new();
        for Visit { index, node, .. } in visits {
            let (Some(mesh), None) = (node.mesh, poses.of_node[index.0]) else { continue };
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
                poses.distinct.push(Posed { mesh, weights, has_own_weights, skin });
            }
            poses.of_node[index.0] = Some(number);
        }
        Ok(poses)
    }
}
