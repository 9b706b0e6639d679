use quadriga::gpu::{self, Blend, Compare, Gpu, GraphicsDesc, Pipeline, VertexFormat};
use quadriga::{Layer, Result};
use quadriga_scene::{AlphaMode, Chunk, Normals, Scene, Topology};

use super::Shaders;
use crate::resident::{SLOTS, Streams};

/// Single pixels would leave a sparse cloud all but invisible. Culling's margins allow for this.
const POINT_PIXELS: f32 = 2.0;

/// What a forward pipeline is built for. Each pays only for what its chunks have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variant {
    topology: Topology,
    normals: Normals,
    pub streams: Streams,
    textures: [bool; SLOTS.len()],
    see_through: bool,
}

impl Variant {
    pub fn of(chunk: &Chunk, scene: &Scene) -> Self {
        let (material, streams) = (&scene.materials[chunk.material], Streams::of(chunk));
        Self {
            topology: chunk.topology,
            normals: chunk.normals,
            streams,
            textures: SLOTS
                .each_ref()
                .map(|slot| streams.is_textured() && (slot.of)(material).is_some()),
            see_through: material.alpha_mode != AlphaMode::Opaque,
        }
    }

    pub fn corners(self) -> u32 {
        self.topology.corners() as u32
    }

    pub fn pipeline(self, gpu: &Gpu, shaders: &Shaders) -> Result<Pipeline> {
        let (vertex, fragment) = match (self.streams.colors, self.streams.is_textured()) {
            (false, false) => ("place_plain", "shade_plain"),
            (true, false) => ("place_colored", "shade_colored"),
            (false, true) => ("place_textured", "shade_textured"),
            (true, true) => ("place_colored_textured", "shade_textured"),
        };
        let mut desc = GraphicsDesc::new(&shaders.forward, vertex)
            .fragment(&shaders.forward, fragment)
            .topology(match self.topology {
                Topology::Triangles => gpu::Topology::Triangles,
                Topology::Lines => gpu::Topology::Lines,
                Topology::Points => gpu::Topology::Points,
            })
            .point_size(POINT_PIXELS)
            .constant("IS_SURFACE", self.topology == Topology::Triangles)
            .constant("IS_FLAT", self.normals == Normals::Flat)
            .constant("IS_LIT", self.normals != Normals::None)
            .constant("IS_SEE_THROUGH", self.see_through)
            .vertex_buffer(&[(0, VertexFormat::Float3), (1, VertexFormat::Snorm16x2)])
            .color(Layer::COLOR_FORMAT, Blend::Replace)
            .depth(Compare::Greater);
        if self.streams.colors {
            desc = desc.vertex_buffer(&[(2, VertexFormat::Unorm8x4)]);
        }
        if self.streams.is_textured() {
            desc = desc
                .vertex_buffer(&[(3, VertexFormat::Float2)])
                .vertex_buffer(&[(4, VertexFormat::Float2)]);
        }
        for (slot, present) in SLOTS.iter().zip(self.textures) {
            desc = desc.constant(slot.switch, present);
        }
        Ok(gpu.graphics_pipeline(&desc)?)
    }
}
