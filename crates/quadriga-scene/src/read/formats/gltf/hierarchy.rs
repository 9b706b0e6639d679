//! The nodes of the default scene, checked and put in order.

use glam::{DAffine3, DMat4, DQuat, DVec3};

use super::accessor::AccessorReader;
use super::buffers::Buffers;
use super::schema::{Document, Entry, Instancing, Integer, Node, Scene};
use crate::read::error::ReadError;

/// How often nodes may be met again through second parents, which glTF forbids but exporters write.
const MAX_REPEATS: usize = 1 << 18;

/// One appearance of a node.
pub(super) struct NodeVisit<'a> {
    pub index: Integer,
    pub node: &'a Node,
    /// The index of its parent's visit, which is an earlier one.
    pub parent: Option<usize>,
    pub transform: DAffine3,
    pub to_world: DAffine3,
}

pub(super) struct Hierarchy<'a> {
    /// These are depth first, in the file's order.
    pub visits: Vec<NodeVisit<'a>>,
    /// There is one for every node of the document, whether or not the scene shows it.
    pub to_world: Vec<DAffine3>,
}

impl<'a> Hierarchy<'a> {
    pub fn new(document: &'a Document) -> Result<Self, ReadError> {
        let mut parents = vec![0usize; document.nodes.len()];
        for &child in document.nodes.iter().flat_map(|node| &node.children) {
            document.get::<Node>(child)?;
            parents[child.0] += 1;
        }
        let orphans: Vec<Integer> =
            (0..parents.len()).filter(|&node| parents[node] == 0).map(Integer).collect();
        let to_world = place_all(document, orphans.clone(), parents)?;
        let roots = match document.scene {
            _ if document.scenes.is_empty() => &orphans,
            index => &document.get::<Scene>(index.unwrap_or_default())?.nodes,
        };
        Ok(Self { visits: visit(document, roots)?, to_world })
    }
}

/// Places each node once all its parents are placed (Kahn, 1962), which those on a cycle never are.
fn place_all(
    document: &Document,
    mut ready: Vec<Integer>,
    mut waiting: Vec<usize>,
) -> Result<Vec<DAffine3>, ReadError> {
    let mut to_world = vec![DAffine3::IDENTITY; waiting.len()];
    while let Some(Integer(index)) = ready.pop() {
        let node = &document.nodes[index];
        to_world[index] *= local_transform(node);
        for &child in &node.children {
            to_world[child.0] = to_world[index];
            waiting[child.0] -= 1;
            ready.extend((waiting[child.0] == 0).then_some(child));
        }
    }
    match waiting.iter().position(|&parents| parents > 0) {
        Some(index) => Err(Node::error(Integer(index), "its parents form a cycle")),
        None => Ok(to_world),
    }
}

fn visit<'a>(document: &'a Document, roots: &[Integer]) -> Result<Vec<NodeVisit<'a>>, ReadError> {
    let mut visits: Vec<NodeVisit> = Vec::new();
    let mut pending: Vec<(Integer, Option<usize>)> =
        roots.iter().rev().map(|&root| (root, None)).collect();
    let mut met = 0;
    while let Some((index, parent)) = pending.pop() {
        let node: &Node = document.get(index)?;
        met += 1;
        if met > document.nodes.len() + MAX_REPEATS {
            return Err(Node::error(
                index,
                "it is reached along too many paths; a node has one parent",
            ));
        }
        if node.extensions.visibility.as_ref().is_some_and(|node| node.visible == Some(false)) {
            continue;
        }
        let transform = local_transform(node);
        let to_world = parent.map_or(transform, |parent| visits[parent].to_world * transform);
        check_range(index, &to_world)?;
        pending.extend(node.children.iter().rev().map(|&child| (child, Some(visits.len()))));
        visits.push(NodeVisit { index, node, parent, transform, to_world });
    }
    Ok(visits)
}

/// Refuses a transform that a GPU cannot hold.
fn check_range(node: Integer, transform: &DAffine3) -> Result<(), ReadError> {
    if !transform.as_affine3a().is_finite() {
        return Err(Node::error(node, "its transform is not finite"));
    }
    Ok(())
}

fn local_transform(node: &Node) -> DAffine3 {
    let parts = compose(node.translation, node.rotation, node.scale);
    // Some exporters write an identity matrix beside the parts.
    match node.matrix.as_deref().map(DMat4::from_cols_array) {
        Some(matrix) if matrix != DMat4::IDENTITY => DAffine3::from_mat4(matrix),
        _ => parts,
    }
}

fn compose(
    translation: Option<[f64; 3]>,
    rotation: Option<[f64; 4]>,
    scale: Option<[f64; 3]>,
) -> DAffine3 {
    let rotation = rotation.map(DQuat::from_array).filter(|turn| turn.length_squared() != 0.0);
    DAffine3::from_scale_rotation_translation(
        scale.map_or(DVec3::ONE, DVec3::from),
        rotation.map_or(DQuat::IDENTITY, DQuat::normalize),
        translation.map_or(DVec3::ZERO, DVec3::from),
    )
}

/// The accessors of `EXT_mesh_gpu_instancing` that are read. The first gives the count.
pub(super) fn instance_accessors(instancing: &Instancing) -> impl Iterator<Item = Integer> {
    let names = ["TRANSLATION", "ROTATION", "SCALE"];
    names.into_iter().filter_map(|name| instancing.attributes.get(name).copied())
}

/// Passes each transform of `EXT_mesh_gpu_instancing` to `place`.
pub(super) fn instances(
    visit: &NodeVisit,
    instancing: &Instancing,
    buffers: &Buffers,
    mut place: impl FnMut(DAffine3),
) -> Result<(), ReadError> {
    let open = |name: &str, width| {
        instancing
            .attributes
            .get(name)
            .map(|&index| AccessorReader::open(index, width, buffers))
            .transpose()
    };
    let parts = [open("TRANSLATION", 3)?, open("ROTATION", 4)?, open("SCALE", 3)?];
    let count = parts.iter().flatten().next().map_or(Ok(1), AccessorReader::backed_count)?;
    parts.iter().flatten().try_for_each(|values| values.require_count(count))?;
    let [translations, rotations, scales] = parts.each_ref().map(Option::as_ref);
    let instance = |nth| {
        let transform = compose(
            translations.map(|values| values.get(nth)),
            rotations.map(|values| values.get(nth)),
            scales.map(|values| values.get(nth)),
        );
        check_range(visit.index, &(visit.to_world * transform)).map(|()| place(transform))
    };
    (0..count).try_for_each(instance)
}
