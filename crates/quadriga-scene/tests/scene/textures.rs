//! Image formats, and images that are damaged.

use std::io::Write;

use image::{ColorType, DynamicImage, ImageFormat, Rgb, RgbImage, Rgba, RgbaImage};
use ktx2::Format;
use quadriga_scene::{Pixels, Texture};

use crate::support::*;

const ETC1S: &[u8] = include_bytes!("data/etc1s.ktx2");
const UASTC: &[u8] = include_bytes!("data/uastc.ktx2");

fn quarters() -> RgbaImage {
    let colors = [RED, GREEN, BLUE, [255, 255, 255, 128]];
    RgbaImage::from_fn(8, 8, |x, y| Rgba(colors[(x / 4 + y / 4 * 2) as usize]))
}

fn noise() -> RgbImage {
    let level = |seed: u32| (seed.wrapping_mul(0x9e37_79b9) >> 24) as u8;
    RgbImage::from_fn(24, 24, |x, y| Rgb([level(x * y), level(x + y), level(x)]))
}

fn decode(file: impl Into<Vec<u8>>) -> quadriga_scene::Result<Pixels> {
    Texture::from_encoded("skin", file.into())?.decode(u32::MAX)
}

#[track_caller]
fn assert_close(actual: &[u8], expected: &[u8], tolerance: u8) {
    let is_close = actual.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= tolerance);
    assert!(actual.len() == expected.len() && is_close, "{actual:?} ≠ {expected:?}");
}

/// A KTX2 file of one level.
fn ktx2(format: Format, size: [u32; 2], scheme: u32, setting: &str, texels: &[u8]) -> Vec<u8> {
    let setting = [&(setting.len() as u32).to_le_bytes(), setting.as_bytes()].concat();
    ktx2_with_settings(format, size, scheme, &setting, texels)
}

fn ktx2_with_settings(
    format: Format,
    size: [u32; 2],
    scheme: u32,
    settings: &[u8],
    texels: &[u8],
) -> Vec<u8> {
    let setting_size = settings.len() as u32;
    let texel_size = texels.len() as u32;
    let header = [format.value(), 1, size[0], size[1], 0, 0, 1, 1, scheme];
    let index = [104, 4, 108, setting_size, 0, 0, 0, 0];
    let level_and_descriptor = [108 + setting_size, 0, texel_size, 0, 0, 0, 4];
    let words = [&header[..], &index, &level_and_descriptor].concat();
    [&ktx2::MAGIC[..], bytemuck::cast_slice(&words), settings, texels].concat()
}

#[test]
fn every_format_at_every_depth() {
    use ColorType::*;
    let formats = [
        (ImageFormat::Png, &[L8, La8, Rgb8, Rgba8, L16, La16, Rgb16, Rgba16][..], 0),
        (ImageFormat::Tiff, &[L8, Rgb8, Rgba8, L16, Rgb16, Rgba16, Rgb32F, Rgba32F], 0),
        (ImageFormat::Tga, &[L8, La8, Rgb8, Rgba8], 0),
        (ImageFormat::Bmp, &[L8, Rgb8, Rgba8], 0),
        (ImageFormat::WebP, &[L8, Rgb8, Rgba8], 0),
        (ImageFormat::Gif, &[Rgb8], 0),
        (ImageFormat::Jpeg, &[L8, Rgb8], 48),
    ];
    for (format, colors, tolerance) in formats {
        for &color in colors {
            let mut image = DynamicImage::new(8, 8, color);
            image::imageops::replace(&mut image, &quarters(), 0, 0);
            let expected = image.to_rgba8();
            assert_close(&decode(encode(image, format)).unwrap().rgba, &expected, tolerance);
        }
    }
}

/// A TIFF file of one pixel of 8-bit samples, with a palette whose entry 7 is orange.
fn tiff_pixel(interpretation: u32, samples: &[u8]) -> Vec<u8> {
    const PALETTE: u32 = 3;
    let mut palette = [0u16; 3 * 256];
    palette[7] = 0xffff;
    palette[256 + 7] = 0x8080;
    let count = samples.len() as u32;
    let mut tags = vec![[256, 1, 1], [257, 1, 1], [258, 1, 8], [262, 1, interpretation]];
    tags.extend([[273, 1, 8], [277, 1, count], [279, 1, count]]);
    tags.push(if interpretation == PALETTE { [320, 768, 12] } else { [530, 2, 0x1_0001] });

    let mut file = [b"II*\0", &(12 + 1536u32).to_le_bytes()[..], samples].concat();
    file.resize(12, 0);
    file.extend(bytemuck::cast_slice(&palette));
    file.extend((tags.len() as u16).to_le_bytes());
    for [tag, count, value] in tags {
        file.extend(bytemuck::cast_slice(&[tag | 3 << 16, count, value]));
    }
    [file, vec![0; 4]].concat()
}

#[test]
fn tiff_with_grey_and_alpha_a_palette_or_ycbcr() {
    assert_eq!(decode(tiff_pixel(1, &[9, 51])).unwrap().rgba, [9, 9, 9, 51]);
    assert_eq!(decode(tiff_pixel(3, &[7])).unwrap().rgba, [255, 128, 0, 255]);
    assert_close(&decode(tiff_pixel(6, &[76, 85, 255])).unwrap().rgba, &RED, 1);
}

#[test]
fn basis_universal() {
    assert_close(&decode(ETC1S).unwrap().rgba, &quarters(), 8);
    assert_close(&decode(UASTC).unwrap().rgba, &quarters(), 1);
}

#[test]
fn ktx2_in_gpu_formats() {
    let cases: [(Format, &[u8], [u8; 4]); 7] = [
        (Format::R8_UNORM, &[9], [9, 9, 9, 255]),
        (Format::R8G8B8_SRGB, &[1, 2, 3], [1, 2, 3, 255]),
        (Format::B8G8R8A8_UNORM, &[1, 2, 3, 4], [3, 2, 1, 4]),
        (Format::R16G16_UNORM, &[255, 255, 51, 51], [255, 51, 0, 255]),
        (Format::R16G16B16A16_SFLOAT, &[0, 0x3c, 0, 0x38, 0, 0, 0, 0x40], [255, 128, 0, 255]),
        (Format::R32_SFLOAT, &0.2f32.to_le_bytes(), [51, 51, 51, 255]),
        (Format::BC1_RGB_SRGB_BLOCK, &[0, 0xf8, 0, 0, 0, 0, 0, 0], RED),
    ];
    for (format, texel, expected) in cases {
        let pixels = decode(ktx2(format, [5, 6], 0, "", &texel.repeat(30))).unwrap();
        assert_eq!(pixels.rgba, expected.repeat(30), "{format:?}");
    }
}

#[test]
fn ktx2_supercompressed_flipped_or_swizzled() {
    let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    zlib.write_all(&[1, 2, 3, 4]).unwrap();
    // One frame of one stored block.
    let zstandard = [0x28, 0xb5, 0x2f, 0xfd, 0x20, 4, 4 << 3 | 1, 0, 0, 1, 2, 3, 4];
    let cases: [(u32, &str, &[u8], [u8; 8]); 4] = [
        (2, "", &zstandard, [1, 2, 0, 255, 3, 4, 0, 255]),
        (3, "", &zlib.finish().unwrap(), [1, 2, 0, 255, 3, 4, 0, 255]),
        (0, "KTXorientation\0ru\0", &[1, 2, 3, 4], [3, 4, 0, 255, 1, 2, 0, 255]),
        (0, "KTXswizzle\0rr1g\0", &[1, 2, 3, 4], [1, 1, 255, 2, 3, 3, 255, 4]),
    ];
    for (scheme, setting, texels, expected) in cases {
        assert_eq!(
            decode(ktx2(Format::R8G8_UNORM, [1, 2], scheme, setting, texels)).unwrap().rgba,
            expected
        );
    }
}

#[test]
fn a_ktx2_setting_that_is_repeated_is_obeyed_once() {
    // An entry is its length, and its text padded to four bytes.
    let entry = b"\x14\0\0\0KTXorientation\0ru\0\0\0";
    let file = ktx2_with_settings(Format::R8_UNORM, [1, 2], 0, &entry.repeat(2), &[1, 2]);
    assert_eq!(decode(file).unwrap().rgba, [2, 2, 2, 255, 1, 1, 1, 255]);
}

#[test]
fn scaling_down_keeps_proportion_and_content() {
    let texture = Texture::from_encoded("skin", encode(quarters(), ImageFormat::Png)).unwrap();
    assert_eq!(texture.decode(2).unwrap().rgba, [RED, GREEN, BLUE, [255, 255, 255, 128]].concat());
    let strip = Pixels { width: 100, height: 3, rgba: RED.repeat(300) };
    let small = Texture::from_pixels("strip", strip).unwrap().decode(10).unwrap();
    assert_eq!(small, Pixels { width: 10, height: 1, rgba: RED.repeat(10) });
}

fn sample_files() -> Vec<Vec<u8>> {
    use ImageFormat::*;
    let files = [Png, Jpeg, Tga, Bmp, Tiff, Gif, WebP].map(|format| encode(noise(), format));
    [&files[..], &[ETC1S.into(), UASTC.into()]].concat()
}

#[test]
fn a_file_cut_short_is_an_error_or_still_whole() {
    for file in sample_files() {
        let whole = decode(&file[..]).unwrap();
        for length in (0..file.len()).step_by(7) {
            match decode(&file[..length]) {
                Ok(pixels) => {
                    assert!(pixels == whole, "{length} of {}: {:x?}", file.len(), &file[..4])
                }
                Err(error) => assert!(error.to_string().starts_with("skin: unusable image: ")),
            }
        }
    }
    let jpeg = encode(noise(), ImageFormat::Jpeg);
    assert_eq!(decode(&jpeg[..jpeg.len() - 2]).unwrap(), decode(jpeg).unwrap());
}

#[test]
fn a_damaged_body_is_an_error_or_a_picture_of_the_right_size() {
    for file in sample_files() {
        for place in (file.len() / 2..file.len()).step_by(5) {
            let mut damaged = file.clone();
            damaged[place] ^= 0xa5;
            if let Ok(Pixels { width, height, rgba }) = decode(damaged) {
                assert_eq!(rgba.len(), (width * height * 4) as usize);
            }
        }
    }
}

#[test]
fn a_jpeg_with_a_corrupt_body_is_an_error() {
    let mut jpeg = encode(noise(), ImageFormat::Jpeg);
    let middle = jpeg.len() - 300;
    jpeg[middle..middle + 16].copy_from_slice(&[0xff, 0].repeat(8));
    let texture = Texture::from_encoded("skin", jpeg).unwrap();
    assert!(texture.decode(24).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn a_damaged_image_refuses_its_model_and_an_unknown_one_warns() {
    let bmp_of_side = |side: u32| {
        let mut file = encode(noise(), ImageFormat::Bmp);
        file[18..26].copy_from_slice(bytemuck::cast_slice(&[side; 2]));
        file
    };
    let folder = Folder::new();
    let model = format!("mtllib a.mtl\n{TEXTURED}");
    folder.write("a.mtl", "newmtl m\nmap_Kd skin");
    let cases = [
        (bmp_of_side(60_000), "it is 60000×60000"),
        (bmp_of_side(30_000), "cannot hold 30000×30000"),
        (ktx2(Format::R8_UNORM, [u32::MAX; 2], 0, "", &[0]), "sides go from"),
        (png(RED)[..20].into(), "cut short"),
        (b"version https://git-lfs.github.com/spec/v1\n".into(), "Git LFS"),
    ];
    for (file, words) in cases {
        folder.write("skin", file);
        folder.assert_refused("a.obj", &model, words);
    }
    folder.write("skin", b"DDS |\0\0\0");
    folder.load_warned("a.obj", &model, "not PNG");
}
