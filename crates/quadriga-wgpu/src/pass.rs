//! wgpu's work as a pass of a graph.

use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use quadriga::gpu::raw::RawImage;
use quadriga::gpu::{Error, QueueKind, Rect, Result};
use quadriga::graph::{ImageId, PassBuilder};
use wgpu::{ErrorFilter, TextureUses};

use crate::texture::ImportedTexture;
use crate::{Wgpu, Wgpus};

/// What the closure of [`Wgpus::record`] draws with: one GPU's [device and queue](Wgpu), and the
/// images that the pass declared.
pub struct WgpuPass<'a> {
    wgpu: &'a Wgpu,
    images: Vec<(ImageId, ImportedTexture)>,
    area: Rect,
}

impl Wgpus {
    /// Adds `pass` to its graph, on the graphics queue, with `draw` for its work.
    ///
    /// `draw` is called on the GPU's own thread when the pass is next in the queue. It writes
    /// buffers, encodes and submits as any wgpu renderer does, and all that it submits counts as
    /// the pass. It should not wait for the GPU, and must not use it through Quadriga.
    ///
    /// Targets have been cleared where [`PassBuilder::draw_to`] says so. They must be stored.
    /// An error that wgpu reports meanwhile fails the frame, and so does a panic.
    pub fn record(
        &self,
        pass: PassBuilder<'_>,
        draw: impl Fn(&WgpuPass<'_>) -> Result<()> + Send + Sync + 'static,
    ) {
        let wgpus = self.clone();
        let draw = Arc::new(draw);
        pass.queue(QueueKind::Graphics).record_raw(move |pass| {
            let gpu = pass.gpu();
            let area = pass.area();
            let index = gpu.index();
            let device = gpu.raw_device().handle();
            if wgpus.get(index).is_none_or(|own| own.gpu.raw_device().handle() != device) {
                return Err(Error::Misuse(format!("{gpu} was not opened by these Wgpus")).into());
            }
            let images: Vec<_> = pass.images().map(|(id, image)| (id, image.clone())).collect();
            let wgpus = wgpus.clone();
            let draw = draw.clone();
            // SAFETY: the images are this GPU's, and in an interlude of the pass they are as the
            // pass found them.
            Ok(pass.interlude(move || unsafe { wgpus[index].run(&images, area, &*draw) })?)
        });
    }
}

impl Wgpu {
    /// # Safety
    /// The images are this GPU's, and are in their layouts for what the queue is given next.
    unsafe fn run(
        &self,
        images: &[(ImageId, RawImage)],
        area: Rect,
        draw: &dyn Fn(&WgpuPass<'_>) -> Result<()>,
    ) -> Result<()> {
        self.catching(|| {
            let import = |(id, image): &(_, _)| {
                // SAFETY: as the caller promises.
                Ok((*id, unsafe { ImportedTexture::new(&self.device, image) }?))
            };
            let images = images.iter().map(import).collect::<Result<_>>()?;
            let pass = WgpuPass { wgpu: self, images, area };
            let drawn = self.catching(|| draw(&pass));
            pass.finish();
            drawn
        })
    }

    /// Turns what wgpu reports during `work`, or a panic, into an error.
    fn catching(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        let scopes = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory]
            .map(|filter| self.device.push_error_scope(filter));
        let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref().copied()).unwrap_or("no message");
            Err(Error::Misuse(format!("a wgpu pass on {} panicked: {text}", self.gpu)))
        });
        // Outside a browser, a scope's result is there at once.
        let mut context = Context::from_waker(Waker::noop());
        let reports = scopes.into_iter().rev().map(|scope| pin!(scope.pop()).poll(&mut context));
        reports.fold(outcome, |outcome, report| match report {
            Poll::Ready(Some(error)) => outcome.and(Err(self.translate(&error))),
            _ => outcome,
        })
    }

    fn translate(&self, error: &wgpu::Error) -> Error {
        let gpu = self.gpu.to_string();
        match error {
            wgpu::Error::OutOfMemory { .. } => {
                Error::OutOfMemory { gpu, what: "wgpu".into(), shortage: None }
            }
            wgpu::Error::Validation { .. } => Error::Misuse(format!("wgpu on {gpu}: {error}")),
            _ => Error::Driver { gpu, call: "wgpu", cause: error.to_string() },
        }
    }
}

impl WgpuPass<'_> {
    /// An image that the pass declared, with only the usage that it was declared for. It is valid
    /// until the closure returns; wgpu refuses a clone after that.
    pub fn texture(&self, image: ImageId) -> Result<&wgpu::Texture> {
        self.imported(image).map(|imported| &imported.texture)
    }

    /// A view of all of that texture, unless the pass only copies it.
    pub fn view(&self, image: ImageId) -> Result<&wgpu::TextureView> {
        let only_copied = || Error::Misuse("an image that a pass only copies has no view".into());
        self.imported(image)?.view.as_ref().ok_or_else(only_copied)
    }

    /// The bounds of the targets' pixels that matter. Make it the scissor of your render passes,
    /// or each GPU draws the whole picture. The viewport stays the whole of a target.
    pub fn area(&self) -> Rect {
        self.area
    }

    /// Begins a render pass that loads and stores the pass's targets, with that scissor.
    pub fn begin_render_pass<'e>(
        &self,
        encoder: &'e mut wgpu::CommandEncoder,
    ) -> wgpu::RenderPass<'e> {
        fn load_and_store<V>() -> wgpu::Operations<V> {
            wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store }
        }
        let views = |state| self.in_state(state).filter_map(|imported| imported.view.as_ref());
        let colors = views(TextureUses::COLOR_TARGET).map(|view| {
            Some(wgpu::RenderPassColorAttachment {
                view,
                depth_slice: None,
                resolve_target: None,
                ops: load_and_store(),
            })
        });
        let depth = views(TextureUses::DEPTH_WRITE).next().map(|view| {
            wgpu::RenderPassDepthStencilAttachment {
                view,
                depth_ops: Some(load_and_store()),
                stencil_ops: None,
            }
        });
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &colors.collect::<Vec<_>>(),
            depth_stencil_attachment: depth,
            ..Default::default()
        });
        pass.set_scissor_rect(self.area.x, self.area.y, self.area.width, self.area.height);
        pass
    }

    /// Sends the writes that wgpu holds back until its next submission, and restores the layout of
    /// a depth target, which is the only usage that has several layouts.
    fn finish(&self) {
        let depth = self.in_state(TextureUses::DEPTH_WRITE).next();
        self.queue.submit(depth.map(|ImportedTexture { texture, state, .. }| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let transition = wgpu::TextureTransition { texture, selector: None, state: *state };
            encoder.transition_resources(std::iter::empty(), std::iter::once(transition));
            encoder.finish()
        }));
    }

    fn in_state(&self, state: TextureUses) -> impl Iterator<Item = &ImportedTexture> {
        self.images
            .iter()
            .map(|(_, imported)| imported)
            .filter(move |imported| imported.state.contains(state))
    }

    fn imported(&self, image: ImageId) -> Result<&ImportedTexture> {
        let found = self.images.iter().find(|(id, _)| *id == image);
        let undeclared =
            || Error::Misuse("a wgpu pass uses an image that it did not declare".into());
        found.map(|(_, imported)| imported).ok_or_else(undeclared)
    }
}

impl Deref for WgpuPass<'_> {
    type Target = Wgpu;
    fn deref(&self) -> &Wgpu {
        self.wgpu
    }
}
