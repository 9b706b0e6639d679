//! A finished frame.

use std::io::{self, Write};
use std::path::Path;

use quadriga_gpu::HostBytes;
use quadriga_graph::{Finished, ReadbackId, Timings};

use crate::{Result, write_png, write_whole};

/// A finished frame, with its picture in host memory. Its memory serves a later frame once it is dropped.
#[derive(Debug)]
pub struct Frame {
    pub(crate) number: u64,
    pub(crate) size: [u32; 2],
    pub(crate) pixels: Option<HostBytes>,
    pub(crate) shares: Vec<f64>,
    pub(crate) timings: Timings,
    /// There are none if the frame was dropped.
    pub(crate) readbacks: Option<Finished>,
}

impl Frame {
    /// What stands for a frame that was to stay on so many GPUs, and failed there.
    pub(crate) fn dropped(number: u64, size: [u32; 2], gpus: usize) -> Self {
        let shares = vec![0.0; gpus];
        Self { number, size, pixels: None, shares, timings: Timings::default(), readbacks: None }
    }

    /// How many frames its team was given before it.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Its width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// Four bytes a pixel, top row first: sRGB colour, and alpha that has not multiplied it.
    /// Empty for a frame that stayed on the GPUs, such as one that was presented.
    pub fn pixels(&self) -> &[u8] {
        self.pixels.as_deref().unwrap_or_default()
    }

    /// Whether it was to stay on the GPUs, and one of them was lost meanwhile. It may never have
    /// been shown, so draw another. A frame for host memory is drawn again instead.
    pub fn is_dropped(&self) -> bool {
        self.readbacks.is_none()
    }

    /// Takes what the passes of [`Team::submit_with`](crate::Team::submit_with) or of the renderer
    /// have [read back](quadriga_graph::Graph::read_back), unless it is another frame's or has been
    /// taken. It came with the frame, so no GPU stood still for it.
    pub fn take(&mut self, readback: ReadbackId) -> Option<HostBytes> {
        self.readbacks.as_mut()?.take(readback)
    }

    /// The share of the work that each GPU had when the frame was assigned, by GPU index.
    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// Where its time and bytes went.
    pub fn timings(&self) -> &Timings {
        &self.timings
    }

    /// Writes it as a PNG file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_whole(path, |file| self.write_png(file))
    }

    /// Encodes it as PNG, favouring speed over size.
    pub fn write_png(&self, to: impl Write) -> io::Result<()> {
        if self.pixels.is_none() {
            return Err(io::Error::other("the frame stayed on the GPUs, so it has no pixels"));
        }
        write_png(self.size, [Ok(self)], to)
    }
}

impl AsRef<[u8]> for Frame {
    /// Its [pixels](Self::pixels).
    fn as_ref(&self) -> &[u8] {
        self.pixels()
    }
}
