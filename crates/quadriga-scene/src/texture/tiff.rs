//! The 8- and 16-bit TIFF layouts that the `image` crate declines: grey with alpha, YCbCr and
//! palettes.

use std::io::Cursor;

use glam::{Mat3, Vec3};
use image::RgbaImage;
use memchr::memmem;
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use crate::color::to_byte;

/// The signatures of files with 64-bit offsets.
pub(super) const BIG_MAGIC: [&[u8]; 2] = [b"II+\0", b"MM\0+"];

enum Layout {
    GreyAlpha,
    YCbCr,
    /// All the reds, then the greens, then the blues.
    Palette(Vec<u16>),
}

/// The width and height, if the file has one of these layouts.
pub(super) fn inspect(file: &[u8]) -> Option<[u32; 2]> {
    let mut decoder = open(file)?;
    layout(&mut decoder)?;
    decoder.dimensions().ok().map(Into::into)
}

pub(super) fn decode(file: &[u8]) -> Option<RgbaImage> {
    let mut decoder = open(file)?;
    let layout = layout(&mut decoder)?;
    let (width, height) = decoder.dimensions().ok()?;
    let samples = match layout {
        Layout::Palette(_) => samples(&relabel_palette_as_grey(file)?)?,
        _ => samples(file)?,
    };
    let rgba = match layout {
        Layout::GreyAlpha => {
            samples.as_chunks().0.iter().flat_map(|&[y, a]| [y, y, y, a]).collect()
        }
        Layout::YCbCr => {
            samples.as_chunks().0.iter().flat_map(|&pixel| from_ycbcr(pixel)).collect()
        }
        Layout::Palette(map) => {
            let channel = |index: u8, nth: usize| (map[256 * nth + usize::from(index)] >> 8) as u8;
            samples
                .iter()
                .flat_map(|&at| [channel(at, 0), channel(at, 1), channel(at, 2), 255])
                .collect()
        }
    };
    RgbaImage::from_raw(width, height, rgba)
}

fn open(file: &[u8]) -> Option<Decoder<Cursor<&[u8]>>> {
    let mut limits = Limits::default();
    // Room for two 16-bit channels of a 16,384-pixel texture.
    limits.decoding_buffer_size = 1 << 30;
    Some(Decoder::new(Cursor::new(file)).ok()?.with_limits(limits))
}

fn layout(decoder: &mut Decoder<Cursor<&[u8]>>) -> Option<Layout> {
    match decoder.colortype() {
        Ok(ColorType::Multiband { bit_depth: 8 | 16, num_samples: 2 }) => Some(Layout::GreyAlpha),
        Ok(ColorType::YCbCr(8)) => Some(Layout::YCbCr),
        _ => decoder
            .get_tag_u16_vec(Tag::ColorMap)
            .ok()
            .filter(|map| map.len() == 3 * 256)
            .map(Layout::Palette),
    }
}

fn samples(file: &[u8]) -> Option<Vec<u8>> {
    match open(file)?.read_image().ok()? {
        DecodingResult::U8(samples) => Some(samples),
        DecodingResult::U16(samples) => {
            Some(samples.iter().map(|sample| (sample >> 8) as u8).collect())
        }
        _ => None,
    }
}

/// The decoder will not give out a palette's indices, but does give out grey levels.
fn relabel_palette_as_grey(file: &[u8]) -> Option<Vec<u8>> {
    // The directory entry for the photometric interpretation, up to the value that says "palette".
    let entry: &[u8] = if file.starts_with(b"II") {
        &[6, 1, 3, 0, 1, 0, 0, 0, 3]
    } else {
        &[1, 6, 0, 3, 0, 0, 0, 1, 0, 3]
    };
    let mut relabelled = file.to_vec();
    relabelled[memmem::find(file, entry)? + entry.len() - 1] = 1;
    Some(relabelled)
}

/// As ITU-R BT.601 has it, at full range.
fn from_ycbcr(pixel: [u8; 3]) -> [u8; 4] {
    const TO_RGB: Mat3 = Mat3::from_cols(
        Vec3::ONE,
        Vec3::new(0.0, -0.344_136, 1.772),
        Vec3::new(1.402, -0.714_136, 0.0),
    );
    let centred = Vec3::from(pixel.map(f32::from)) - Vec3::new(0.0, 128.0, 128.0);
    (TO_RGB * centred / 255.0).extend(1.0).to_array().map(|channel| to_byte(channel.into()))
}
