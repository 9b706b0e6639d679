//! Presenting. The window's image is acquired only when the commands are submitted, so commands
//! that are recorded early, or never submitted, hold none.

use ash::vk::{self, AccessFlags2, ImageLayout as Layout, PipelineStageFlags2};

use super::Commands;
use super::state::Presentation;
use crate::error::require;
use crate::present::Acquired;
use crate::queue::{OnDone, PresentSemaphores};
use crate::{Access, Image, QueueKind, Rect, Result, Submission, Swapchain, image};

impl Commands {
    /// Shows `area` of a colour image in a window once all the commands have run, stretched to
    /// fill it. They must leave the image prepared for [`Access::COPY_SOURCE`].
    pub fn present(&mut self, image: &Image, area: Rect, swapchain: &Swapchain) -> Result<()> {
        require!(self.queue == QueueKind::Graphics, "only a graphics queue can present");
        require!(self.presentation.is_none(), "one submission presents to one window");
        require!(
            !area.is_empty() && image.desc().rect().contains(area),
            "{area:?} is no part of {image:?}"
        );
        let format = image.desc().format;
        require!(!format.is_depth() && !format.is_integer(), "{image:?} holds no colours");
        self.check_owner(swapchain.gpu().device(), "the swapchain")?;
        self.hold_image(image, Access::COPY_SOURCE)?;
        self.presentation =
            Some(Presentation { swapchain: swapchain.clone(), image: image.clone(), area });
        Ok(())
    }

    pub(super) fn submit_and_present(
        mut self,
        Presentation { swapchain, image, area }: Presentation,
        after: &[Submission],
        on_done: Option<OnDone>,
    ) -> Result<Submission> {
        self.use_image(&image, Access::COPY_SOURCE)?;
        // Acquiring leaves a semaphore pending, so the checks that can refuse the commands go
        // first.
        self.recording.check()?;
        self.recording.waits(self.queue)?;
        let mut state = swapchain.state.lock();
        let size = [area.width, area.height];
        let Some(target) = state.acquire(size)? else {
            return self.submit_to_queue(after, None, on_done);
        };
        self.recording.hold(&target.available);
        self.blit_to_window(&image, area, &target);
        let semaphores = PresentSemaphores { wait: target.available.raw, signal: target.written };
        let submission = self.submit_to_queue(after, Some(semaphores), on_done)?;
        // The commands are underway whatever happens here, and a lasting fault shows in the next
        // acquisition.
        state.missed |= state.present(&target, size).is_err();
        Ok(submission)
    }

    fn blit_to_window(&mut self, image: &Image, area: Rect, target: &Acquired) {
        let corners =
            |rect: Rect| {
                [(rect.x, rect.y, 0), (rect.right(), rect.bottom(), 1)]
                    .map(|(x, y, z)| vk::Offset3D { x: x as i32, y: y as i32, z })
            };
        let blit = vk::ImageBlit {
            src_subresource: image::level(image.desc(), 0),
            src_offsets: corners(area),
            dst_subresource: image::level(image.desc(), 0),
            dst_offsets: corners(Rect::sized(target.extent.width, target.extent.height)),
        };
        // The semaphores are waited for and signalled at the transfer stage.
        let barrier = vk::ImageMemoryBarrier2::default()
            .image(target.image)
            .subresource_range(image::levels(image.desc(), 0..1))
            .src_stage_mask(PipelineStageFlags2::ALL_TRANSFER)
            .dst_stage_mask(PipelineStageFlags2::ALL_TRANSFER);
        let writing = Layout::TRANSFER_DST_OPTIMAL;
        self.record_barriers(
            &[barrier.new_layout(writing).dst_access_mask(AccessFlags2::TRANSFER_WRITE)],
            &[],
        );
        let from = Access::COPY_SOURCE.layout();
        let filter = vk::Filter::NEAREST;
        // SAFETY: both are colour images that can be blitted, and the corners lie in them.
        unsafe {
            self.device().raw.cmd_blit_image(
                self.raw(),
                image.0.raw,
                from,
                target.image,
                writing,
                &[blit],
                filter,
            )
        };
        let written = barrier.old_layout(writing).src_access_mask(AccessFlags2::TRANSFER_WRITE);
        self.record_barriers(&[written.new_layout(Layout::PRESENT_SRC_KHR)], &[]);
    }
}
