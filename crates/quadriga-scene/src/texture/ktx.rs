//! KTX2 containers. Only the first image of the largest level is read.

use std::borrow::Cow;
use std::io::Read;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{RgbaImage, imageops};
use ktx2::{Reader, SupercompressionScheme};

use super::Refusal;
use super::texels::Layout;

/// The size of the widest texel.
const MAX_TEXEL_BYTES: u64 = 16;

/// Returns the width and height.
pub(super) fn inspect(bytes: &[u8]) -> Result<[u32; 2], Refusal> {
    let file = open(bytes).map_err(Refusal::Damaged)?;
    let header = file.header();
    let [width, height] = size(&file).map(u64::from);
    // The transcoder allocates whatever a level claims.
    let most = (width + 3).saturating_mul(height + 3).saturating_mul(MAX_TEXEL_BYTES * 6);
    if file.levels().any(|level| level.uncompressed_byte_length > most) {
        return Err(Refusal::Damaged("a KTX2 level claims more bytes than its pixels need".into()));
    }
    match header.format {
        Some(format) if Layout::of(format).is_none() && !is_astc(format) => {
            Err(Refusal::Unsupported(format!("the KTX2 format {format:?} is not read")))
        }
        _ => Ok(size(&file)),
    }
}

pub(super) fn decode(bytes: &[u8]) -> Result<RgbaImage, String> {
    let file = open(bytes)?;
    let [width, height] = size(&file);
    let rgba = match file.header().format.and_then(Layout::of) {
        Some(layout) => {
            let texels = first_image(&file, layout.bytes(width, height))?;
            layout.to_rgba(&texels, width as usize, height as usize)
        }
        None => Transcoder::new(bytes)
            .and_then(|basis| basis.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE))
            .map_err(|error| format!("its Basis Universal data cannot be read ({error:?})"))?,
    };
    let mut image = RgbaImage::from_raw(width, height, rgba).ok_or("it is cut short")?;
    for (key, value) in file.key_value_data() {
        match (key, value) {
            ("KTXorientation", [_, b'u', ..]) => imageops::flip_vertical_in_place(&mut image),
            ("KTXswizzle", &[r, g, b, a, ..]) => swizzle(&mut image, [r, g, b, a]),
            _ => {}
        }
    }
    Ok(image)
}

fn open(bytes: &[u8]) -> Result<Reader<&[u8]>, String> {
    Reader::new(bytes).map_err(|error| format!("it is cut short or damaged: {error}"))
}

fn size(file: &Reader<&[u8]>) -> [u32; 2] {
    [file.header().pixel_width, file.header().pixel_height.max(1)]
}

fn is_astc(format: ktx2::Format) -> bool {
    use ktx2::Format;
    (Format::ASTC_4x4_UNORM_BLOCK.value()..=Format::ASTC_12x12_SRGB_BLOCK.value())
        .contains(&format.value())
}

fn first_image<'a>(file: &'a Reader<&[u8]>, length: usize) -> Result<Cow<'a, [u8]>, String> {
    let data = file.levels().next().ok_or("it has no levels")?.data;
    let inflate = |stream: &mut dyn Read| {
        let mut texels = Vec::new();
        stream.take(length as u64).read_to_end(&mut texels).ok()?;
        (texels.len() == length).then_some(Cow::Owned(texels))
    };
    let texels = match file.header().supercompression_scheme {
        None => data.get(..length).map(Cow::Borrowed),
        Some(SupercompressionScheme::Zstandard) => {
            ruzstd::StreamingDecoder::new(data).ok().and_then(|mut stream| inflate(&mut stream))
        }
        Some(SupercompressionScheme::ZLIB) => inflate(&mut flate2::read::ZlibDecoder::new(data)),
        Some(scheme) => return Err(format!("the KTX2 supercompression {scheme:?} is not read")),
    };
    texels.ok_or_else(|| "it is cut short or damaged".into())
}

fn swizzle(image: &mut RgbaImage, sources: [u8; 4]) {
    for pixel in image.pixels_mut() {
        let [r, g, b, a] = pixel.0;
        pixel.0 = sources.map(|source| match source {
            b'r' => r,
            b'g' => g,
            b'b' => b,
            b'a' => a,
            b'0' => 0,
            _ => 255,
        });
    }
}
