//! Presenting. The window's image is acquired only when the commands are submitted, so commands
//! that are recorded early, or never submitted, hold none.

use ash::vk::{self, AccessFlags2 as Mask, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use super::Commands;
use crate::error::require;
use crate::present::Acquired;
use crate::queue::OnDone;
use crate::{Access, Image, QueueKind, Rect, Result, Submission, Swapchain, image};

pub(super) struct Presentation {
    swapchain: Swapchain,
    image: Image,
    area: Rect,
}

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
        // What would refuse the commands must do so before a semaphore is pending.
        self.recording.check()?;
        self.recording.waits(self.queue)?;
        let (mut chain, size) = (swapchain.chain.lock(), [area.width, area.height]);
        let Some(target) = chain.acquire(size)? else {
            return self.hand_over(after, None, on_done);
        };
        self.recording.hold(&target.available);
        self.stretch(&image, area, &target);
        let submission =
            self.hand_over(after, Some([target.available.raw, target.written]), on_done)?;
        // The commands are underway whatever happens here, and a lasting fault shows in the next
        // acquisition.
        chain.missed |= chain.present(&target, size).is_err();
        Ok(submission)
    }

    fn stretch(&mut self, image: &Image, area: Rect, target: &Acquired) {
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
            .src_stage_mask(Stage::ALL_TRANSFER)
            .dst_stage_mask(Stage::ALL_TRANSFER);
        let writing = Layout::TRANSFER_DST_OPTIMAL;
        self.record_barriers(
            &[barrier.new_layout(writing).dst_access_mask(Mask::TRANSFER_WRITE)],
            &[],
        );
        let (from, filter) = (Access::COPY_SOURCE.layout(), vk::Filter::NEAREST);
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
        let written = barrier.old_layout(writing).src_access_mask(Mask::TRANSFER_WRITE);
        self.record_barriers(&[written.new_layout(Layout::PRESENT_SRC_KHR)], &[]);
    }
}
