//! JPEG, decoded so that damage is an error rather than a grey or black patch.

use image::{DynamicImage, GrayImage, RgbImage, RgbaImage};
use memchr::memmem;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

const END_MARKER: [u8; 2] = [0xff, 0xd9];

pub(super) fn decode(jpeg: &[u8]) -> Result<RgbaImage, String> {
    if has_end_marker(jpeg) {
        return decode_terminated(jpeg).ok_or_else(|| "its JPEG data is damaged".into());
    }
    // Some cameras leave the marker out. The picture is whole if what follows cannot change it.
    let followed_by = |filler: u8| decode_terminated(&[jpeg, &[filler; 64], &END_MARKER].concat());
    let image = followed_by(0x00).filter(|image| Some(image) == followed_by(0xda).as_ref());
    image.ok_or_else(|| "it is cut short".into())
}

fn decode_terminated(jpeg: &[u8]) -> Option<RgbaImage> {
    // Stray bytes are common in the header and harmless there, so only the body is read strictly.
    let options = DecoderOptions::default().set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder =
        JpegDecoder::new_with_options(ZCursor::new(jpeg), options.set_strict_mode(false));
    decoder.decode_headers().ok()?;
    let is_grey = decoder.input_colorspace()? == ColorSpace::Luma;
    let output = if is_grey { ColorSpace::Luma } else { ColorSpace::RGB };
    decoder.set_options(options.set_strict_mode(true).jpeg_set_out_colorspace(output));

    let pixels = decoder.decode().ok()?;
    let info = decoder.info()?;
    let width = info.width.into();
    let height = info.height.into();
    let image: DynamicImage = if is_grey {
        GrayImage::from_raw(width, height, pixels)?.into()
    } else {
        RgbImage::from_raw(width, height, pixels)?.into()
    };
    Some(image.into_rgba8())
}

/// Looks after the header's segments only, since those may hold a whole thumbnail.
fn has_end_marker(jpeg: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    let mut rest = jpeg.get(2..).unwrap_or_default();
    while let &[0xff, marker @ ..=0xfe, high, low, ..] = rest
        && marker != START_OF_SCAN
    {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    memmem::rfind(rest, &END_MARKER).is_some()
}
