//! A surface's current `VkSwapchainKHR`, which is replaced whenever it no longer fits.

use std::sync::Arc;

use ash::{khr, vk};

use super::surface::Surface;
use crate::Result;
use crate::device::Device;
use crate::queue::Queue;

/// A hidden window may never give up an image. Its frames are then dropped.
const ACQUIRE_TIMEOUT_NANOSECONDS: u64 = 250_000_000;
/// A swapchain that is out of date is rebuilt and asked once more.
const ACQUIRE_ATTEMPTS: usize = 2;
/// Triple buffering lets a frame be drawn while one is shown and one waits.
const WANTED_IMAGES: u32 = 3;

pub(crate) struct SwapchainState {
    api: khr::swapchain::Device,
    raw: vk::SwapchainKHR,
    /// The images, each with the semaphore that its presentation waits for.
    images: Vec<(vk::Image, Semaphore)>,
    extent: vk::Extent2D,
    /// The size that it was made for, or `None` if it must be made anew.
    made_for: Option<[u32; 2]>,
    vsync: bool,
    pub missed: bool,
    queue: Arc<Queue>,
    surface: Surface,
}

/// An image that must now be filled and presented.
pub(crate) struct Acquired {
    index: u32,
    pub image: vk::Image,
    pub extent: vk::Extent2D,
    /// The submission that writes the image waits for this, which must outlive that submission.
    pub available: Arc<Semaphore>,
    /// That submission signals this.
    pub written: vk::Semaphore,
}

/// A binary semaphore.
pub(crate) struct Semaphore {
    pub raw: vk::Semaphore,
    device: Arc<Device>,
}

impl Semaphore {
    fn new(device: &Arc<Device>) -> Result<Self> {
        // SAFETY: the defaults are valid.
        let call = || unsafe { device.raw.create_semaphore(&Default::default(), None) };
        Ok(Self { raw: device.call("vkCreateSemaphore", call)?, device: device.clone() })
    }
}

impl Drop for Semaphore {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: a submission that waits for it holds it, and a swapchain waits for its queue.
        unsafe { device.destroy_semaphore(self.raw, None) };
    }
}

impl SwapchainState {
    pub fn new(queue: Arc<Queue>, surface: Surface, size: [u32; 2]) -> Result<Self> {
        let mut state = Self {
            api: khr::swapchain::Device::new(&queue.device.instance.raw, &queue.device.raw),
            raw: vk::SwapchainKHR::null(),
            images: Vec::new(),
            extent: vk::Extent2D::default(),
            made_for: None,
            vsync: true,
            missed: false,
            queue,
            surface,
        };
        state.rebuild(size)?;
        Ok(state)
    }

    pub fn set_vsync(&mut self, vsync: bool) {
        if std::mem::replace(&mut self.vsync, vsync) != vsync {
            self.made_for = None;
        }
    }

    /// The next image for a picture of this size, unless the window cannot take one now.
    pub fn acquire(&mut self, size: [u32; 2]) -> Result<Option<Acquired>> {
        let device = self.queue.device.clone();
        for _ in 0..ACQUIRE_ATTEMPTS {
            if self.made_for != Some(size) {
                self.rebuild(size)?;
            }
            if self.made_for.is_none() {
                break;
            }
            let available = Arc::new(Semaphore::new(&device)?);
            // SAFETY: the swapchain is current and ours alone, and the semaphore is new.
            let outcome = device.attempt("vkAcquireNextImageKHR", || unsafe {
                self.api.acquire_next_image(
                    self.raw,
                    ACQUIRE_TIMEOUT_NANOSECONDS,
                    available.raw,
                    vk::Fence::null(),
                )
            })?;
            match outcome {
                Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.made_for = None,
                Err(vk::Result::TIMEOUT | vk::Result::NOT_READY) => break,
                outcome => {
                    let (index, _) = device.check("vkAcquireNextImageKHR", outcome)?;
                    let (image, ref written) = self.images[index as usize];
                    // If the caller fails to present the image, the swapchain lacks it for good. So
                    // it counts as out of date until `present` is called.
                    self.made_for = None;
                    return Ok(Some(Acquired {
                        index,
                        image,
                        extent: self.extent,
                        available,
                        written: written.raw,
                    }));
                }
            }
        }
        self.missed = true;
        Ok(None)
    }

    /// Presents an image that was acquired for this size. The submission that signals its `written`
    /// semaphore must have been made.
    pub fn present(&mut self, image: &Acquired, size: [u32; 2]) -> Result<()> {
        let waits = [image.written];
        let chains = [self.raw];
        let indices = [image.index];
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&waits)
            .swapchains(&chains)
            .image_indices(&indices);
        let outcome = self.queue.device.attempt("vkQueuePresentKHR", || {
            // SAFETY: the queue is ours meanwhile, and the signal has been submitted to it.
            self.queue.exclusively(|queue| unsafe { self.api.queue_present(queue, &info) })
        })?;
        self.missed = outcome == Err(vk::Result::ERROR_OUT_OF_DATE_KHR);
        if !self.missed {
            let suboptimal = self.queue.device.check("vkQueuePresentKHR", outcome)?;
            self.made_for = (!suboptimal).then_some(size);
        }
        Ok(())
    }

    /// Replaces the swapchain. There is none afterwards if the window has no pixels, or has changed
    /// again meanwhile.
    fn rebuild(&mut self, size: [u32; 2]) -> Result<()> {
        self.destroy();
        self.queue.device.check_health()?;
        let device = &self.queue.device;
        let Surface { api, raw: surface, .. } = &self.surface;
        // SAFETY: the device can present to this surface.
        let (offers, formats, modes) = unsafe {
            (
                api.get_physical_device_surface_capabilities(device.physical, *surface),
                api.get_physical_device_surface_formats(device.physical, *surface),
                api.get_physical_device_surface_present_modes(device.physical, *surface),
            )
        };
        let call = "asking what a window takes";
        let offers = device.check(call, offers)?;
        let formats = device.check(call, formats)?;
        let modes = device.check(call, modes)?;
        let info = describe(&offers, &formats, &modes, size, self.vsync)
            .ok_or_else(|| device.unsupported("copying sRGB pictures to this window".into()))?;
        if info.image_extent.width == 0 || info.image_extent.height == 0 {
            return Ok(());
        }
        // SAFETY: every value is one that the surface offers, and it has no other swapchain.
        self.raw = match unsafe { self.api.create_swapchain(&info.surface(*surface), None) } {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => return Ok(()),
            created => device.check("vkCreateSwapchainKHR", created)?,
        };
        // SAFETY: the swapchain has just been created.
        let images = device.call("vkGetSwapchainImagesKHR", || unsafe {
            self.api.get_swapchain_images(self.raw)
        })?;
        let with_semaphore = |image| Ok((image, Semaphore::new(device)?));
        self.images = images.into_iter().map(with_semaphore).collect::<Result<_>>()?;
        self.extent = info.image_extent;
        self.made_for = Some(size);
        Ok(())
    }

    fn destroy(&mut self) {
        self.made_for = None;
        // Waiting for a queue has no timeout, so first see that the GPU gets through its work.
        if self.queue.wait_for_all().is_err() && self.queue.device.if_responsive().is_none() {
            return;
        }
        // SAFETY: the queue is ours meanwhile. Once it is idle or lost, nothing uses the images.
        self.queue.exclusively(|queue| unsafe {
            let _ = self.queue.device.raw.queue_wait_idle(queue);
            self.api.destroy_swapchain(std::mem::take(&mut self.raw), None);
        });
        self.images.clear();
    }
}

impl Drop for SwapchainState {
    fn drop(&mut self) {
        self.destroy();
    }
}

/// The swapchain to make from what a surface offers, if a picture can be copied to any.
fn describe(
    offers: &vk::SurfaceCapabilitiesKHR,
    formats: &[vk::SurfaceFormatKHR],
    modes: &[vk::PresentModeKHR],
    [width, height]: [u32; 2],
    vsync: bool,
) -> Option<vk::SwapchainCreateInfoKHR<'static>> {
    use vk::{CompositeAlphaFlagsKHR as Alpha, PresentModeKHR as Mode};
    let format = formats.iter().find(|offered| {
        [vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_SRGB].contains(&offered.format)
            && offered.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR
    })?;
    let usage = vk::ImageUsageFlags::TRANSFER_DST;
    if !offers.supported_usage_flags.contains(usage) {
        return None;
    }
    let alpha = [Alpha::OPAQUE, Alpha::INHERIT, Alpha::POST_MULTIPLIED, Alpha::PRE_MULTIPLIED]
        .into_iter()
        .find(|&alpha| offers.supported_composite_alpha.contains(alpha))?;
    let unsynced =
        [Mode::MAILBOX, Mode::IMMEDIATE].into_iter().find(|mode| !vsync && modes.contains(mode));
    let least = offers.min_image_extent;
    let most = offers.max_image_extent;
    let extent = match offers.current_extent {
        // On Wayland the swapchain sets the window's size.
        vk::Extent2D { width: u32::MAX, .. } => vk::Extent2D {
            width: width.max(least.width).min(most.width),
            height: height.max(least.height).min(most.height),
        },
        current => current,
    };
    let most_images = if offers.max_image_count == 0 { u32::MAX } else { offers.max_image_count };
    let info = vk::SwapchainCreateInfoKHR::default()
        .min_image_count(offers.min_image_count.max(WANTED_IMAGES).min(most_images))
        .image_format(format.format)
        .image_color_space(format.color_space)
        .image_extent(extent)
        .image_array_layers(1)
        .image_usage(usage)
        .pre_transform(offers.current_transform)
        .composite_alpha(alpha)
        .present_mode(unsynced.unwrap_or(Mode::FIFO))
        .clipped(true);
    Some(info)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swapchain_keeps_to_what_the_surface_offers() {
        let square = |side| vk::Extent2D { width: side, height: side };
        let wayland = vk::SurfaceCapabilitiesKHR::default()
            .min_image_count(2)
            .max_image_count(2)
            .current_extent(square(u32::MAX))
            .min_image_extent(square(1))
            .max_image_extent(square(4096))
            .supported_usage_flags(vk::ImageUsageFlags::TRANSFER_DST)
            .supported_composite_alpha(vk::CompositeAlphaFlagsKHR::INHERIT);
        let formats = [vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_SRGB]
            .map(|format| vk::SurfaceFormatKHR::default().format(format));
        let modes = [vk::PresentModeKHR::FIFO, vk::PresentModeKHR::IMMEDIATE];

        let info = describe(&wayland, &formats, &modes, [9000, 300], false).unwrap();
        assert_eq!(
            (info.image_extent.width, info.image_extent.height, info.min_image_count),
            (4096, 300, 2)
        );
        assert!(info.image_format == formats[1].format && info.present_mode == modes[1]);
        let info =
            describe(&wayland.current_extent(square(77)), &formats, &modes, [9000, 300], true)
                .unwrap();
        assert!(info.image_extent == square(77) && info.present_mode == modes[0]);
        assert!(describe(&wayland, &formats[..1], &modes, [1, 1], true).is_none());
    }
}
