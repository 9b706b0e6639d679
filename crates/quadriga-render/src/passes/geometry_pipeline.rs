//! Builds the pipeline that draws one shader variant in one phase.

use quadriga::Result;
use quadriga::gpu::{self, Blend, Compare, Gpu, GraphicsDesc, Pipeline, VertexFormat};
use quadriga_scene::{Normals, Topology};

use crate::draw_phase::{DrawPhase, GBUFFER_FORMAT, TRANSPARENT_FORMAT};
use crate::pipeline_key::PipelineKey;
use crate::shaders::Shaders;
use crate::texture_slots::TEXTURE_SLOTS;
use crate::variant::ShaderVariant;

/// Single pixels would leave a sparse cloud all but invisible. Culling's margins allow for this.
const POINT_PIXELS: f32 = 2.0;
/// The shadow filter compares a point with texels up to two across and two down, and a curved
/// surface needs a little more.
const SHADOW_BIAS_TEXELS: f32 = 4.5;

pub(crate) fn build(
    gpu: &Gpu,
    shaders: &Shaders,
    variant: ShaderVariant,
    phase: DrawPhase,
    key: &PipelineKey,
    material_may_discard: bool,
) -> Result<Pipeline> {
    let fragment = match phase {
        DrawPhase::Forward | DrawPhase::ForwardAfterPrepass => Some("shade_forward"),
        DrawPhase::DepthPrepass | DrawPhase::Shadow => {
            (variant.is_alpha_tested || material_may_discard).then_some("cut_holes")
        }
        DrawPhase::GBuffer => Some("store_surface"),
        DrawPhase::FirstPeel => Some("peel_first"),
        DrawPhase::NextPeel => Some("peel_next"),
        DrawPhase::RemainingLayers => Some("add_remaining"),
    };
    let shader = shaders.geometry(variant.vertex_kind());
    let desc = match fragment {
        Some(entry) => key.specialize(with_surface(variant, shader, entry)),
        None => GraphicsDesc::new(shader, "place_position").vertex_buffer(&POSITION_AND_NORMAL),
    };
    let desc = desc.point_size(POINT_PIXELS).topology(match variant.topology {
        Topology::Triangles => gpu::Topology::Triangles,
        Topology::Lines => gpu::Topology::Lines,
        Topology::Points => gpu::Topology::Points,
    });
    let replacing = |format| desc.clone().color(format, Blend::Replace);
    Ok(gpu.graphics_pipeline(&match phase {
        DrawPhase::Forward => replacing(key.format).depth(Compare::Greater),
        DrawPhase::DepthPrepass => desc.depth(Compare::Greater),
        DrawPhase::ForwardAfterPrepass => replacing(key.format).depth_test(Compare::GreaterOrEqual),
        DrawPhase::GBuffer => replacing(GBUFFER_FORMAT).depth(Compare::Greater),
        DrawPhase::Shadow => desc.depth(Compare::Greater).depth_bias(SHADOW_BIAS_TEXELS),
        DrawPhase::FirstPeel | DrawPhase::NextPeel => {
            replacing(TRANSPARENT_FORMAT).depth(Compare::Greater)
        }
        DrawPhase::RemainingLayers => desc.color(TRANSPARENT_FORMAT, Blend::Add),
    })?)
}

/// Describes a pipeline that reads every attribute, and evaluates the surface in `fragment`.
fn with_surface<'a>(
    variant: ShaderVariant,
    shader: &'a gpu::Shader,
    fragment: &'a str,
) -> GraphicsDesc<'a> {
    let vertex = match (variant.streams.colors, variant.streams.is_textured()) {
        (false, false) => "place_plain",
        (true, false) => "place_colored",
        (false, true) => "place_textured",
        (true, true) => "place_colored_textured",
    };
    let mut desc = GraphicsDesc::new(shader, vertex)
        .fragment(shader, fragment)
        .constant("IS_SURFACE", variant.topology == Topology::Triangles)
        .constant("IS_FLAT", variant.normals == Normals::Flat)
        .constant("IS_LIT", variant.normals != Normals::None)
        .constant("IS_SEE_THROUGH", variant.is_alpha_tested)
        .vertex_buffer(&POSITION_AND_NORMAL);
    if variant.streams.colors {
        desc = desc.vertex_buffer(&[(2, VertexFormat::Unorm8x4)]);
    }
    if variant.streams.is_textured() {
        desc = desc
            .vertex_buffer(&[(3, VertexFormat::Float2)])
            .vertex_buffer(&[(4, VertexFormat::Float2)]);
        for (slot, present) in TEXTURE_SLOTS.iter().zip(variant.textures) {
            desc = desc.constant(slot.override_name, present);
        }
    }
    desc
}

const POSITION_AND_NORMAL: [(u32, VertexFormat); 2] =
    [(0, VertexFormat::Float3), (1, VertexFormat::Snorm16x2)];
