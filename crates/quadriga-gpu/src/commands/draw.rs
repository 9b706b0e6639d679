use std::ops::Range;

use ash::vk;

use super::Commands;
use super::bind::Bound;
use crate::error::require;
use crate::pipeline::Targets;
use crate::{Access, Buffer, Error, Image, Rect, Result};

/// What a target holds when drawing begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Load {
    /// What it held before.
    Keep,
    /// This value. A depth target takes the first component.
    Clear([f32; 4]),
    /// Anything: every pixel will be drawn.
    Undefined,
}

/// An image to draw to. Its format says whether it takes colour or depth.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Attachment<'a> {
    /// The image, prepared by a barrier for [`Access::COLOR_TARGET`] or [`Access::DEPTH_TARGET`].
    pub image: &'a Image,
    /// What it holds at first.
    pub load: Load,
    /// Whether anything needs the result afterwards.
    pub store: bool,
}

impl<'a> Attachment<'a> {
    /// A target whose result is stored.
    pub fn new(image: &'a Image, load: Load) -> Self {
        Self { image, load, store: true }
    }
}

/// Which triangles are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cull {
    /// None.
    #[default]
    None,
    /// Those that face away.
    Back,
    /// Those that face the viewer.
    Front,
}

/// The width of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexType {
    /// 16 bits.
    U16,
    /// 32 bits.
    U32,
}

/// The arguments of one indexed draw, laid out as an indirect buffer holds them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct DrawIndexed {
    /// How many indices are read.
    pub index_count: u32,
    /// How many instances are drawn.
    pub instance_count: u32,
    /// The first index that is read.
    pub first_index: u32,
    /// What is added to each index.
    pub vertex_offset: i32,
    /// The number of the first instance.
    pub first_instance: u32,
}

pub(super) struct Drawing {
    pub targets: Targets,
    area: Rect,
    vertex_buffers: usize,
    /// How many indices the bound index buffer holds.
    indices: Option<u64>,
}

fn clear_value(value: [f32; 4], image: crate::Format) -> vk::ClearValue {
    if image.is_depth() {
        let depth = if value[0] >= 0.0 { value[0].min(1.0) } else { 0.0 };
        vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil: 0 } }
    } else if image.is_integer() {
        vk::ClearValue { color: vk::ClearColorValue { uint32: value.map(|part| part as u32) } }
    } else {
        vk::ClearValue { color: vk::ClearColorValue { float32: value } }
    }
}

impl Commands {
    /// Starts drawing to `attachments`, which have one size. The viewport is the whole of them, but
    /// only pixels in `area` are cleared or drawn.
    pub fn begin_drawing(&mut self, attachments: &[Attachment<'_>], area: Rect) -> Result<()> {
        self.outside_drawing("begin drawing")?;
        let first =
            attachments.first().ok_or_else(|| Error::Misuse("drawing needs a target".into()))?;
        let whole = first.image.desc().rect();
        require!(
            !area.is_empty() && whole.contains(area),
            "{area:?} is no part of {:?}",
            first.image
        );
        let (mut targets, mut colors, mut depth) = (Targets::default(), Vec::new(), None);
        for &Attachment { image, load, store } in attachments {
            let desc = image.desc();
            require!(
                desc.rect() == whole && desc.mip_levels == 1,
                "{image:?} is not one level of {}×{}",
                whole.width,
                whole.height
            );
            let access =
                if desc.format.is_depth() { Access::DEPTH_TARGET } else { Access::COLOR_TARGET };
            self.use_image(image, access)?;
            let info = vk::RenderingAttachmentInfo::default()
                .image_view(image.0.view)
                .image_layout(access.layout())
                .store_op(if store {
                    vk::AttachmentStoreOp::STORE
                } else {
                    vk::AttachmentStoreOp::DONT_CARE
                });
            let info = match load {
                Load::Keep => info.load_op(vk::AttachmentLoadOp::LOAD),
                Load::Undefined => info.load_op(vk::AttachmentLoadOp::DONT_CARE),
                Load::Clear(value) => info
                    .load_op(vk::AttachmentLoadOp::CLEAR)
                    .clear_value(clear_value(value, desc.format)),
            };
            if desc.format.is_depth() {
                require!(depth.replace(info).is_none(), "{image:?} is a second depth target");
                targets.depth = Some(desc.format);
            } else {
                colors.push(info);
                targets.colors.push(desc.format);
            }
        }
        require!(colors.len() <= 4, "drawing takes at most 4 colour targets");
        let mut info = vk::RenderingInfo::default()
            .render_area(area.to_vk())
            .layer_count(1)
            .color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }
        let viewport = vk::Viewport::default()
            .width(whole.width as f32)
            .height(whole.height as f32)
            .max_depth(1.0);
        // SAFETY: the targets are held, made for this use, and contain the area.
        unsafe {
            self.device().raw.cmd_begin_rendering(self.raw(), &info);
            self.device().raw.cmd_set_viewport(self.raw(), 0, &[viewport]);
        }
        self.drawing = Some(Drawing { targets, area, vertex_buffers: 0, indices: None });
        self.bound = Bound::default();
        self.set_scissor(area)?;
        self.set_facing(Cull::None, false)
    }

    /// Ends what [`begin_drawing`](Self::begin_drawing) began.
    pub fn end_drawing(&mut self) -> Result<()> {
        self.drawing()?;
        // SAFETY: drawing has begun.
        unsafe { self.device().raw.cmd_end_rendering(self.raw()) };
        (self.drawing, self.bound) = (None, Bound::default());
        Ok(())
    }

    /// Limits the draws that follow to the part of the drawing area inside `rect`.
    pub fn set_scissor(&mut self, rect: Rect) -> Result<()> {
        let inside = Some(self.drawing()?.area.intersection(rect)).filter(|rect| !rect.is_empty());
        // SAFETY: the buffer is drawing, and the rectangle is empty or inside the area.
        unsafe {
            self.device().raw.cmd_set_scissor(self.raw(), 0, &[inside.unwrap_or_default().to_vk()])
        };
        Ok(())
    }

    /// Sets which triangles are culled. They face the viewer if they run counter-clockwise in the
    /// picture, or clockwise if `mirrored`.
    pub fn set_facing(&mut self, cull: Cull, mirrored: bool) -> Result<()> {
        self.drawing()?;
        let cull = match cull {
            Cull::None => vk::CullModeFlags::NONE,
            Cull::Back => vk::CullModeFlags::BACK,
            Cull::Front => vk::CullModeFlags::FRONT,
        };
        let front =
            if mirrored { vk::FrontFace::CLOCKWISE } else { vk::FrontFace::COUNTER_CLOCKWISE };
        // SAFETY: the buffer is drawing, and every pipeline has these states dynamic.
        unsafe {
            self.device().raw.cmd_set_cull_mode(self.raw(), cull);
            self.device().raw.cmd_set_front_face(self.raw(), front);
        }
        Ok(())
    }

    /// Sets the vertex buffers, in the pipeline's order, each from a byte offset.
    pub fn set_vertex_buffers(&mut self, buffers: &[(&Buffer, u64)]) -> Result<()> {
        self.drawing()?;
        require!((1..=16).contains(&buffers.len()), "{} vertex buffers were given", buffers.len());
        let (mut raws, mut offsets) = ([vk::Buffer::null(); 16], [0; 16]);
        for (slot, &(buffer, offset)) in buffers.iter().enumerate() {
            require!(offset % 4 == 0, "the offset {offset} into {buffer:?} is not a multiple of 4");
            buffer.check_range(offset, 1)?;
            (raws[slot], offsets[slot]) = (self.use_buffer(buffer, Access::GEOMETRY)?, offset);
        }
        let count = buffers.len();
        // SAFETY: the buffers are held, made for this use, and larger than their offsets.
        unsafe {
            self.device().raw.cmd_bind_vertex_buffers(
                self.raw(),
                0,
                &raws[..count],
                &offsets[..count],
            )
        };
        self.drawing()?.vertex_buffers = count;
        Ok(())
    }

    /// Sets the index buffer, from a byte offset.
    pub fn set_index_buffer(
        &mut self,
        buffer: &Buffer,
        offset: u64,
        index: IndexType,
    ) -> Result<()> {
        self.drawing()?;
        let (index, size) = match index {
            IndexType::U16 => (vk::IndexType::UINT16, 2),
            IndexType::U32 => (vk::IndexType::UINT32, 4),
        };
        require!(
            offset.is_multiple_of(size),
            "the offset {offset} into {buffer:?} splits an index"
        );
        buffer.check_range(offset, size)?;
        let raw = self.use_buffer(buffer, Access::GEOMETRY)?;
        // SAFETY: the buffer is held and made for this use, and the offset is aligned and inside.
        unsafe { self.device().raw.cmd_bind_index_buffer(self.raw(), raw, offset, index) };
        self.drawing()?.indices = Some((buffer.size() - offset) / size);
        Ok(())
    }

    /// Draws `vertices` once for each of `instances`.
    pub fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) -> Result<()> {
        self.ready_to_draw(None)?;
        let [count, copies] = [&vertices, &instances].map(|range| range.len() as u32);
        // SAFETY: the pipeline has all its inputs; robust access bounds the vertex fetch.
        unsafe {
            self.device().raw.cmd_draw(self.raw(), count, copies, vertices.start, instances.start)
        };
        Ok(())
    }

    /// Draws from the index buffer.
    pub fn draw_indexed(&mut self, draw: DrawIndexed) -> Result<()> {
        let DrawIndexed { index_count, instance_count, first_index, vertex_offset, first_instance } =
            draw;
        self.ready_to_draw(Some(u64::from(first_index) + u64::from(index_count)))?;
        let device = &self.device().raw;
        // SAFETY: the pipeline has all its inputs, and the indices lie in their buffer.
        unsafe {
            device.cmd_draw_indexed(
                self.raw(),
                index_count,
                instance_count,
                first_index,
                vertex_offset,
                first_instance,
            )
        };
        Ok(())
    }

    /// Makes these of the draws in `buffer`, an array of [`DrawIndexed`].
    pub fn draw_indexed_indirect(&mut self, buffer: &Buffer, draws: Range<u32>) -> Result<()> {
        const STRIDE: u64 = size_of::<DrawIndexed>() as u64;
        self.ready_to_draw(Some(0))?;
        buffer.check_range(0, u64::from(draws.end) * STRIDE)?;
        let raw = self.use_buffer(buffer, Access::INDIRECT)?;
        let most = self.gpu.limits().indirect_draws;
        for first in draws.clone().step_by(most as usize) {
            let (offset, count) = (u64::from(first) * STRIDE, most.min(draws.end - first));
            // SAFETY: the pipeline has all its inputs, and the draws lie in their buffer.
            unsafe {
                self.device().raw.cmd_draw_indexed_indirect(
                    self.raw(),
                    raw,
                    offset,
                    count,
                    STRIDE as u32,
                )
            };
        }
        Ok(())
    }

    /// Sets the depth target to `depth` in the parts of `rects` inside the drawing area.
    pub fn clear_depth(&mut self, depth: f32, rects: &[Rect]) -> Result<()> {
        let drawing = self.drawing()?;
        let format = drawing
            .targets
            .depth
            .ok_or_else(|| Error::Misuse("there is no depth target".into()))?;
        let rects: Vec<_> = (rects.iter().map(|&rect| drawing.area.intersection(rect)))
            .filter(|rect| !rect.is_empty())
            .map(|rect| vk::ClearRect::default().rect(rect.to_vk()).layer_count(1))
            .collect();
        if !rects.is_empty() {
            let clear = vk::ClearAttachment::default()
                .aspect_mask(format.aspect())
                .clear_value(clear_value([depth; 4], format));
            // SAFETY: there is a depth target, and the rectangles lie in the drawing area.
            unsafe { self.device().raw.cmd_clear_attachments(self.raw(), &[clear], &rects) };
        }
        Ok(())
    }

    fn drawing(&mut self) -> Result<&mut Drawing> {
        self.drawing.as_mut().ok_or_else(|| Error::Misuse("drawing has not begun".into()))
    }

    fn ready_to_draw(&mut self, indices: Option<u64>) -> Result<()> {
        let &mut Drawing { vertex_buffers, indices: held, .. } = self.drawing()?;
        let pipeline = &self.ready_pipeline()?.0;
        let name = &pipeline.name;
        require!(
            vertex_buffers >= pipeline.vertex_buffers,
            "{name} needs {} vertex buffers",
            pipeline.vertex_buffers
        );
        require!(indices <= held, "{name} reads past the end of its index buffer, or has none");
        Ok(())
    }
}
