//! A scene divided among processes, each of which holds a share of its geometry.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use crate::partition::{EMPTY_SHARE, WHOLE_SHARE};
use crate::{AlphaMode, Bounds, Mesh, Node, Outline, Scene};

/// How many more indices a share may hold than the whole, because its instances keep different
/// chunks.
const MAX_COPIED_INDICES: usize = 1 << 24;

/// The chunks of a mesh that an instance keeps.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct MeshSubset {
    mesh: usize,
    chunks: Vec<usize>,
}

impl Scene {
    /// Its outline, which after [`join`](Self::join) is the outline of the whole scene.
    pub fn outline(&self) -> Outline {
        let mut chunks = self.meshes.iter().flat_map(|mesh| &mesh.chunks);
        self.whole.clone().unwrap_or_else(|| Outline {
            bounds: self.bounds(),
            is_reflective: self.materials.iter().any(|material| material.needs_reflections()),
            is_blended: chunks
                .any(|chunk| self.materials[chunk.material].alpha_mode == AlphaMode::Blend),
            cameras: self.cameras.clone(),
            lights: self.lights.clone(),
            source_files: self.source_files.iter().map(OsString::from).collect(),
        })
    }

    /// Makes it one of the shares that have these outlines, in their order, its own included. It
    /// then has the cameras, the lights, the bounds and the source files of the whole.
    ///
    /// Call it once, when the geometry is complete: later changes reach neither its bounds nor its
    /// outline, and outlines of joined scenes would each bring all the lights.
    pub fn join(&mut self, shares: impl IntoIterator<Item = Outline>) {
        let mut whole = Outline::default();
        for share in shares {
            whole.bounds = whole.bounds.into_iter().chain(share.bounds).reduce(Bounds::union);
            whole.is_reflective |= share.is_reflective;
            whole.is_blended |= share.is_blended;
            whole.cameras.extend(share.cameras);
            whole.lights.extend(share.lights);
            whole.source_files.extend(share.source_files);
        }
        self.cameras = whole.cameras.clone();
        self.lights = whole.lights.clone();
        self.source_files = whole.source_files.iter().map(PathBuf::from).collect();
        self.source_files.sort();
        self.whole = Some(whole);
    }

    /// Drops all but a compact share of the geometry, of which `0.0..1.0` is all. Adjacent shares
    /// hold each chunk once. Only the one that starts at 0 keeps the cameras and lights.
    ///
    /// A [swarm](Self::swarm) cannot be divided, so the first share is then all of the scene.
    pub fn keep_share(&mut self, share: Range<f64>) {
        let is_first = share.start <= 0.0 && !share.is_empty();
        let share = match self.swarm {
            Some(_) if is_first => WHOLE_SHARE,
            Some(_) => EMPTY_SHARE,
            None => share,
        };
        if share == WHOLE_SHARE {
            return;
        }
        if !is_first {
            self.cameras = Vec::new();
            self.lights = Vec::new();
            self.swarm = None;
        }
        let partition = self.partition();
        let mut mesh_nodes: Vec<_> =
            self.nodes.iter_mut().filter(|node| node.mesh.is_some()).collect();
        let mut kept = vec![Vec::new(); mesh_nodes.len()];
        for (piece, _) in partition.slice(share).filter(|(_, clusters)| clusters.start == 0) {
            let piece = partition.pieces()[piece];
            kept[piece.instance as usize].push(piece.chunk as usize);
        }
        // Instances that keep the same chunks still share their mesh.
        let mut subsets = BTreeMap::new();
        for (node, mut chunks) in mesh_nodes.iter_mut().zip(kept) {
            chunks.sort_unstable();
            let mesh = node.mesh.filter(|_| !chunks.is_empty());
            let next = subsets.len();
            node.mesh =
                mesh.map(|mesh| *subsets.entry(MeshSubset { mesh, chunks }).or_insert(next));
        }
        let size = |mesh: usize, chunk: usize| self.meshes[mesh].chunks[chunk].indices.len();
        let wanted = subsets
            .keys()
            .flat_map(|MeshSubset { mesh, chunks }| chunks.iter().map(|&chunk| size(*mesh, chunk)));
        let held =
            self.meshes.iter().flat_map(|mesh| &mesh.chunks).map(|chunk| chunk.indices.len());
        if wanted.sum::<usize>() > held.sum::<usize>() + MAX_COPIED_INDICES {
            return self.place_chunks_singly(subsets);
        }
        let mut old = std::mem::replace(&mut self.meshes, vec![Mesh::default(); subsets.len()]);
        let mut subsets = subsets.into_iter().peekable();
        while let Some((MeshSubset { mesh, chunks }, number)) = subsets.next() {
            let origin = old[mesh].origin;
            let chunks = if subsets.peek().is_some_and(|(next, _)| next.mesh == mesh) {
                chunks.iter().map(|&chunk| old[mesh].chunks[chunk].clone()).collect()
            } else {
                let all = std::mem::take(&mut old[mesh].chunks).into_iter().enumerate();
                all.filter(|(nth, _)| chunks.binary_search(nth).is_ok())
                    .map(|(_, chunk)| chunk)
                    .collect()
            };
            self.meshes[number] = Mesh { origin, chunks };
        }
    }

    /// Makes a mesh of each chunk that is kept, and a node for each use of it, so that none is
    /// copied. A node's mesh is the number of one of the `subsets`.
    fn place_chunks_singly(&mut self, subsets: BTreeMap<MeshSubset, usize>) {
        let old = std::mem::take(&mut self.meshes);
        let mut singles = BTreeMap::new();
        let mut meshes_of_subset = vec![Vec::new(); subsets.len()];
        for (MeshSubset { mesh, chunks }, number) in subsets {
            let single = |chunk: usize| {
                *singles.entry((mesh, chunk)).or_insert_with(|| {
                    let chunks = vec![old[mesh].chunks[chunk].clone()];
                    self.meshes.push(Mesh { origin: old[mesh].origin, chunks });
                    self.meshes.len() - 1
                })
            };
            meshes_of_subset[number] = chunks.into_iter().map(single).collect();
        }
        for parent in 0..self.nodes.len() {
            let Some(subset) = self.nodes[parent].mesh.take() else { continue };
            let child = |&mesh| Node { parent: Some(parent), mesh: Some(mesh), ..Node::default() };
            self.nodes.extend(meshes_of_subset[subset].iter().map(child));
        }
    }
}
