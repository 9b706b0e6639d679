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
    /// The colour targets, and the depth target.
    views: (Vec<vk::ImageView>, Option<vk::ImageView>),
    /// Roughly how many primitives have been drawn since drawing began or last paused.
    primitives: u32,
}

/// An indirect draw's size is not known here. This is that of a usual cluster.
const PRIMITIVES_PER_INDIRECT_DRAW: u32 = 128;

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

/// An attachment that is loaded and stored.
fn kept(view: vk::ImageView, access: Access) -> vk::RenderingAttachmentInfo<'static> {
    vk::RenderingAttachmentInfo::default()
        .image_view(view)
        .image_layout(access.layout())
        .load_op(vk::AttachmentLoadOp::LOAD)
        .store_op(vk::AttachmentStoreOp::STORE)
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
            let mut info = kept(image.0.view, access);
            if !store && self.primitives_per_batch().is_none() {
                info = info.store_op(vk::AttachmentStoreOp::DONT_CARE);
            }
            let info = match load {
                Load::Keep => info,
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
        let viewport = vk::Viewport::default()
            .width(whole.width as f32)
            .height(whole.height as f32)
            .max_depth(1.0);
        // SAFETY: the targets are held, made for this use, and contain the area.
        unsafe {
            self.begin_rendering(&colors, depth.as_ref(), area);
            self.device().raw.cmd_set_viewport(self.raw(), 0, &[viewport]);
        }
        let views = (
            colors.iter().map(|info| info.image_view).collect(),
            depth.map(|info| info.image_view),
        );
        self.drawing =
            Some(Drawing { targets, area, vertex_buffers: 0, indices: None, views, primitives: 0 });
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
        let [count, copies] = [&vertices, &instances].map(|range| range.len() as u32);
        self.ready_to_draw(None, (count / 3).saturating_mul(copies))?;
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
        let indices = u64::from(first_index) + u64::from(index_count);
        // Whole points, lines and triangles all fit in a multiple of 6. Instances keep their order.
        let batch = self.primitives_per_batch().filter(|_| instance_count == 1);
        let most = batch.map_or(u32::MAX, |primitives| primitives / 2 * 6);
        for done in (0..index_count.max(1)).step_by(most as usize) {
            let count = most.min(index_count - done);
            self.ready_to_draw(Some(indices), (count / 3).saturating_mul(instance_count))?;
            let (device, first) = (&self.device().raw, first_index.wrapping_add(done));
            // SAFETY: the pipeline has all its inputs, and the indices lie in their buffer.
            unsafe {
                device.cmd_draw_indexed(
                    self.raw(),
                    count,
                    instance_count,
                    first,
                    vertex_offset,
                    first_instance,
                )
            };
        }
        Ok(())
    }

    /// Makes these of the draws in `buffer`, an array of [`DrawIndexed`].
    pub fn draw_indexed_indirect(&mut self, buffer: &Buffer, draws: Range<u32>) -> Result<()> {
        const STRIDE: u64 = size_of::<DrawIndexed>() as u64;
        buffer.check_range(0, u64::from(draws.end) * STRIDE)?;
        let raw = self.use_buffer(buffer, Access::INDIRECT)?;
        let batch =
            self.primitives_per_batch().map(|primitives| primitives / PRIMITIVES_PER_INDIRECT_DRAW);
        let most = self.gpu.limits().indirect_draws.min(batch.unwrap_or(u32::MAX));
        for first in draws.clone().step_by(most as usize) {
            let (offset, count) = (u64::from(first) * STRIDE, most.min(draws.end - first));
            self.ready_to_draw(Some(0), count.saturating_mul(PRIMITIVES_PER_INDIRECT_DRAW))?;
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

    fn primitives_per_batch(&self) -> Option<u32> {
        self.gpu.adapter().workarounds.primitives_per_batch
    }

    fn drawing(&mut self) -> Result<&mut Drawing> {
        self.drawing.as_mut().ok_or_else(|| Error::Misuse("drawing has not begun".into()))
    }

    fn ready_to_draw(&mut self, indices: Option<u64>, primitives: u32) -> Result<()> {
        let &mut Drawing { vertex_buffers, indices: held, primitives: drawn, .. } =
            self.drawing()?;
        let pipeline = &self.ready_pipeline()?.0;
        let name = &pipeline.name;
        require!(
            vertex_buffers >= pipeline.vertex_buffers,
            "{name} needs {} vertex buffers",
            pipeline.vertex_buffers
        );
        require!(indices <= held, "{name} reads past the end of its index buffer, or has none");
        let batch = self.primitives_per_batch();
        if batch.is_some_and(|batch| drawn >= batch) {
            self.pause_drawing()?;
        }
        let drawing = self.drawing()?;
        drawing.primitives = drawing.primitives.saturating_add(primitives);
        Ok(())
    }

    /// Makes the driver finish what has been drawn. Pipeline, bindings and scissor stay.
    fn pause_drawing(&mut self) -> Result<()> {
        let drawing = self.drawing()?;
        drawing.primitives = 0;
        let (area, (colors, depth)) = (drawing.area, &drawing.views);
        let colors: Vec<_> = colors.iter().map(|&view| kept(view, Access::COLOR_TARGET)).collect();
        let depth = depth.map(|view| kept(view, Access::DEPTH_TARGET));
        let (stages, accesses) = (Access::COLOR_TARGET | Access::DEPTH_TARGET).scope(self.queue);
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(stages)
            .src_access_mask(accesses)
            .dst_stage_mask(stages)
            .dst_access_mask(accesses)];
        let (device, info) =
            (&self.device().raw, vk::DependencyInfo::default().memory_barriers(&barriers));
        // SAFETY: drawing has begun, and begins again on the same stored targets and area.
        unsafe {
            device.cmd_end_rendering(self.raw());
            device.cmd_pipeline_barrier2(self.raw(), &info);
            self.begin_rendering(&colors, depth.as_ref(), area);
        }
        Ok(())
    }

    /// # Safety
    /// The buffer is not drawing, and holds the targets, which contain the area.
    unsafe fn begin_rendering(
        &self,
        colors: &[vk::RenderingAttachmentInfo<'_>],
        depth: Option<&vk::RenderingAttachmentInfo<'_>>,
        area: Rect,
    ) {
        let info = vk::RenderingInfo::default()
            .render_area(area.to_vk())
            .layer_count(1)
            .color_attachments(colors);
        let info = depth.map_or(info, |depth| info.depth_attachment(depth));
        // SAFETY: as the caller promises.
        unsafe { self.device().raw.cmd_begin_rendering(self.raw(), &info) };
    }
}
