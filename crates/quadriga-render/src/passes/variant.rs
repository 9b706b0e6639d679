use quadriga::Result;
use quadriga::gpu::{self, Blend, Compare, Gpu, GraphicsDesc, Pipeline, VertexFormat};
use quadriga_scene::{AlphaMode, Chunk, Normals, Scene, Topology};

use super::{SURFACE_FORMAT, TRANSPARENT_FORMAT};
use crate::look::Look;
use crate::resident::{SLOTS, Streams};
use crate::shaders::Shaders;

/// Single pixels would leave a sparse cloud all but invisible. Culling's margins allow for this.
const POINT_PIXELS: f32 = 2.0;
/// The shadow filter compares a point with texels up to two across and two down, and a curved
/// surface needs a little more.
const SHADOW_BIAS_TEXELS: f32 = 4.5;

/// What a pass draws geometry for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    /// Colour and depth.
    Forward,
    Depth,
    /// Colour, where the depth is already there.
    AfterDepth,
    /// Depth, and the surface for deferred lighting.
    Surfaces,
    Shadow,
    /// The nearest transparent surface.
    FirstPeel,
    /// The nearest behind the last.
    NextPeel,
    /// The sum of all behind the last.
    Remaining,
}

/// Which shader source a chunk needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Vertices {
    pub has_colors: bool,
    pub is_textured: bool,
    pub is_body: bool,
}

/// What a geometry pipeline is built for. Each pays only for what its chunks have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variant {
    topology: Topology,
    normals: Normals,
    pub streams: Streams,
    textures: [bool; SLOTS.len()],
    see_through: bool,
    pub is_blended: bool,
    is_body: bool,
}

impl Variant {
    pub fn of(chunk: &Chunk, scene: &Scene, is_body: bool) -> Self {
        let (material, streams) = (&scene.materials[chunk.material], Streams::of(chunk));
        Self {
            topology: chunk.topology,
            normals: chunk.normals,
            streams,
            textures: SLOTS
                .each_ref()
                .map(|slot| streams.is_textured() && (slot.of)(material).is_some()),
            see_through: material.alpha_mode != AlphaMode::Opaque,
            is_blended: material.alpha_mode == AlphaMode::Blend,
            is_body,
        }
    }

    pub fn corners(self) -> u32 {
        self.topology.corners() as u32
    }

    pub fn vertices(self) -> Vertices {
        let (has_colors, is_textured) = (self.streams.colors, self.streams.is_textured());
        Vertices { has_colors, is_textured, is_body: self.is_body }
    }

    /// `has_holes` says that a material of the user's may discard.
    pub fn pipeline(
        self,
        gpu: &Gpu,
        shaders: &Shaders,
        (stage, look): (Stage, &Look),
        has_holes: bool,
    ) -> Result<Pipeline> {
        let fragment = match stage {
            Stage::Forward | Stage::AfterDepth => Some("shade_forward"),
            Stage::Depth | Stage::Shadow => (self.see_through || has_holes).then_some("cut_holes"),
            Stage::Surfaces => Some("store_surface"),
            Stage::FirstPeel => Some("peel_first"),
            Stage::NextPeel => Some("peel_next"),
            Stage::Remaining => Some("add_remaining"),
        };
        let shader = shaders.geometry(self.vertices());
        let desc = match fragment {
            Some(entry) => look.constants(self.shaded(shader, entry)),
            None => GraphicsDesc::new(shader, "place_position").vertex_buffer(&POSITION_AND_NORMAL),
        };
        let desc = desc.point_size(POINT_PIXELS).topology(match self.topology {
            Topology::Triangles => gpu::Topology::Triangles,
            Topology::Lines => gpu::Topology::Lines,
            Topology::Points => gpu::Topology::Points,
        });
        let replacing = |format| desc.clone().color(format, Blend::Replace);
        Ok(gpu.graphics_pipeline(&match stage {
            Stage::Forward => replacing(look.format).depth(Compare::Greater),
            Stage::Depth => desc.depth(Compare::Greater),
            Stage::AfterDepth => replacing(look.format).depth_test(Compare::GreaterOrEqual),
            Stage::Surfaces => replacing(SURFACE_FORMAT).depth(Compare::Greater),
            Stage::Shadow => desc.depth(Compare::Greater).depth_bias(SHADOW_BIAS_TEXELS),
            Stage::FirstPeel | Stage::NextPeel => {
                replacing(TRANSPARENT_FORMAT).depth(Compare::Greater)
            }
            Stage::Remaining => desc.color(TRANSPARENT_FORMAT, Blend::Add),
        })?)
    }

    /// With all of its attributes, and the switches of its surface.
    fn shaded<'a>(self, shader: &'a gpu::Shader, fragment: &'a str) -> GraphicsDesc<'a> {
        let vertex = match (self.streams.colors, self.streams.is_textured()) {
            (false, false) => "place_plain",
            (true, false) => "place_colored",
            (false, true) => "place_textured",
            (true, true) => "place_colored_textured",
        };
        let mut desc = GraphicsDesc::new(shader, vertex)
            .fragment(shader, fragment)
            .constant("IS_SURFACE", self.topology == Topology::Triangles)
            .constant("IS_FLAT", self.normals == Normals::Flat)
            .constant("IS_LIT", self.normals != Normals::None)
            .constant("IS_SEE_THROUGH", self.see_through)
            .vertex_buffer(&POSITION_AND_NORMAL);
        if self.streams.colors {
            desc = desc.vertex_buffer(&[(2, VertexFormat::Unorm8x4)]);
        }
        if self.streams.is_textured() {
            desc = desc
                .vertex_buffer(&[(3, VertexFormat::Float2)])
                .vertex_buffer(&[(4, VertexFormat::Float2)]);
            for (slot, present) in SLOTS.iter().zip(self.textures) {
                desc = desc.constant(slot.switch, present);
            }
        }
        desc
    }
}

const POSITION_AND_NORMAL: [(u32, VertexFormat); 2] =
    [(0, VertexFormat::Float3), (1, VertexFormat::Snorm16x2)];
