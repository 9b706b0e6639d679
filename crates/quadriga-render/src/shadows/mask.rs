//! Samples a shadow map at the surface of every pixel.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, Vec2, Vec4};
use quadriga::Result;
use quadriga::gpu::{Access, Binding, Blend, Format, Gpu, GraphicsDesc, ImageDesc, Pipeline, Rect};
use quadriga::graph::{Graph, ImageId, Region};

use super::Beam;
use crate::full_screen;
use crate::programs::Program;
use crate::projection::Projection;
use crate::shaders;
use crate::stations::Station;

pub(super) const PASS: &str = "shadow mask";
pub(super) const PIXELS_IN_A_WORD: u32 = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Settings {
    rows: [Vec4; 3],
    rays: Vec4,
    texel_scale: Vec2,
    texel_offset: Vec2,
    side: f32,
    light_bias: f32,
    eye_bias: f32,
    last_column: u32,
}

impl Settings {
    fn new(camera: &Projection, Beam { lens: light, side, .. }: &Beam) -> Self {
        // A few roundings of a distance, which for the sun are as large as a texel.
        const ROUNDING: f64 = 4e-7;
        let (scale, rays) = (camera.lens.unit / light.unit, camera.rays());
        let turn = light.axes.transpose() * camera.lens.axes * scale;
        let (offset, [low, high]) = (light.to_view(camera.lens.eye), light.field);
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

pub(crate) fn mask_pipeline(gpu: &Gpu, is_cube: bool) -> Result<Pipeline> {
    let shader = shaders::parse("mask.wgsl", include_str!("mask.wgsl"))?;
    let desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, "mask");
    Ok(gpu.graphics_pipeline(
        &desc.constant("IS_CUBE", is_cube).color(Format::R32Uint, Blend::Replace),
    )?)
}

/// The words of a mask that hold these pixels.
pub(crate) fn mask_region(pixels: &Region) -> Region {
    let words = |rect: &Rect| {
        let (left, right) = (rect.x / PIXELS_IN_A_WORD, rect.right().div_ceil(PIXELS_IN_A_WORD));
        Rect::new(left, rect.y, right - left, rect.height)
    };
    pixels.rects().iter().map(words).collect()
}

/// The mask of a map, for `region` of the camera's `depth`.
pub(super) fn add(
    graph: &mut Graph,
    station: &Station,
    (map, beam): (ImageId, &Beam),
    (depth, camera): (ImageId, &Projection),
    region: &Region,
) -> ImageId {
    let [width, height] = camera.size;
    let desc = ImageDesc::new(Format::R32Uint, width.div_ceil(PIXELS_IN_A_WORD), height);
    let (mask, words) = (graph.image("shadow mask", desc), mask_region(region));
    graph.restrict(mask, &words);
    let pipeline = station.programs.get(Program::ShadowMask { is_cube: beam.is_cube }).clone();
    let (settings, sampler) =
        (Settings::new(camera, beam), station.resident.fixtures.nearest.clone());
    (graph.pass(PASS).on(station.resident.index))
        .read_region(depth, region)
        .read(map)
        .write_as(mask, Access::COLOR_TARGET)
        .record(move |pass| {
            let [depth, map] = [pass.image(depth)?, pass.image(map)?].map(Binding::Image);
            pass.set_pipeline(&pipeline)?;
            pass.bind(0, &[depth, map, Binding::Sampler(&sampler)])?;
            pass.push(&settings)?;
            full_screen::draw(pass, &words)
        });
    mask
}
