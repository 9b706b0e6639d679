//! A finished picture in host memory.

use std::fmt;

use quadriga::Frame;

/// A finished picture in host memory. It stays valid after its session is gone.
pub struct Picture {
    size: [u32; 2],
    /// A whole frame keeps the memory that the GPUs wrote to, so that nothing is copied.
    pixels: Box<dyn AsRef<[u8]> + Send + Sync>,
}

impl Picture {
    /// A picture whose `pixels` are laid out as [`Picture::pixels`] says.
    #[doc(hidden)]
    pub fn new(size: [u32; 2], pixels: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self { size, pixels: Box::new(pixels) }
    }

    /// The picture of a frame that was drawn to host memory.
    #[doc(hidden)]
    pub fn of_frame(frame: Frame) -> Self {
        Self::new(frame.size(), frame)
    }

    /// The width and the height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// Four bytes a pixel, which are red, green and blue in sRGB and then alpha. Rows run from the
    /// top, with no gap between them.
    pub fn pixels(&self) -> &[u8] {
        (*self.pixels).as_ref()
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Picture").field("size", &self.size).finish_non_exhaustive()
    }
}
