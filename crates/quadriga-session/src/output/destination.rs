//! The names and the format of a render's picture files.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;

use quadriga::Strip;

use super::encode::Encoding;
use super::pattern::Pattern;
use super::{Outputs, is_standard_output, write_file};
use crate::{Picture, Result};

/// The picture files of a render.
#[derive(Clone)]
pub struct Destination {
    pattern: Pattern,
    encoding: Encoding,
    size: [u32; 2],
}

impl Destination {
    /// Fails if the format that `path` names cannot hold such pictures.
    pub fn new(path: &Path, size: [u32; 2], is_transparent: bool) -> Result<Self> {
        let encoding = Encoding::of(path, is_transparent)?;
        encoding.check_size(size)?;
        Ok(Self { pattern: Pattern::new(path), encoding, size })
    }

    pub(crate) fn size(&self) -> [u32; 2] {
        self.size
    }

    /// Whether each frame has a file of its own.
    pub(crate) fn is_numbered(&self) -> bool {
        self.pattern.is_numbered()
    }

    /// Whether every frame is written, and not only the last.
    pub fn takes_every_frame(&self) -> bool {
        self.is_numbered() || is_standard_output(&self.pattern.path(0))
    }

    /// Whether the frame with this number is written, of a sequence of so many.
    pub fn takes(&self, number: u64, frames: u64) -> bool {
        self.takes_every_frame() || number + 1 == frames
    }

    /// What a sequence of so many frames writes, with the run's `others`.
    pub fn outputs<'a>(
        &'a self,
        frames: u64,
        others: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Outputs {
        match &self.pattern {
            Pattern::Plain(path) => Outputs::new([path].into_iter().chain(others)),
            numbered => Outputs::new(others).with_frames(numbered.clone(), frames),
        }
    }

    /// Encodes a frame's pixels in the files' format.
    pub fn encode(&self, pixels: &[u8], to: &mut dyn Write) -> io::Result<()> {
        self.encoding.write(self.size, pixels, to)
    }

    pub(crate) fn write(&self, number: u64, pixels: &[u8]) -> Result<()> {
        write_file(&self.pattern.path(number), |to| self.encode(pixels, to))
    }

    /// Writes the frame with this number as its strips arrive.
    pub(crate) fn write_strips(&self, number: u64, strips: Receiver<Strip>) -> Result<()> {
        let path = self.pattern.path(number);
        write_file(&path, |to| self.encoding.write_strips(self.size, strips, to))
    }

    /// Writes the frame with this number, which another process has [encoded](Self::encode).
    pub fn write_encoded(&self, number: u64, encoded: &[u8]) -> Result<()> {
        write_file(&self.pattern.path(number), |to| to.write_all(encoded))
    }
}

impl Picture {
    /// Writes a PNG, JPEG or EXR file, as the name says. It appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let is_transparent =
            self.pixels().as_chunks().0.iter().any(|&[_, _, _, alpha]| alpha < 255);
        let destination = Destination::new(path.as_ref(), self.size(), is_transparent)?;
        write_file(path.as_ref(), |to| destination.encode(self.pixels(), to))
    }
}
