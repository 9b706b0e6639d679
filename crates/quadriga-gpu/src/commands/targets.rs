//! Beginning and ending drawing, and the images that it goes to.

use std::sync::Arc;

use ash::vk;

use super::Commands;
use super::state::{BoundState, Drawing};
use crate::error::require;
use crate::pipeline::{MOST_COLOR_TARGETS, Targets};
use crate::{Access, Error, Format, Image, Rect, Result};

/// A load operation: what a target holds when drawing begins.
#[doc(alias("load op", "LoadOp"))]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Load {
    /// What it held before.
    Keep,
    /// This value. A depth target takes the first component.
    Clear([f32; 4]),
    /// Anything: every pixel will be drawn.
    Undefined,
}

/// A render target: an image to draw to. Its format says whether it takes colour or depth.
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

fn clear_value(value: [f32; 4], format: Format) -> vk::ClearValue {
    if format.is_depth() {
        let depth = if value[0] >= 0.0 { value[0].min(1.0) } else { 0.0 };
        vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil: 0 } }
    } else if format.is_integer() {
        vk::ClearValue { color: vk::ClearColorValue { uint32: value.map(|part| part as u32) } }
    } else {
        vk::ClearValue { color: vk::ClearColorValue { float32: value } }
    }
}

/// An attachment that is loaded and stored.
pub(super) fn load_and_store(
    view: vk::ImageView,
    access: Access,
) -> vk::RenderingAttachmentInfo<'static> {
    vk::RenderingAttachmentInfo::default()
        .image_view(view)
        .image_layout(access.layout())
        .load_op(vk::AttachmentLoadOp::LOAD)
        .store_op(vk::AttachmentStoreOp::STORE)
}

impl Commands {
    /// Begins a render pass that draws to `attachments`, which have one size. The viewport is the
    /// whole of them, but only pixels in `area` are cleared or drawn.
    #[doc(alias("begin_render_pass", "begin_rendering"))]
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
        let mut targets = Targets::default();
        let mut colors = Vec::new();
        let mut depth = None;
        let mut uses = Vec::new();
        let mut all_stored = true;
        for (index, &Attachment { image, load, store }) in attachments.iter().enumerate() {
            let is_new =
                attachments[..index].iter().all(|other| !Arc::ptr_eq(&other.image.0, &image.0));
            require!(is_new, "{image:?} is a target twice");
            let desc = image.desc();
            require!(
                desc.rect() == whole && desc.mip_levels == 1,
                "{image:?} is not one level of {}×{}",
                whole.width,
                whole.height
            );
            let access =
                if desc.format.is_depth() { Access::DEPTH_TARGET } else { Access::COLOR_TARGET };
            self.hold_image(image, access)?;
            uses.push((image, access));
            let mut info = load_and_store(image.0.view, access);
            if !store && self.primitives_per_batch().is_none() {
                info = info.store_op(vk::AttachmentStoreOp::DONT_CARE);
                all_stored = false;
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
        require!(
            colors.len() <= MOST_COLOR_TARGETS,
            "drawing takes at most {MOST_COLOR_TARGETS} colour targets"
        );
        uses.iter().try_for_each(|&(image, access)| self.use_image(image, access).map(drop))?;
        let stored = all_stored.then(|| uses.into_iter().map(|(image, _)| image.clone()).collect());
        let unchecked = self.prepare_for_checks()?;
        let viewport = vk::Viewport::default()
            .width(whole.width as f32)
            .height(whole.height as f32)
            .max_depth(1.0);
        // SAFETY: the targets are held, made for this use, and contain the area.
        unsafe {
            self.begin_rendering(&colors, depth.as_ref(), area);
            self.device().raw.cmd_set_viewport(self.raw(), 0, &[viewport]);
        }

        self.drawing = Some(Drawing {
            targets,
            area,
            vertex_buffers: 0,
            indices: None,
            color_views: colors.iter().map(|info| info.image_view).collect(),
            depth_view: depth.map(|info| info.image_view),
            primitives: 0,
            stored,
            unchecked,
        });
        self.reset_drawing()
    }

    /// Ends what [`begin_drawing`](Self::begin_drawing) began.
    #[doc(alias("end_render_pass", "end_rendering"))]
    pub fn end_drawing(&mut self) -> Result<()> {
        let unchecked = std::mem::take(&mut self.drawing()?.unchecked);
        // SAFETY: drawing has begun.
        unsafe { self.device().raw.cmd_end_rendering(self.raw()) };
        self.drawing = None;
        self.bound = BoundState::default();
        self.action += 1;
        self.check_draws(unchecked)
    }

    /// Limits the draws that follow to the part of the drawing area inside `rect`.
    pub fn set_scissor(&mut self, rect: Rect) -> Result<()> {
        let inside = self.drawing()?.area.intersection(rect);
        let scissor = if inside.is_empty() { Rect::default() } else { inside };
        // SAFETY: the buffer is drawing, and the rectangle is empty or inside the area.
        unsafe { self.device().raw.cmd_set_scissor(self.raw(), 0, &[scissor.to_vk()]) };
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

    pub(super) fn drawing(&mut self) -> Result<&mut Drawing> {
        self.drawing.as_mut().ok_or_else(|| Error::Misuse("drawing has not begun".into()))
    }

    /// # Safety
    /// The buffer is not drawing, and holds the targets, which contain the area.
    pub(super) unsafe fn begin_rendering(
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
