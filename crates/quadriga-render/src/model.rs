use std::ops::Range;

use quadriga_scene::{Chunk, Instance, Partition, Piece, Scene};

/// A scene with what every frame needs to know of it.
pub(crate) struct Model {
    pub scene: Scene,
    pub instances: Vec<Instance>,
    pub partition: Partition,
    /// The diagonal of its bounds, or 0.
    pub size: f64,
    /// Every chunk once, as its mesh and its position there.
    chunks: Vec<(usize, usize)>,
    /// For each mesh, the number of its first chunk.
    first_chunks: Vec<usize>,
}

impl Model {
    pub fn new(scene: Scene) -> Self {
        let (mut chunks, mut first_chunks) = (Vec::new(), Vec::new());
        for (index, mesh) in scene.meshes.iter().enumerate() {
            first_chunks.push(chunks.len());
            chunks.extend((0..mesh.chunks.len()).map(|position| (index, position)));
        }
        Self {
            instances: scene.instances(),
            partition: scene.partition(),
            size: scene.bounds().map_or(0.0, |bounds| bounds.size().length()),
            chunks,
            first_chunks,
            scene,
        }
    }

    pub fn chunk_count(&self) -> usize {
        self.chunks.len()
    }

    pub fn chunk(&self, number: usize) -> &Chunk {
        let (mesh, position) = self.chunks[number];
        &self.scene.meshes[mesh].chunks[position]
    }

    /// The number of the chunk that a piece draws.
    pub fn chunk_of(&self, piece: Piece) -> usize {
        self.first_chunks[self.instances[piece.instance as usize].mesh] + piece.chunk as usize
    }

    /// The numbers of the chunks that a share of the data draws, each once and in order.
    pub fn chunks_in(&self, data: Range<f64>) -> Vec<usize> {
        let pieces = self.partition.slice(data).map(|(piece, _)| self.partition.pieces()[piece]);
        let mut numbers: Vec<usize> = pieces.map(|piece| self.chunk_of(piece)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}
