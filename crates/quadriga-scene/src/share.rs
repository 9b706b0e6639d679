//! A scene divided among processes, each of which holds a share of its geometry.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{AlphaMode, Bounds, Camera, Light, Mesh, Node, Scene};

/// How many more indices a share may hold than the whole, because its instances keep different chunks.
const MAX_COPIED_INDICES: usize = 1 << 24;

/// What all shares of a scene must know of it, to be seen and lit alike.
///
/// Its serialised form is for processes of one version, and not to be stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outline {
    /// See [`Scene::bounds`].
    pub bounds: Option<Bounds>,
    /// Whether a material [needs reflections](crate::Material::needs_reflections).
    pub is_reflective: bool,
    /// Whether any geometry is blended.
    pub is_blended: bool,
    cameras: Vec<Camera>,
    lights: Vec<Light>,
    /// Not paths, because serde refuses a path that is not UTF-8.
    source_files: BTreeSet<OsString>,
}

impl Scene {
    /// Its outline, which after [`join`](Self::join) is that of the whole.
    pub fn outline(&self) -> Outline {
        let mut chunks = self.meshes.iter().flat_map(|mesh| &mesh.chunks);
        self.whole.clone().unwrap_or_else(|| Outline {
            bounds: self.bounds(),
            is_reflective: self.materials.iter().any(|material| material.needs_reflections()),
            is_blended: chunks.any(|it| self.materials[it.material].alpha_mode == AlphaMode::Blend),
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
        (self.cameras, self.lights) = (whole.cameras.clone(), whole.lights.clone());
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
            Some(_) => 0.0..f64::from(is_first),
            None => share,
        };
        if share == (0.0..1.0) {
            return;
        }
        if !is_first {
            (self.cameras, self.lights, self.swarm) = (Vec::new(), Vec::new(), None);
        }
        let partition = self.partition();
        let mut placing: Vec<_> = self.nodes.iter_mut().filter(|it| it.mesh.is_some()).collect();
        let mut kept = vec![Vec::new(); placing.len()];
        for (piece, _) in partition.slice(share).filter(|(_, clusters)| clusters.start == 0) {
            let piece = partition.pieces()[piece];
            kept[piece.instance as usize].push(piece.chunk as usize);
        }
        // Instances that keep the same chunks still share their mesh.
        let mut cuts = BTreeMap::new();
        for (node, mut chunks) in placing.iter_mut().zip(kept) {
            chunks.sort_unstable();
            let (mesh, next) = (node.mesh.filter(|_| !chunks.is_empty()), cuts.len());
            node.mesh = mesh.map(|mesh| *cuts.entry((mesh, chunks)).or_insert(next));
        }
        let size = |mesh: usize, chunk: usize| self.meshes[mesh].chunks[chunk].indices.len();
        let wanted =
            cuts.keys().flat_map(|(mesh, chunks)| chunks.iter().map(|&it| size(*mesh, it)));
        let held = self.meshes.iter().flat_map(|mesh| &mesh.chunks).map(|it| it.indices.len());
        if wanted.sum::<usize>() > held.sum::<usize>() + MAX_COPIED_INDICES {
            return self.place_chunks_singly(cuts);
        }
        let mut old = std::mem::replace(&mut self.meshes, vec![Mesh::default(); cuts.len()]);
        let mut cuts = cuts.into_iter().peekable();
        while let Some(((mesh, chunks), number)) = cuts.next() {
            let origin = old[mesh].origin;
            let chunks = if cuts.peek().is_some_and(|((next, _), _)| *next == mesh) {
                chunks.iter().map(|&chunk| old[mesh].chunks[chunk].clone()).collect()
            } else {
                let all = std::mem::take(&mut old[mesh].chunks).into_iter().enumerate();
                all.filter_map(|(nth, chunk)| chunks.binary_search(&nth).ok().and(Some(chunk)))
                    .collect()
            };
            self.meshes[number] = Mesh { origin, chunks };
        }
    }

    /// Makes a mesh of each chunk that is kept, and a node for each use of it, so that none is
    /// copied. Nodes name the numbers in `cuts`, whose keys are a mesh and some of its chunks.
    fn place_chunks_singly(&mut self, cuts: BTreeMap<(usize, Vec<usize>), usize>) {
        let old = std::mem::take(&mut self.meshes);
        let mut singles = BTreeMap::new();
        let mut meshes_of_cut = vec![Vec::new(); cuts.len()];
        for ((mesh, chunks), number) in cuts {
            let single = |chunk: usize| {
                *singles.entry((mesh, chunk)).or_insert_with(|| {
                    let chunks = vec![old[mesh].chunks[chunk].clone()];
                    self.meshes.push(Mesh { origin: old[mesh].origin, chunks });
                    self.meshes.len() - 1
                })
            };
            meshes_of_cut[number] = chunks.into_iter().map(single).collect();
        }
        for parent in 0..self.nodes.len() {
            let Some(cut) = self.nodes[parent].mesh.take() else { continue };
            let child = |&mesh| Node { parent: Some(parent), mesh: Some(mesh), ..Node::default() };
            self.nodes.extend(meshes_of_cut[cut].iter().map(child));
        }
    }
}
