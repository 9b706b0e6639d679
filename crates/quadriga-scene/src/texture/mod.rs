//! Images, kept encoded until they are uploaded.

mod derived;
mod encoded;
mod error;
mod jpeg;
mod ktx;
mod texels;
mod tiff;

use std::fmt;
use std::sync::Arc;

use glam::{Vec2, vec2};
use image::{RgbaImage, imageops};
use rayon::prelude::*;

pub(crate) use error::{TextureError, check_sides, describe, unusable};

use crate::Result;
use encoded::EncodedImage;

/// An image. Cloning shares it.
#[derive(Clone)]
pub struct Texture(Arc<TextureData>);

struct TextureData {
    name: String,
    size: [u32; 2],
    source: PixelSource,
    /// The textures that it is derived from.
    inputs: Vec<Texture>,
}

enum PixelSource {
    Pixels(RgbaImage),
    Encoded(EncodedImage),
    /// The image is computed anew for each use, given the longest side wanted.
    Computed(Box<dyn Fn(u32) -> Result<RgbaImage> + Send + Sync>),
}

/// A decoded image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pixels {
    /// The width in pixels.
    pub width: u32,
    /// The height in pixels.
    pub height: u32,
    /// Four bytes a pixel, top row first.
    pub rgba: Vec<u8>,
}

impl Texture {
    /// The longest side that an image may have.
    pub const MAX_SIDE: u32 = error::MAX_SIDE;

    /// Wraps a PNG, JPEG, TGA, BMP, TIFF, GIF, WebP or KTX2 file, whose type is told from its content.
    ///
    /// # Errors
    /// If the header is unreadable, or claims a size that is too large or that the file cannot hold.
    pub fn from_encoded(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self> {
        let name = name.into();
        Self::inspect(&name, bytes).map_err(|error| unusable(&name, error))
    }

    /// Like [`from_encoded`](Self::from_encoded), but tells a damaged file from one of another kind.
    pub(crate) fn inspect(name: &str, bytes: Vec<u8>) -> Result<Self, TextureError> {
        let (encoded, size) = EncodedImage::inspect(bytes)?;
        Ok(Self::new(name.to_owned(), size, PixelSource::Encoded(encoded)))
    }

    /// Wraps pixels made in code.
    ///
    /// # Errors
    /// If the size is zero, too large, or does not match the number of bytes.
    pub fn from_pixels(name: impl Into<String>, pixels: Pixels) -> Result<Self> {
        let name = name.into();
        let Pixels { width, height, rgba } = pixels;
        check_sides([width, height]).map_err(|cause| unusable(&name, cause))?;
        let bytes = rgba.len();
        match RgbaImage::from_raw(width, height, rgba)
            .filter(|image| image.pixels().len() * 4 == bytes)
        {
            Some(image) => Ok(Self::new(name, [width, height], PixelSource::Pixels(image))),
            None => {
                Err(unusable(&name, format!("{bytes} bytes are not {width}×{height} RGBA pixels")))
            }
        }
    }

    /// An image that holds no pixels, but computes them whenever it is [decoded](Self::decode).
    ///
    /// `pixel` is given each pixel's centre, between (0, 0) at the top left and (1, 1).
    ///
    /// # Errors
    /// If the size is zero or too large.
    pub fn from_fn(
        name: impl Into<String>,
        width: u32,
        height: u32,
        pixel: impl Fn(Vec2) -> [u8; 4] + Send + Sync + 'static,
    ) -> Result<Self> {
        let name = name.into();
        check_sides([width, height]).map_err(|cause| unusable(&name, cause))?;
        let compute = move |_| {
            let mut image = RgbaImage::new(width, height);
            let step = vec2(width as f32, height as f32).recip();
            image.par_chunks_mut(4 * width as usize).enumerate().for_each(|(y, row)| {
                for (x, rgba) in row.as_chunks_mut().0.iter_mut().enumerate() {
                    *rgba = pixel((vec2(x as f32, y as f32) + 0.5) * step);
                }
            });
            Ok(image)
        };
        Ok(Self::new(name, [width, height], PixelSource::Computed(Box::new(compute))))
    }

    fn new(name: String, size: [u32; 2], source: PixelSource) -> Self {
        Self(Arc::new(TextureData { name, size, source, inputs: Vec::new() }))
    }

    /// The textures that it is derived from in the end, or itself.
    pub(crate) fn originals(&self) -> Vec<&Self> {
        match &self.0.inputs[..] {
            [] => vec![self],
            inputs => inputs.iter().flat_map(Self::originals).collect(),
        }
    }

    /// The size of its file in bytes, if it is one.
    pub(crate) fn encoded_size(&self) -> Option<u64> {
        match &self.0.source {
            PixelSource::Encoded(file) => Some(file.size()),
            PixelSource::Pixels(_) | PixelSource::Computed(_) => None,
        }
    }

    /// The name, which is the path if the image came from a file.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.0.size[0]
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.0.size[1]
    }

    /// Decodes the image, scaled down in proportion if a side is longer than `max_side`.
    ///
    /// # Errors
    /// If the data after the header is damaged.
    pub fn decode(&self, max_side: u32) -> Result<Pixels> {
        let image = self.decode_image(max_side)?;
        Ok(Pixels { width: image.width(), height: image.height(), rgba: image.into_raw() })
    }

    fn decode_image(&self, max_side: u32) -> Result<RgbaImage> {
        let image = match &self.0.source {
            PixelSource::Pixels(image) => image.clone(),
            PixelSource::Encoded(file) => {
                file.decode().map_err(|cause| unusable(self.name(), cause))?
            }
            PixelSource::Computed(compute) => compute(max_side)?,
        };
        let [width, height] = self.size_within(max_side);
        Ok(if image.dimensions() == (width, height) {
            image
        } else {
            imageops::thumbnail(&image, width, height)
        })
    }

    /// The size that [`decode`](Self::decode) gives.
    pub fn size_within(&self, max_side: u32) -> [u32; 2] {
        let longest = self.width().max(self.height());
        self.0.size.map(|side| (side * max_side.min(longest) / longest).max(1))
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Texture({:?}, {}×{})", self.name(), self.width(), self.height())
    }
}
