//! Samples a shadow map at the surface of every pixel.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, Vec2, Vec4};
use quadriga::Result;
use quadriga::gpu::{Access, Binding, Blend, Format, Gpu, GraphicsDesc, ImageDesc, Pipeline};
use quadriga::graph::{Graph, ImageId, Region};

use super::mask_layout::{self, PIXELS_IN_A_WORD};
use super::view::ShadowView;
use crate::pipeline_cache::PipelineId;
use crate::projection::Projection;
use crate::resident::PreparedGpu;
use crate::{full_screen, shaders};

pub(super) const PASS: &str = "shadow mask";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct MaskConstants {
    rows: [Vec4; 3],
    rays: Vec4,
    texel_scale: Vec2,
    texel_offset: Vec2,
    side: f32,
    light_bias: f32,
    eye_bias: f32,
    last_column: u32,
}

impl MaskConstants {
    fn new(camera: &Projection, ShadowView { frustum: light, side, .. }: &ShadowView) -> Self {
        // This allows for a few roundings of a distance, which for the sun are as large as a texel.
        const ROUNDING: f64 = 4e-7;
        let scale = camera.frustum.unit / light.unit;
        let rays = camera.rays();
        let turn = light.axes.transpose() * camera.frustum.axes * scale;
        let offset = light.to_view(camera.frustum.eye);
        let [low, high] = light.field;
        let texel = (high - low) / f64::from(*side);
        Self {
            rows: [0, 1, 2].map(|axis| turn.row(axis).extend(offset[axis]).as_vec4()),
            rays,
            texel_scale: (DVec2::new(1.0, -1.0) / texel).as_vec2(),
            texel_offset: (DVec2::new(-low.x, high.y) / texel).as_vec2(),
            side: *side as f32,
            light_bias: (1.5 * texel.max_element() + ROUNDING) as f32,
            // Rasterisers snap vertices by up to a sixteenth of a pixel.
            eye_bias: ((0.25 * f64::from(rays.x) + ROUNDING) * scale) as f32,
            last_column: camera.size[0] - 1,
        }
    }
}

pub(crate) fn pipeline(gpu: &Gpu, is_cube: bool) -> Result<Pipeline> {
    let shader = shaders::parse("mask.wgsl", include_str!("mask.wgsl"))?;
    let desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, "mask");
    Ok(gpu.graphics_pipeline(
        &desc.constant("IS_CUBE", is_cube).color(Format::R32Uint, Blend::Replace),
    )?)
}

/// Makes the mask of a shadow map, for `region` of the camera's `depth`.
pub(super) fn add(
    graph: &mut Graph,
    prepared: &PreparedGpu,
    map: ImageId,
    shadow_view: &ShadowView,
    depth: ImageId,
    camera: &Projection,
    region: &Region,
) -> ImageId {
    let [width, height] = camera.size;
    let desc = ImageDesc::new(Format::R32Uint, width.div_ceil(PIXELS_IN_A_WORD), height);
    let mask = graph.image("shadow mask", desc);
    let words = mask_layout::words_of(region);
    graph.restrict(mask, &words);
    let pipeline =
        prepared.pipelines.get(PipelineId::ShadowMask { is_cube: shadow_view.is_cube }).clone();
    let push_constants = MaskConstants::new(camera, shadow_view);
    let sampler = prepared.resident.lighting.nearest_sampler.clone();
    (graph.pass(PASS).on(prepared.resident.index))
        .read_region(depth, region)
        .read(map)
        .write_as(mask, Access::COLOR_TARGET)
        .record(move |pass| {
            let [depth, map] = [pass.image(depth)?, pass.image(map)?].map(Binding::Image);
            pass.set_pipeline(&pipeline)?;
            pass.bind(0, &[depth, map, Binding::Sampler(&sampler)])?;
            pass.push(&push_constants)?;
            full_screen::draw(pass, &words)
        });
    mask
}
