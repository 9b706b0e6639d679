//! The image files that an environment is read from.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use glam::Vec3A;
use image::codecs::hdr::HdrDecoder;
use image::codecs::openexr::OpenExrDecoder;
use image::{ImageDecoder, ImageFormat, ImageResult};

use super::panorama::Panorama;
use crate::color::srgb_table;
use crate::guard::catch_panic;
use crate::texture::{TextureError, check_sides, describe, unusable};
use crate::{Error, Result, Texture};

const MAX_SIZE: [u64; 2] = [16_384, 8192];
/// The largest image as four floats a pixel, and room for headers.
const MAX_BYTES: u64 = MAX_SIZE[0] * MAX_SIZE[1] * 17;
/// Up to this many pixels are harmless to allocate, whatever the size of the file.
const ALWAYS_ALLOWED_PIXELS: u64 = 4096 * 2048;
/// More than a Radiance file of one colour packs.
const HDR_PIXELS_PER_BYTE: u64 = 64;
/// More than an OpenEXR file of one colour packs without loss.
const EXR_PIXELS_PER_BYTE: u64 = 1024;

pub(super) fn read(path: &Path) -> Result<Panorama> {
    let name = path.display().to_string();
    let bytes = read_bytes(path).map_err(|cause| Error::Io { path: path.to_owned(), cause })?;
    let size = bytes.len() as u64;
    // Radiance files start with the name of the program that wrote them.
    let decoded = if bytes.starts_with(b"#?") {
        catch_panic(|| decode(HdrDecoder::new_nonstrict(&bytes[..]), size, HDR_PIXELS_PER_BYTE))
    } else if image::guess_format(&bytes).is_ok_and(|format| format == ImageFormat::OpenExr) {
        catch_panic(|| {
            decode(
                OpenExrDecoder::with_alpha_preference(Cursor::new(&bytes), Some(false)),
                size,
                EXR_PIXELS_PER_BYTE,
            )
        })
    } else {
        return decode_srgb(&name, bytes);
    };
    let decoded = decoded.unwrap_or_else(|| Err("its data is damaged".into()));
    decoded.map_err(|cause| unusable(&name, cause))
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    // This is checked first, because opening a pipe would block.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    if metadata.len() > MAX_BYTES {
        return Err(io::Error::other("too large a file for an environment"));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?.take(metadata.len()).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn check_size(width: u32, height: u32) -> Result<(), String> {
    let [across, down] = MAX_SIZE;
    if u64::from(width) * u64::from(height) > across * down {
        return Err(format!("it is {width}×{height}; scale it down to {across}×{down} or less"));
    }
    check_sides([width, height])
}

/// `decoder` must give three floats a pixel.
fn decode(
    decoder: ImageResult<impl ImageDecoder>,
    file_size: u64,
    pixels_per_byte: u64,
) -> Result<Panorama, String> {
    let decoder = decoder.map_err(|error| describe(&error))?;
    let (width, height) = decoder.dimensions();
    check_size(width, height)?;
    if u64::from(width) * u64::from(height) > ALWAYS_ALLOWED_PIXELS.max(file_size * pixels_per_byte)
    {
        return Err(format!(
            "it is cut short: {file_size} bytes cannot hold {width}×{height} pixels"
        ));
    }
    let mut texels = vec![[0.0f32; 3]; width as usize * height as usize];
    decoder.read_image(bytemuck::cast_slice_mut(&mut texels)).map_err(|error| describe(&error))?;
    Ok(Panorama::new(width, height, |index| texels[index].into()))
}

fn decode_srgb(name: &str, bytes: Vec<u8>) -> Result<Panorama> {
    let texture = Texture::inspect(name, bytes).map_err(|error| match error {
        TextureError::Unsupported(cause) => {
            unusable(name, format!("not Radiance HDR or OpenEXR, and {cause}"))
        }
        TextureError::Damaged(cause) => unusable(name, cause),
    })?;
    check_size(texture.width(), texture.height()).map_err(|cause| unusable(name, cause))?;
    let pixels = texture.decode(Texture::MAX_SIDE)?;
    let linear = srgb_table();
    Ok(Panorama::new(pixels.width, pixels.height, |index| {
        Vec3A::from([0, 1, 2].map(|channel| linear[usize::from(pixels.rgba[4 * index + channel])]))
    }))
}
