//! Draws egui's meshes as a pass of the frame's graph. The overlay has one texture, its font atlas.

use std::ops::Range;

use anyhow::Result;
use bytemuck::cast_slice;
use egui::epaint::{ImageData, Primitive, Vertex};
use egui::{ClippedPrimitive, Color32, TextureId, TexturesDelta};
use quadriga::Layer;
use quadriga::gpu::{
    Access, Barrier, Binding, Blend, Buffer, Direction, Format, Gpu, GraphicsDesc, Image,
    ImageCopy, ImageDesc, Pipeline, Rect, Sampler, SamplerDesc, Shader, Wrap,
};
use quadriga::graph::{Graph, ImageId};

/// The longest side that egui may give the font atlas.
pub const MAX_ATLAS_SIDE: usize = 2048;
/// egui always gives its font atlas this ID.
const FONT_TEXTURE: TextureId = TextureId::Managed(0);

pub struct OverlayRenderer {
    gpu: Gpu,
    pipeline: Pipeline,
    sampler: Sampler,
    /// The atlas in host memory, to which egui's changes are applied.
    atlas: Vec<Color32>,
    atlas_size: [usize; 2],
    /// The atlas on the GPU, or `None` if it is still to be uploaded.
    atlas_image: Option<Image>,
}

/// One frame's overlay, ready to be added to its graph.
pub struct OverlayPass {
    gpu: usize,
    pipeline: Pipeline,
    sampler: Sampler,
    atlas: Option<Image>,
    /// The atlas's pixels, if this pass has to upload them.
    atlas_upload: Option<Buffer>,
    /// Each triangle has three of its own, so there is no index buffer.
    vertices: Vec<Vertex>,
    draws: Vec<OverlayDraw>,
    pixels_per_point: f32,
}

struct OverlayDraw {
    scissor: Rect,
    vertices: Range<u32>,
}

impl OverlayRenderer {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let shader = Shader::wgsl("overlay.wgsl", include_str!("overlay.wgsl"))?;
        let desc = GraphicsDesc::new(&shader, "vertex_main")
            .fragment(&shader, "fragment_main")
            .color(Layer::COLOR_FORMAT, Blend::Over);
        Ok(Self {
            gpu: gpu.clone(),
            pipeline: gpu.graphics_pipeline(&desc)?,
            sampler: gpu.sampler(SamplerDesc::default().wrap(Wrap::Clamp, Wrap::Clamp))?,
            atlas: Vec::new(),
            atlas_size: [0; 2],
            atlas_image: None,
        })
    }

    /// Makes its resources again on `gpu`. The next pass uploads the atlas.
    pub fn recreate_on(&mut self, gpu: &Gpu) -> Result<()> {
        let fresh = Self::new(gpu)?;
        *self =
            Self { atlas: std::mem::take(&mut self.atlas), atlas_size: self.atlas_size, ..fresh };
        Ok(())
    }

    pub fn prepare(
        &mut self,
        changes: &mut TexturesDelta,
        meshes: Vec<ClippedPrimitive>,
        pixels_per_point: f32,
    ) -> Result<OverlayPass> {
        let atlas_upload = self.update_atlas(changes)?;
        let mut vertices = Vec::new();
        let mut draws = Vec::new();
        for ClippedPrimitive { clip_rect, primitive } in meshes {
            let Primitive::Mesh(mesh) = primitive else { continue };
            let first = vertices.len() as u32;
            let clip = clip_rect * pixels_per_point;
            vertices.extend(mesh.indices.iter().map(|&index| mesh.vertices[index as usize]));
            let [left, top, right, bottom] =
                [clip.min.x, clip.min.y, clip.max.x, clip.max.y].map(|edge| edge.round() as u32);
            let scissor =
                Rect::new(left, top, right.saturating_sub(left), bottom.saturating_sub(top));
            draws.push(OverlayDraw { scissor, vertices: first..vertices.len() as u32 });
        }
        Ok(OverlayPass {
            gpu: self.gpu.index(),
            pipeline: self.pipeline.clone(),
            sampler: self.sampler.clone(),
            atlas: self.atlas_image.clone(),
            atlas_upload,
            vertices,
            draws,
            pixels_per_point,
        })
    }

    /// Applies egui's changes, and returns the pixels to upload if there are any. Frames in flight
    /// still sample the old image, so a change makes a new one.
    fn update_atlas(&mut self, changes: &mut TexturesDelta) -> Result<Option<Buffer>> {
        let deltas = changes.set.remove(&FONT_TEXTURE).unwrap_or_default();
        changes.clear();
        for delta in &deltas {
            let ImageData::Color(patch) = &delta.image;
            // A change with no position replaces the whole atlas.
            let Some([x, y]) = delta.pos else {
                self.atlas = patch.pixels().to_vec();
                self.atlas_size = patch.resolution();
                continue;
            };
            for (row, pixels) in patch.pixels().chunks(patch.resolution()[0].max(1)).enumerate() {
                let start = (y + row) * self.atlas_size[0] + x;
                self.atlas[start..][..pixels.len()].copy_from_slice(pixels);
            }
        }
        if deltas.is_empty() && (self.atlas_image.is_some() || self.atlas.is_empty()) {
            return Ok(None);
        }
        let [width, height] = self.atlas_size.map(|side| side as u32);
        let desc = ImageDesc::new(Format::Rgba8Unorm, width, height);
        let bytes = cast_slice(&self.atlas);
        self.atlas_image =
            Some(self.gpu.image("font atlas", desc, Access::SAMPLED | Access::COPY_DESTINATION)?);
        let buffer = self.gpu.host_buffer("font atlas", desc.bytes(), Direction::Upload)?;
        buffer.write(|memory| memory[..bytes.len()].copy_from_slice(bytes))?;
        Ok(Some(buffer))
    }
}

impl OverlayPass {
    /// Adds the passes that draw the overlay over `picture`.
    pub fn add_to(mut self, graph: &mut Graph, picture: ImageId) {
        let Some(atlas) = self.atlas.clone() else { return };
        let Some(desc) = graph.desc(picture) else { return };
        if let Some(pixels) = self.atlas_upload.take() {
            let atlas = atlas.clone();
            graph.pass("overlay fonts").on(self.gpu).always().in_order().record(move |pass| {
                pass.image_barrier(&atlas, Barrier::first(Access::COPY_DESTINATION))?;
                pass.copy_buffer_to_image(
                    &pixels,
                    &atlas,
                    &[ImageCopy::packed(atlas.desc().rect(), 0)],
                )?;
                Ok(pass.image_barrier(
                    &atlas,
                    Barrier::new(Access::COPY_DESTINATION, Access::SAMPLED),
                )?)
            });
        }
        if self.vertices.is_empty() {
            return;
        }
        let size_in_points =
            [desc.width, desc.height].map(|side| side as f32 / self.pixels_per_point);
        graph.pass("overlay").on(self.gpu).draw_to(picture).in_order().record(move |pass| {
            pass.set_pipeline(&self.pipeline)?;
            pass.bind(
                0,
                &[
                    Binding::Bytes(cast_slice(&self.vertices)),
                    Binding::Image(&atlas),
                    Binding::Sampler(&self.sampler),
                ],
            )?;
            pass.push(&size_in_points)?;
            for draw in &self.draws {
                pass.set_scissor(draw.scissor)?;
                pass.draw(draw.vertices.clone(), 0..1)?;
            }
            Ok(())
        });
    }
}
