//! Showing images in windows.

mod surface;
mod swapchain;

use std::sync::Arc;

use parking_lot::Mutex;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

pub(crate) use swapchain::{Acquired, SwapchainState};

use crate::{Gpu, QueueKind, Result};
use surface::Surface;

/// A window that one GPU presents to, by [`Commands::present`](crate::Commands::present).
///
/// It follows the window's size by itself. Clones are handles to the same one.
#[derive(Clone)]
pub struct Swapchain {
    pub(crate) state: Arc<Mutex<SwapchainState>>,
    gpu: Gpu,
}

impl Gpu {
    /// Starts presenting to a window of this size in pixels, with vsync on. The GPUs must have
    /// been opened for [`presenting`](crate::GpusBuilder::presenting).
    ///
    /// On some laptops a GPU claims that it can present and then fails, so on an error try the
    /// next. Some systems allow this call only on the main thread.
    pub fn swapchain<W>(&self, window: Arc<W>, width: u32, height: u32) -> Result<Swapchain>
    where
        W: HasDisplayHandle + HasWindowHandle + Send + Sync + 'static,
    {
        let surface = Surface::new(self.device(), window)?;
        let queue = self.worker(QueueKind::Graphics).queue().clone();
        let state = SwapchainState::new(queue, surface, [width, height])?;
        Ok(Swapchain { state: Arc::new(Mutex::new(state)), gpu: self.clone() })
    }
}

impl Swapchain {
    /// The GPU that presents.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// With vsync, presenting waits for the display. Without, it does not, where the driver can.
    pub fn set_vsync(&self, vsync: bool) {
        self.state.lock().set_vsync(vsync);
    }

    /// Whether the last image failed to reach the window because that changed meanwhile. If so,
    /// present another.
    pub fn missed(&self) -> bool {
        self.state.lock().missed
    }
}
