//! Draws egui's meshes as a pass of the frame's graph. The overlay has one texture, its font atlas.

use std::ops::Range;

use anyhow::Result;
use bytemuck::cast_slice;
use egui::epaint::{ImageData, Primitive, Vertex};
use egui::{ClippedPrimitive, Color32, TexturesDelta};
use quadriga::Layer;
use quadriga::gpu::{
    Access, Barrier, Binding, Blend, Buffer, Direction, Format, Gpu, GraphicsDesc, Image,
    ImageCopy, ImageDesc, Pipeline, Rect, Sampler, SamplerDesc, Shader, Wrap,
};
use quadriga::graph::{Graph, ImageId};

pub const ATLAS_SIDE: usize = 2048;

pub struct Painter {
    gpu: Gpu,
    pipeline: Pipeline,
    sampler: Sampler,
    atlas: Vec<Color32>,
    atlas_size: [usize; 2],
    uploaded: Option<Image>,
}

/// One frame's overlay, ready to be added to its graph.
pub struct Paint {
    gpu: usize,
    pipeline: Pipeline,
    sampler: Sampler,
    atlas: Option<Image>,
    /// The atlas's pixels, if it is new.
    upload: Option<Buffer>,
    /// Three for each triangle.
    vertices: Vec<Vertex>,
    /// Each with its clipping rectangle.
    draws: Vec<(Rect, Range<u32>)>,
    pixels_per_point: f32,
}

impl Painter {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let shader = Shader::wgsl("paint.wgsl", include_str!("paint.wgsl"))?;
        let desc = GraphicsDesc::new(&shader, "place")
            .fragment(&shader, "shade")
            .color(Layer::COLOR_FORMAT, Blend::Over);
        Ok(Self {
            gpu: gpu.clone(),
            pipeline: gpu.graphics_pipeline(&desc)?,
            sampler: gpu.sampler(SamplerDesc::default().wrap(Wrap::Clamp, Wrap::Clamp))?,
            atlas: Vec::new(),
            atlas_size: [0; 2],
            uploaded: None,
        })
    }

    pub fn move_to(&mut self, gpu: &Gpu) -> Result<()> {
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
    ) -> Result<Paint> {
        let upload = self.update_atlas(changes)?;
        let (mut vertices, mut draws) = (Vec::new(), Vec::new());
        for ClippedPrimitive { clip_rect, primitive } in meshes {
            let Primitive::Mesh(mesh) = primitive else { continue };
            let (first, clip) = (vertices.len() as u32, clip_rect * pixels_per_point);
            vertices.extend(mesh.indices.iter().map(|&index| mesh.vertices[index as usize]));
            let [left, top, right, bottom] =
                [clip.min.x, clip.min.y, clip.max.x, clip.max.y].map(|edge| edge.round() as u32);
            draws.push((
                Rect::new(left, top, right.saturating_sub(left), bottom.saturating_sub(top)),
                first..vertices.len() as u32,
            ));
        }
        let (gpu, pipeline, sampler) =
            (self.gpu.index(), self.pipeline.clone(), self.sampler.clone());
        Ok(Paint {
            gpu,
            pipeline,
            sampler,
            atlas: self.uploaded.clone(),
            upload,
            vertices,
            draws,
            pixels_per_point,
        })
    }

    /// Frames in flight still sample the old atlas, so a change makes a new one.
    fn update_atlas(&mut self, changes: &mut TexturesDelta) -> Result<Option<Buffer>> {
        let deltas = changes.set.remove(&Default::default()).unwrap_or_default();
        changes.clear();
        for delta in &deltas {
            let (ImageData::Color(patch), width) = (&delta.image, self.atlas_size[0]);
            let Some([x, y]) = delta.pos else {
                (self.atlas, self.atlas_size) = (patch.pixels().to_vec(), patch.resolution());
                continue;
            };
            for (row, pixels) in patch.pixels().chunks(patch.resolution()[0].max(1)).enumerate() {
                self.atlas[(y + row) * width + x..][..pixels.len()].copy_from_slice(pixels);
            }
        }
        if deltas.is_empty() && (self.uploaded.is_some() || self.atlas.is_empty()) {
            return Ok(None);
        }
        let [width, height] = self.atlas_size.map(|side| side as u32);
        let (desc, bytes) =
            (ImageDesc::new(Format::Rgba8Unorm, width, height), cast_slice(&self.atlas));
        self.uploaded =
            Some(self.gpu.image("font atlas", desc, Access::SAMPLED | Access::COPY_DESTINATION)?);
        let buffer = self.gpu.host_buffer("font atlas", desc.bytes(), Direction::Upload)?;
        buffer.write(|memory| memory[..bytes.len()].copy_from_slice(bytes))?;
        Ok(Some(buffer))
    }
}

impl Paint {
    pub fn add(mut self, graph: &mut Graph, picture: ImageId) {
        let (Some(atlas), Some(desc)) = (self.atlas.clone(), graph.desc(picture)) else { return };
        if let Some((pixels, atlas)) = self.upload.take().zip(self.atlas.clone()) {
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
            for (clip, vertices) in &self.draws {
                pass.set_scissor(*clip)?;
                pass.draw(vertices.clone(), 0..1)?;
            }
            Ok(())
        });
    }
}
