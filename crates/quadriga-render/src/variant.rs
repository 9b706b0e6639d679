//! What decides the shader, and so the pipeline, that draws a chunk.

use quadriga_scene::{AlphaMode, Chunk, Normals, Scene, Topology};

use crate::texture_slots::TEXTURE_SLOTS;

/// Which attributes a chunk has besides positions and normals. Each has a buffer of its own, so
/// that a plain scan pays for none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VertexStreams {
    pub colors: bool,
    /// How many sets of texture coordinates.
    pub uv_sets: usize,
}

impl VertexStreams {
    pub fn of(chunk: &Chunk) -> Self {
        let uv_sets = [&chunk.uvs, &chunk.second_uvs].iter().filter(|uvs| !uvs.is_empty()).count();
        Self { colors: !chunk.colors.is_empty(), uv_sets }
    }

    pub fn is_textured(self) -> bool {
        self.uv_sets > 0
    }
}

/// Which shader source a chunk needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VertexKind {
    pub has_colors: bool,
    pub is_textured: bool,
    /// Whether it is a body of a swarm, which the simulation places.
    pub is_body: bool,
}

/// What a geometry pipeline is built for. Each pays only for what its chunks have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ShaderVariant {
    pub topology: Topology,
    pub normals: Normals,
    pub streams: VertexStreams,
    /// Whether the material has a texture in each of the [`TEXTURE_SLOTS`].
    pub textures: [bool; TEXTURE_SLOTS.len()],
    /// Whether fragments are discarded by their alpha.
    pub is_alpha_tested: bool,
    pub is_blended: bool,
    is_body: bool,
}

impl ShaderVariant {
    pub fn of(chunk: &Chunk, scene: &Scene, is_body: bool) -> Self {
        let material = &scene.materials[chunk.material];
        let streams = VertexStreams::of(chunk);
        Self {
            topology: chunk.topology,
            normals: chunk.normals,
            streams,
            textures: TEXTURE_SLOTS
                .each_ref()
                .map(|slot| streams.is_textured() && (slot.texture_of)(material).is_some()),
            is_alpha_tested: material.alpha_mode != AlphaMode::Opaque,
            is_blended: material.alpha_mode == AlphaMode::Blend,
            is_body,
        }
    }

    /// The number of indices in a primitive.
    pub fn corners(self) -> u32 {
        self.topology.corners() as u32
    }

    pub fn vertex_kind(self) -> VertexKind {
        let has_colors = self.streams.colors;
        let is_textured = self.streams.is_textured();
        VertexKind { has_colors, is_textured, is_body: self.is_body }
    }
}
