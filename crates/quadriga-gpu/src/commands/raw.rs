//! Commands that their user records with Vulkan itself, or submits with another library.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use ash::vk;

use super::Commands;
use crate::raw::RawImage;
use crate::recording::InterludeAt;
use crate::{Access, Buffer, Error, Image, Result};

impl Commands {
    /// The command buffer, for commands under the [rules](crate::raw) for raw handles. It is
    /// recording, outside any render pass, and must be left so. Assume no bound state; none has to
    /// be restored. Ask again after any other call here, which may go on in another buffer.
    pub fn raw_command_buffer(&mut self) -> Result<vk::CommandBuffer> {
        self.outside_drawing("record raw commands")?;
        self.bound = Default::default();
        Ok(self.raw())
    }

    /// The handles of an image that raw commands will use in this way, once a barrier has
    /// prepared it. It is kept alive until they have finished.
    pub fn raw_image(&mut self, image: &Image, access: Access) -> Result<RawImage> {
        self.use_image(image, access).map(|_| RawImage::new(image, access))
    }

    /// The handle of a buffer that raw commands will use in this way, once a barrier has prepared
    /// it. It is kept alive until they have finished.
    pub fn raw_buffer(&mut self, buffer: &Buffer, access: Access) -> Result<vk::Buffer> {
        self.use_buffer(buffer, access)
    }

    /// Holds `objects` until the GPU has finished these commands. They may then be dropped on
    /// the queue's worker thread, so that must not wait for the GPU.
    pub fn keep_alive<T: Any + Send + Sync>(&mut self, objects: &Arc<T>) {
        self.recording.hold(objects);
    }

    /// Adds an external submission: `submit` is called in the midst of these commands' submission.
    ///
    /// This is for a library that submits its own work. What that sends to
    /// [the same queue](crate::Gpu::with_raw_queue) runs after the commands so far and before those
    /// that follow, and so between their timestamps.
    ///
    /// `submit` must not submit [`Commands`] to this GPU or wait for any, since those wait for it.
    /// If it fails or panics, the other commands still run. The error then goes to the callback of
    /// [`submit_then`](Self::submit_then), or is returned by [`submit`](Self::submit).
    #[doc(alias("external submission", "interop"))]
    pub fn interlude(
        &mut self,
        submit: impl FnOnce() -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        self.barrier_for_all()?;
        self.split()?;
        self.bound = Default::default();
        let guarded = || {
            catch_unwind(AssertUnwindSafe(submit))
                .unwrap_or_else(|_| Err(Error::Misuse("an interlude panicked".into())))
        };
        let position = self.recording.ended.len();
        self.recording.interludes.push(InterludeAt { position, interlude: Box::new(guarded) });
        self.barrier_for_all()
    }
}
