//! Images, kept encoded until they are uploaded.

use std::fmt;
use std::io::Cursor;
use std::sync::Arc;

use image::{ImageFormat, ImageReader, Limits, RgbaImage, imageops};

use crate::{Error, Result};

/// An image. Cloning shares it.
#[derive(Clone)]
pub struct Texture(Arc<Image>);

struct Image {
    name: String,
    width: u32,
    height: u32,
    /// `None` when `bytes` are RGBA8 pixels.
    encoding: Option<ImageFormat>,
    bytes: Vec<u8>,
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
    pub const MAX_SIDE: u32 = 32_768;

    /// Wraps a PNG, JPEG, TGA, BMP, TIFF, GIF or WebP file, whose type is told from its content.
    ///
    /// # Errors
    /// If the header is unreadable, or claims a size that is too large or that the file cannot hold.
    pub fn from_encoded(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self> {
        let name = name.into();
        // TGA is the one format with no signature.
        let signed = image::guess_format(&bytes).ok();
        let format = signed.unwrap_or(ImageFormat::Tga);
        let (width, height) = match reader(&bytes, format).into_dimensions() {
            Ok(size) => size,
            Err(cause) if signed.is_some() => return Err(unusable(&name, cause)),
            Err(_) => return Err(unusable(&name, "not PNG, JPEG, TGA, BMP, TIFF, GIF or WebP")),
        };
        // Deflate packs at most 1032 bytes into one, and a byte holds at most 8 pixels.
        let capacity = (bytes.len() as u64 * 1032 * 8).max(4096 * 4096);
        if u64::from(width) * u64::from(height) > capacity {
            let cause = format!("{} bytes cannot hold {width}×{height} pixels", bytes.len());
            return Err(unusable(&name, cause));
        }
        Self::new(Image { name, width, height, encoding: Some(format), bytes })
    }

    /// Wraps pixels made in code.
    ///
    /// # Errors
    /// If the size is zero, too large, or does not match the number of bytes.
    pub fn from_pixels(name: impl Into<String>, pixels: Pixels) -> Result<Self> {
        let (name, Pixels { width, height, rgba }) = (name.into(), pixels);
        if rgba.len() as u128 != u128::from(width) * u128::from(height) * 4 {
            let cause = format!("{} bytes are not {width}×{height} RGBA pixels", rgba.len());
            return Err(unusable(&name, cause));
        }
        Self::new(Image { name, width, height, encoding: None, bytes: rgba })
    }

    fn new(image: Image) -> Result<Self> {
        let Image { width, height, .. } = image;
        if width.min(height) == 0 || width.max(height) > Self::MAX_SIDE {
            let cause = format!("it is {width}×{height}; sides go from 1 to {}", Self::MAX_SIDE);
            return Err(unusable(&image.name, cause));
        }
        Ok(Self(Arc::new(image)))
    }

    /// The name, which is the path if the image came from a file.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.0.width
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.0.height
    }

    /// Decodes the image, scaled down in proportion if a side is longer than `max_side`.
    ///
    /// # Errors
    /// If the data after the header is damaged.
    pub fn decode(&self, max_side: u32) -> Result<Pixels> {
        let Image { name, width, height, encoding, bytes } = &*self.0;
        let mut image = match *encoding {
            Some(format) => {
                reader(bytes, format).decode().map_err(|cause| unusable(name, cause))?.into_rgba8()
            }
            None => RgbaImage::from_raw(*width, *height, bytes.clone())
                .expect("the size was checked on construction"),
        };
        let longest = image.width().max(image.height());
        if longest > max_side {
            let shrink = |side: u32| (side * max_side / longest).max(1);
            image = imageops::thumbnail(&image, shrink(image.width()), shrink(image.height()));
        }
        Ok(Pixels { width: image.width(), height: image.height(), rgba: image.into_raw() })
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Texture({:?}, {}×{})", self.name(), self.width(), self.height())
    }
}

fn reader(bytes: &[u8], format: ImageFormat) -> ImageReader<Cursor<&[u8]>> {
    // The default limit would refuse a 16,384-pixel texture.
    let mut limits = Limits::default();
    limits.max_alloc = Some(u64::from(Texture::MAX_SIDE).pow(2) * 4);
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits);
    reader
}

fn unusable(name: &str, cause: impl ToString) -> Error {
    Error::Image { name: name.to_owned(), cause: cause.to_string() }
}
