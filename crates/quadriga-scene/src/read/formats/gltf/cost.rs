//! What a document would take to read, counted from its JSON before any of it is allocated.
//!
//! References that lead nowhere count as nothing here. They are reported where they are followed.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::num::Saturating;

use super::accessor::most_without_view;
use super::hierarchy::{NodeVisit, instance_accessors};
use super::meshopt;
use super::posed_meshes::PosedMesh;
use super::primitive::{POSITION, declared_size, expected_corners};
use super::schema::{Accessor, BufferView, Document, Integer, Primitive, Skin};
use crate::build::MAX_INDICES;
use crate::read::error::ReadError;
use crate::read::limits;

/// The most nodes and instances in a file of any size.
const MAX_NODES: u64 = 1 << 24;
/// A primitive takes about as much as this many vertices, however small it is.
const PRIMITIVE_OVERHEAD: u64 = 32;
/// The vertices and indices that a byte of Draco data may stand for. A flat grid reaches 3,400.
const DRACO_ELEMENTS_PER_BYTE: u64 = 8192;
/// The most vertices and indices by which Draco data may raise the limit of a file of no size.
const DRACO_ELEMENTS: u64 = 1 << 25;
/// How much each byte of the file adds to [`DRACO_ELEMENTS`].
const DRACO_ELEMENTS_PER_FILE_BYTE: u64 = 64;
/// How many primitives may use the same Draco data at that rate.
const DRACO_USES: u64 = 4;

/// Counts come from the file, so their sums and products could overflow.
type Count = Saturating<u64>;

fn count(number: usize) -> Count {
    Saturating(number as u64)
}

#[derive(Default)]
pub(super) struct ReadCost {
    /// The nodes of the scene, with the one that stands for the file.
    nodes: Count,
    name_bytes: Count,
    /// The sum of the primitives' [declared sizes](declared_size).
    declared: Count,
    elements: Count,
    elements_without_data: Count,
    reads: Count,
    meshopt_bytes: Count,
}

/// What one pose of a mesh adds to a [`ReadCost`].
#[derive(Default)]
struct MeshCost {
    poses: Count,
    declared: Count,
    elements: Count,
    elements_without_data: Count,
    reads: Count,
    /// The further reads if it is skinned.
    skin_reads: Count,
    /// The further reads for each morph target that has a weight.
    target_reads: Vec<Count>,
    /// The sum of `target_reads` at the mesh's own weights.
    default_morph_reads: Count,
    draco: Vec<DracoPrimitive>,
}

/// A primitive that is packed by Draco.
struct DracoPrimitive {
    view: Integer,
    elements: Count,
}

impl ReadCost {
    /// Fails if the scene is too much for a file with `data_size` bytes of data.
    pub fn check(
        visits: &[NodeVisit],
        poses: &[PosedMesh],
        document: &Document,
        data_size: u64,
    ) -> Result<Self, ReadError> {
        let mut cost = Self { nodes: count(1), ..Self::default() };
        visits.iter().for_each(|visit| cost.add_node(visit, document));
        cost.add_meshes(poses, document, data_size)?;
        let packed = document.buffer_views.iter().flat_map(|view| &view.extensions.meshopt);
        cost.meshopt_bytes = packed.filter_map(meshopt::unpacked_size).map(count).sum();

        let declared = cost.declared.0;
        let nodes = cost.nodes.0;
        if declared > MAX_INDICES as u64 {
            return Err(ReadError::file(format!(
                "its accessors count {declared} vertices or indices; the limit is {MAX_INDICES}"
            )));
        }
        limits::NODES.check(nodes, data_size)?;
        if nodes > MAX_NODES {
            let cause = format!("it has {nodes} nodes and instances; the limit is {MAX_NODES}");
            return Err(ReadError::file(cause));
        }
        limits::NAME_BYTES.check(cost.name_bytes.0, data_size)?;
        limits::ELEMENTS_WITHOUT_DATA.check(cost.elements_without_data.0, data_size)?;
        limits::ELEMENTS.check(cost.elements.0, data_size)?;
        limits::READS.check(cost.reads.0, data_size)?;
        limits::MESHOPT_BYTES.check(cost.meshopt_bytes.0, data_size)?;
        Ok(cost)
    }

    pub fn nodes(&self) -> usize {
        self.nodes.0 as usize
    }

    pub fn declared(&self) -> usize {
        self.declared.0 as usize
    }

    fn add_node(&mut self, NodeVisit { node, .. }: &NodeVisit, document: &Document) {
        self.nodes += 1;
        self.name_bytes += count(node.name.as_ref().map_or(0, String::len));
        if let (Some(_), Some(instancing)) = (node.mesh, &node.extensions.instancing) {
            let first = instance_accessors(instancing).next();
            self.nodes += count(first.map_or(1, |index| usable_count(index, document)));
            self.reads += sparse_values(instance_accessors(instancing), document);
        }
    }

    fn add_meshes(
        &mut self,
        poses: &[PosedMesh],
        document: &Document,
        data_size: u64,
    ) -> Result<(), ReadError> {
        let mut meshes: BTreeMap<Integer, MeshCost> = BTreeMap::new();
        let mut skins = HashSet::new();
        for posed in poses {
            let mesh = meshes.entry(posed.mesh).or_default();
            if mesh.poses == count(0) {
                let source = &document.meshes[posed.mesh.0];
                source
                    .primitives
                    .iter()
                    .try_for_each(|primitive| mesh.add_primitive(primitive, document))?;
                mesh.default_morph_reads = mesh.morph_reads(&source.weights);
            }
            mesh.poses += 1;
            self.declared += mesh.declared;
            self.elements += mesh.elements;
            self.elements_without_data += mesh.elements_without_data;
            self.reads += mesh.reads;
            self.reads += match posed.has_own_weights {
                true => mesh.morph_reads(posed.weights),
                false => mesh.default_morph_reads,
            };
            if let Some(skin) = posed.skin {
                self.reads += mesh.skin_reads;
                skins.insert(skin);
            }
        }
        let skins = skins.into_iter().filter_map(|skin| document.get::<Skin>(skin).ok());
        self.reads += sparse_values(skins.filter_map(|skin| skin.inverse_bind_matrices), document);
        self.elements -= draco_allowance(meshes.values(), document, data_size);
        Ok(())
    }
}

impl MeshCost {
    fn add_primitive(
        &mut self,
        primitive: &Primitive,
        document: &Document,
    ) -> Result<(), ReadError> {
        let Primitive { attributes, indices, targets, extensions, .. } = primitive;
        let declared = declared_size(primitive, document)?;
        self.declared += count(declared);

        let positions = attributes.get(POSITION).and_then(|&index| accessor(index, document));
        let size = match (&extensions.draco, indices.or(attributes.get(POSITION).copied())) {
            (None, Some(index)) => {
                let size = usable_count(index, document);
                if let Some(Accessor { buffer_view: None, .. }) = accessor(index, document) {
                    let given = sparse_values([index], document);
                    self.elements_without_data += count(size) - given;
                }
                size
            }
            _ => declared,
        };
        let corners = count(expected_corners(primitive, size));
        let vertices = corners.min(count(positions.map_or(0, |positions| positions.count.0)));
        self.elements += corners + vertices + Saturating(PRIMITIVE_OVERHEAD);
        if let Some(draco) = &extensions.draco {
            self.draco
                .push(DracoPrimitive { view: draco.buffer_view, elements: corners + vertices });
            self.reads += count(unpacked_size(draco.buffer_view, document));
        }

        // Draco data may have more vertices than its accessors count, but no more than corners.
        let vertices = if extensions.draco.is_some() { corners } else { vertices };
        let reads_per_accessor = vertices + Saturating(PRIMITIVE_OVERHEAD);
        self.reads += sparse_values(attributes.values().chain(indices).copied(), document);
        let joint_sets = attributes.keys().filter(|name| name.starts_with("JOINTS_")).count();
        // Each set is two accessors, and blends four matrices for a vertex.
        self.skin_reads += count(4 * joint_sets) * reads_per_accessor;
        self.reads += count(targets.len());
        self.target_reads.resize(self.target_reads.len().max(targets.len()), count(0));
        for (reads, target) in self.target_reads.iter_mut().zip(targets) {
            *reads += count(target.len()) * reads_per_accessor;
            *reads += sparse_values(target.values().copied(), document);
        }
        Ok(())
    }

    fn morph_reads(&self, weights: &[f64]) -> Count {
        let weighted = self.target_reads.iter().zip(weights).filter(|(_, weight)| **weight != 0.0);
        weighted.map(|(&reads, _)| reads).sum()
    }
}

/// The elements that the file holds as Draco data, which packs them far tighter than other data.
fn draco_allowance<'a>(
    meshes: impl Iterator<Item = &'a MeshCost>,
    document: &Document,
    data_size: u64,
) -> Count {
    #[derive(Default)]
    struct Uses {
        total: Count,
        largest: Count,
    }
    let mut views: HashMap<Integer, Uses> = HashMap::new();
    for mesh in meshes {
        for &DracoPrimitive { view, elements } in &mesh.draco {
            let uses = views.entry(view).or_default();
            uses.total += mesh.poses * elements;
            uses.largest = uses.largest.max(elements);
        }
    }
    // Views that overlap name the same data again, so of those only the first counts.
    let mut views: Vec<(&BufferView, Integer, Uses)> = (views.into_iter())
        .filter_map(|(index, uses)| Some((document.get(index).ok()?, index, uses)))
        .collect();
    views.sort_unstable_by_key(|(view, index, _)| (view.buffer, view.byte_offset, *index));
    let mut allowance = count(0);
    let mut free_from = (Integer(0), 0);
    let mut bytes_left = Saturating(data_size);
    for (view, _, uses) in views {
        let start = view.byte_offset.0;
        let bytes = view.byte_length.0;
        if (view.buffer, start) < free_from || count(bytes) > bytes_left {
            continue;
        }
        free_from = (view.buffer, start + bytes);
        bytes_left -= count(bytes);
        let held = count(bytes) * Saturating(DRACO_ELEMENTS_PER_BYTE);
        allowance += uses.total.min(uses.largest * Saturating(DRACO_USES)).min(held);
    }
    allowance.min(Saturating(DRACO_ELEMENTS + DRACO_ELEMENTS_PER_FILE_BYTE * data_size))
}

fn accessor(index: Integer, document: &Document) -> Option<&Accessor> {
    document.get(index).ok()
}

/// An accessor's count, or zero if opening it will fail because its data cannot hold so many.
fn usable_count(index: Integer, document: &Document) -> usize {
    let Some(accessor) = accessor(index, document) else { return 0 };
    let most = match accessor.buffer_view {
        Some(view) => unpacked_size(view, document),
        None => most_without_view(accessor.sparse.as_ref().map_or(0, |sparse| sparse.count.0)),
    };
    if accessor.count.0 <= most { accessor.count.0 } else { 0 }
}

fn unpacked_size(view: Integer, document: &Document) -> usize {
    document.get(view).map_or(0, |view: &BufferView| match &view.extensions.meshopt {
        Some(packed) => meshopt::unpacked_size(packed).unwrap_or(0),
        None => view.byte_length.0,
    })
}

/// How many values are read and sorted each time that these accessors are opened.
fn sparse_values(accessors: impl IntoIterator<Item = Integer>, document: &Document) -> Count {
    let sparse = |index| accessor(index, document)?.sparse.as_ref();
    accessors.into_iter().filter_map(sparse).map(|sparse| count(sparse.count.0)).sum()
}
