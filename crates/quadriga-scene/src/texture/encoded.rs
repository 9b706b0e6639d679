//! Image files: what their headers say, whether to believe them, and their pixels.

use std::io::Cursor;

use image::{ImageDecoder, ImageError, ImageFormat, ImageReader, Limits, RgbaImage};

use super::error::{DAMAGED, MAX_SIDE, TextureError, check_sides, describe};
use super::{jpeg, ktx, tiff};
use crate::guard::catch_panic;

/// Up to this many pixels are harmless to allocate, whatever the size of the file.
const ALWAYS_ALLOWED_PIXELS: u64 = 4096 * 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Codec {
    Ktx2,
    UnusualTiff,
    Other(ImageFormat),
}

pub(super) struct EncodedImage {
    kind: Codec,
    pixels: u64,
    bytes: Vec<u8>,
}

impl EncodedImage {
    /// Reads only the header, and returns the width and height too.
    pub fn inspect(bytes: Vec<u8>) -> Result<(Self, [u32; 2]), TextureError> {
        let header = catch_panic(|| read_header(&bytes));
        let Header { kind, size, pixels_per_byte } =
            header.unwrap_or_else(|| Err(TextureError::Damaged("its header is damaged".into())))?;
        check_sides(size).map_err(TextureError::Damaged)?;
        let [width, height] = size.map(u64::from);
        let length = bytes.len() as u64;
        if width * height > ALWAYS_ALLOWED_PIXELS.max(length * pixels_per_byte) {
            let cause = format!("{length} bytes cannot hold {width}×{height} pixels");
            return Err(TextureError::Damaged(cause));
        }
        Ok((Self { kind, pixels: width * height, bytes }, size))
    }

    pub fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    pub fn decode(&self) -> Result<RgbaImage, String> {
        let decoded = catch_panic(|| match self.kind {
            Codec::Ktx2 => ktx::decode(&self.bytes),
            Codec::UnusualTiff => tiff::decode(&self.bytes).ok_or_else(|| DAMAGED.into()),
            Codec::Other(ImageFormat::Jpeg) => jpeg::decode(&self.bytes),
            Codec::Other(format) => decode(&self.bytes, format, self.pixels),
        });
        decoded.unwrap_or_else(|| Err("its data is damaged".into()))
    }
}

struct Header {
    kind: Codec,
    size: [u32; 2],
    /// The most that a sound file of this kind can pack.
    pixels_per_byte: u64,
}

fn read_header(bytes: &[u8]) -> Result<Header, TextureError> {
    /// The most bytes that deflate packs into one.
    const DEFLATE: u64 = 1032;
    if bytes.is_empty() {
        return Err(TextureError::Damaged("it is empty".into()));
    }
    if bytes.starts_with(&ktx2::MAGIC) {
        return Ok(Header {
            kind: Codec::Ktx2,
            size: ktx::inspect(bytes)?,
            pixels_per_byte: 1 << 16,
        });
    }
    let unknown =
        || TextureError::Unsupported("not PNG, JPEG, TGA, BMP, TIFF, GIF, WebP or KTX2".into());
    let is_big_tiff = tiff::BIG_MAGIC.iter().any(|magic| bytes.starts_with(magic));
    // TGA is the one format with no signature.
    let unsigned = if is_big_tiff { ImageFormat::Tiff } else { ImageFormat::Tga };
    let format = image::guess_format(bytes).unwrap_or(unsigned);
    // These hold light, not colours, and are read only as environments.
    if matches!(format, ImageFormat::Hdr | ImageFormat::OpenExr) {
        return Err(unknown());
    }
    if format == ImageFormat::Tiff
        && let Some(size) = tiff::inspect(bytes)
    {
        return Ok(Header { kind: Codec::UnusualTiff, size, pixels_per_byte: DEFLATE * 8 });
    }
    let decoder =
        reader(bytes, format, u64::from(MAX_SIDE).pow(2)).into_decoder().map_err(|error| {
            match error {
                _ if format == ImageFormat::Tga || !format.reading_enabled() => unknown(),
                ImageError::Unsupported(_) => TextureError::Unsupported(describe(&error)),
                _ => TextureError::Damaged(describe(&error)),
            }
        })?;
    let pixels_per_byte = match format {
        ImageFormat::Png => DEFLATE * 8 / bytes.get(24).map_or(1, |&depth| depth.max(1).into()),
        // A block of 64 pixels takes at least a bit.
        ImageFormat::Jpeg => 64 * 8,
        ImageFormat::Tga | ImageFormat::Bmp => 128,
        ImageFormat::WebP => 1 << 16,
        _ => DEFLATE * 8,
    };
    Ok(Header { kind: Codec::Other(format), size: decoder.dimensions().into(), pixels_per_byte })
}

/// A frame or tile may claim more pixels than the image has, so memory is limited in proportion.
fn reader(bytes: &[u8], format: ImageFormat, pixels: u64) -> ImageReader<Cursor<&[u8]>> {
    /// This allows for two copies of four floats.
    const BYTES_PER_PIXEL: u64 = 32;
    const WORKING_MEMORY: u64 = 64 << 20;
    let mut limits = Limits::default();
    limits.max_alloc = Some(pixels * BYTES_PER_PIXEL + bytes.len() as u64 + WORKING_MEMORY);
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits);
    reader
}

fn decode(bytes: &[u8], format: ImageFormat, pixels: u64) -> Result<RgbaImage, String> {
    Ok(reader(bytes, format, pixels).decode().map_err(|error| describe(&error))?.into_rgba8())
}
