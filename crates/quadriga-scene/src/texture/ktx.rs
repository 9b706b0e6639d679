//! KTX2 containers. Only the first image of the largest level is read.

use std::borrow::Cow;
use std::io::Read;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{RgbaImage, imageops};
use ktx2::{Format, Header, KeyValueDataIterator, LevelIndex, SupercompressionScheme};

use super::error::{DAMAGED, TextureError};
use super::texels::Layout;

/// The size of the widest texel, on all six faces of a cube.
const MAX_TEXEL_BYTES: u64 = 16 * 6;
/// The most bytes that Zstandard packs into one, which is more than zlib does.
const MAX_RATIO: u64 = 1 << 15;

/// The parts of a file that are used. The format descriptor is left to the Basis transcoder.
struct Container<'a> {
    header: Header,
    size: [u32; 2],
    /// The largest level, as it is stored.
    level: &'a [u8],
    inflated_length: u64,
    key_values: &'a [u8],
}

impl<'a> Container<'a> {
    fn open(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk()?;
        let header = Header::from_bytes(header).ok()?;
        let level = LevelIndex::from_bytes(rest.first_chunk()?);
        let part = |start: u64, length: u64| {
            bytes.get(start.try_into().ok()?..)?.get(..length.try_into().ok()?)
        };
        Some(Self {
            header,
            size: [header.pixel_width, header.pixel_height.max(1)],
            level: part(level.byte_offset, level.byte_length)?,
            inflated_length: level.uncompressed_byte_length,
            key_values: part(
                header.index.kvd_byte_offset.into(),
                header.index.kvd_byte_length.into(),
            )?,
        })
    }
}

/// Returns the width and height.
pub(super) fn inspect(bytes: &[u8]) -> Result<[u32; 2], TextureError> {
    let file = Container::open(bytes).ok_or_else(|| TextureError::Damaged(DAMAGED.into()))?;
    let [width, height] = file.size.map(u64::from);
    // The transcoder allocates whatever a level claims.
    if file.inflated_length > (width + 3).saturating_mul(height + 3).saturating_mul(MAX_TEXEL_BYTES)
    {
        return Err(TextureError::Damaged(
            "a KTX2 level claims more bytes than its pixels need".into(),
        ));
    }
    let stored = file.level.len() as u64;
    let claimed = file.inflated_length;
    if claimed > stored * MAX_RATIO {
        let cause = format!("a KTX2 level of {stored} bytes cannot hold the {claimed} it claims");
        return Err(TextureError::Damaged(cause));
    }
    match file.header.format {
        Some(format) if Layout::of(format).is_none() && !is_astc(format) => {
            Err(TextureError::Unsupported(format!("the KTX2 format {format:?} is not read")))
        }
        _ => Ok(file.size),
    }
}

pub(super) fn decode(bytes: &[u8]) -> Result<RgbaImage, String> {
    let file = Container::open(bytes).ok_or(DAMAGED)?;
    let [width, height] = file.size;
    let rgba = match file.header.format.and_then(Layout::of) {
        Some(layout) => {
            let texels = first_image(&file, layout.bytes(width, height))?;
            layout.to_rgba(&texels, width as usize, height as usize)
        }
        None => Transcoder::new(bytes)
            .and_then(|basis| basis.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE))
            .map_err(|error| format!("its Basis Universal data cannot be read ({error:?})"))?,
    };
    let mut image = RgbaImage::from_raw(width, height, rgba).ok_or("it is cut short")?;
    // Keys must be unique. Obeying each repeat would cost a pass over the image.
    let value_of = |wanted: &str| {
        let mut key_values = KeyValueDataIterator::new(file.key_values);
        key_values.find_map(|(key, value)| (key == wanted).then_some(value))
    };
    if let Some([_, b'u', ..]) = value_of("KTXorientation") {
        imageops::flip_vertical_in_place(&mut image);
    }
    if let Some(&[r, g, b, a, ..]) = value_of("KTXswizzle") {
        swizzle(&mut image, [r, g, b, a]);
    }
    Ok(image)
}

fn is_astc(format: Format) -> bool {
    (Format::ASTC_4x4_UNORM_BLOCK.value()..=Format::ASTC_12x12_SRGB_BLOCK.value())
        .contains(&format.value())
}

fn first_image<'a>(file: &Container<'a>, length: usize) -> Result<Cow<'a, [u8]>, String> {
    let data = file.level;
    let inflate = |stream: &mut dyn Read| {
        let mut texels = Vec::new();
        stream.take(length as u64).read_to_end(&mut texels).ok()?;
        (texels.len() == length).then_some(Cow::Owned(texels))
    };
    let texels = match file.header.supercompression_scheme {
        None => data.get(..length).map(Cow::Borrowed),
        Some(SupercompressionScheme::Zstandard) => {
            ruzstd::StreamingDecoder::new(data).ok().and_then(|mut stream| inflate(&mut stream))
        }
        Some(SupercompressionScheme::ZLIB) => inflate(&mut flate2::read::ZlibDecoder::new(data)),
        Some(scheme) => return Err(format!("the KTX2 supercompression {scheme:?} is not read")),
    };
    texels.ok_or_else(|| DAMAGED.into())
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
