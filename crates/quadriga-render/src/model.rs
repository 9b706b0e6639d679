use std::ops::Range;

use quadriga_scene::{Aabb, Chunk, Instance, Partition, Scene};

use crate::passes::Variant;

/// A scene with what every frame needs to know of it.
pub(crate) struct Model {
    pub scene: Scene,
    pub instances: Vec<Instance>,
    pub partition: Partition,
    /// In the partition's order.
    pub pieces: Vec<Piece>,
    /// The diagonal of its bounds, or 0.
    pub size: f64,
    /// Every chunk once, as its mesh and its position there.
    chunks: Vec<(usize, usize)>,
}

/// One chunk of one instance, with all that a frame reads of it in one place.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub instance: usize,
    /// Its number among all of the scene's chunks.
    pub chunk: usize,
    pub material: usize,
    pub variant: Variant,
    pub primitives: u32,
    pub bounds: Aabb,
}

impl Model {
    pub fn new(scene: Scene) -> Self {
        let (mut chunks, mut first_chunks) = (Vec::new(), Vec::new());
        for (index, mesh) in scene.meshes.iter().enumerate() {
            first_chunks.push(chunks.len());
            chunks.extend((0..mesh.chunks.len()).map(|position| (index, position)));
        }
        let (instances, partition) = (scene.instances(), scene.partition());
        let pieces = partition.pieces().iter().map(|piece| {
            let (instance, position) = (piece.instance as usize, piece.chunk as usize);
            let chunk = &scene.meshes[instances[instance].mesh].chunks[position];
            Piece {
                instance,
                chunk: first_chunks[instances[instance].mesh] + position,
                material: chunk.material,
                variant: Variant::of(chunk, &scene),
                primitives: chunk.primitive_count() as u32,
                bounds: chunk.bounds,
            }
        });
        let size = scene.bounds().map_or(0.0, |bounds| bounds.size().length());
        Self { pieces: pieces.collect(), instances, partition, size, chunks, scene }
    }

    pub fn chunk_count(&self) -> usize {
        self.chunks.len()
    }

    pub fn chunk(&self, number: usize) -> &Chunk {
        let (mesh, position) = self.chunks[number];
        &self.scene.meshes[mesh].chunks[position]
    }

    /// The numbers of the chunks that a share of the data draws, each once and in order.
    pub fn chunks_in(&self, data: Range<f64>) -> Vec<usize> {
        let pieces = self.partition.slice(data).map(|(piece, _)| &self.pieces[piece]);
        let mut numbers: Vec<usize> = pieces.map(|piece| piece.chunk).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}
