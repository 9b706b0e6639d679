//! The picture formats, and encoding a whole picture.

use std::io::{self, Cursor, Write};
use std::path::Path;

use image::codecs::jpeg::JpegEncoder;
use image::{ExtendedColorType, ImageFormat, Rgba32FImage};
use quadriga_scene::srgb_to_linear;

use crate::{Error, Result};

pub const JPEG_QUALITY: u8 = 92;

#[derive(Clone, Copy)]
pub enum Encoding {
    Png,
    Jpeg,
    Exr,
}

impl Encoding {
    pub fn of(path: &Path, is_transparent: bool) -> Result<Self> {
        let extension =
            path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            None | Some("png") => Ok(Self::Png),
            Some("jpg" | "jpeg") if is_transparent => Err(Error::TransparentJpeg),
            Some("jpg" | "jpeg") => Ok(Self::Jpeg),
            Some("exr") => Ok(Self::Exr),
            Some(other) => Err(Error::Usage(format!(
                "cannot write .{other} pictures; end the name in .png, .jpg or .exr"
            ))),
        }
    }

    pub fn check_size(self, [width, height]: [u32; 2]) -> Result<()> {
        if matches!(self, Self::Jpeg) && width.max(height) > u16::MAX.into() {
            return Err(Error::Usage(format!(
                "JPEG holds at most 65535 pixels a side, not {width}×{height}; write PNG or EXR"
            )));
        }
        Ok(())
    }

    pub fn write(self, size: [u32; 2], bytes: &[u8], to: &mut dyn Write) -> io::Result<()> {
        let [width, height] = size;
        let pixels = bytes.as_chunks::<4>().0;
        let mut encoded = Cursor::new(Vec::new());
        match self {
            Self::Png => return quadriga::write_png(size, [Ok(bytes)], to),
            Self::Jpeg => {
                let rgb: Vec<u8> = pixels.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
                let mut encoder = JpegEncoder::new_with_quality(&mut encoded, JPEG_QUALITY);
                encoder.encode(&rgb, width, height, ExtendedColorType::Rgb8)
            }
            Self::Exr => {
                let linear = linear_light();
                let image = Rgba32FImage::from_fn(width, height, |x, y| {
                    linear(pixels[y as usize * width as usize + x as usize]).into()
                });
                image.write_to(&mut encoded, ImageFormat::OpenExr)
            }
        }
        .map_err(io::Error::other)?;
        to.write_all(encoded.get_ref())
    }
}

/// Converts pixels for OpenEXR, which holds linear light, multiplied by alpha.
pub fn linear_light() -> impl Fn([u8; 4]) -> [f32; 4] {
    let linear: [f32; 256] = std::array::from_fn(|level| srgb_to_linear(level as f32 / 255.0));
    move |pixel| {
        let [r, g, b, a] = pixel.map(usize::from);
        [linear[r], linear[g], linear[b], 1.0].map(|part| part * a as f32 / 255.0)
    }
}
