//! Block-compresses an image with all its mip levels, which a GPU cannot make for itself.

use std::sync::LazyLock;

use block_compression::decode::decompress_blocks_as_rgba8;
use block_compression::encode::compress_rgba8;
use block_compression::{BC7Settings, CompressionVariant};
use quadriga::gpu::Format;
use quadriga_scene::{Pixels, srgb_to_linear};
use rayon::prelude::*;

fn variant(format: Format) -> CompressionVariant {
    match format {
        Format::Bc1Srgb => CompressionVariant::BC1,
        Format::Bc3Srgb => CompressionVariant::BC3,
        Format::Bc4Unorm => CompressionVariant::BC4,
        _ => CompressionVariant::BC7(BC7Settings::opaque_ultra_fast()),
    }
}

/// Returns the blocks of every mip level, the largest first.
pub(super) fn compress(image: &Pixels, format: Format) -> Vec<Vec<u8>> {
    let is_srgb = matches!(format, Format::Bc1Srgb | Format::Bc3Srgb);
    let smaller = std::iter::successors(halved(image, is_srgb), |last| halved(last, is_srgb));
    [compress_level(image, format)]
        .into_iter()
        .chain(smaller.map(|image| compress_level(&image, format)))
        .collect()
}

/// What a GPU would sample from a level's blocks, for one that cannot hold them.
pub(super) fn decompress(blocks: &[u8], format: Format, [width, height]: [u32; 2]) -> Vec<u8> {
    let [across, down] = [width, height].map(|side| side.next_multiple_of(4));
    let mut padded = vec![0; 4 * across as usize * down as usize];
    decompress_blocks_as_rgba8(variant(format), across, down, blocks, &mut padded);
    let rows = padded.chunks(4 * across as usize).take(height as usize);
    rows.flat_map(|row| &row[..4 * width as usize]).copied().collect()
}

fn compress_level(Pixels { width, height, rgba }: &Pixels, format: Format) -> Vec<u8> {
    let variant = variant(format);
    let across = width.next_multiple_of(4);
    let pitch = 4 * *width as usize;
    let band_bytes = variant.blocks_byte_size(across, 4);
    let mut blocks = vec![0; band_bytes * height.div_ceil(4) as usize];
    blocks.par_chunks_mut(band_bytes).zip(rgba.par_chunks(4 * pitch)).for_each(|(blocks, rows)| {
        // Blocks that overhang repeat the edge, which costs its pixels no precision.
        let mut band = Vec::with_capacity(16 * across as usize);
        for row in (0..4).map(|nth| &rows[(nth * pitch).min(rows.len() - pitch)..][..pitch]) {
            band.extend_from_slice(row);
            (*width..across).for_each(|_| band.extend_from_slice(&row[pitch - 4..]));
        }
        compress_rgba8(variant, &band, blocks, across, 4, 4 * across);
    });
    blocks
}

/// The next mip level, if there is one. Colour is averaged as light.
fn halved(image: &Pixels, is_srgb: bool) -> Option<Pixels> {
    static TO_LINEAR: LazyLock<[f32; 256]> =
        LazyLock::new(|| std::array::from_fn(|level| srgb_to_linear(level as f32 / 255.0)));
    /// The nearest sRGB byte to each of so many even steps of linear light.
    static TO_SRGB: LazyLock<[u8; 8192]> = LazyLock::new(|| {
        let halfway: Vec<f32> =
            TO_LINEAR.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        std::array::from_fn(|step| halfway.partition_point(|&it| it < step as f32 / 8191.0) as u8)
    });
    let light = &*TO_LINEAR;
    let levels = &*TO_SRGB;
    let pixels = image.rgba.as_chunks::<4>().0;
    let old = [image.width, image.height].map(|side| side as usize);
    let [width, height] = old.map(|side| (side / 2).max(1));
    if [width, height] == old {
        return None;
    }
    // These are the two texels about each new centre, so that an odd side is neither cut nor shifted.
    let pair = |at: usize, new: usize, old: usize| {
        let after = (((2 * at + 1) * old + new) / (2 * new)).min(old - 1);
        [after.saturating_sub(1), after]
    };
    let columns: Vec<[usize; 2]> = (0..width).map(|x| pair(x, width, old[0])).collect();
    let mut rgba = vec![0; 4 * width * height];
    rgba.par_chunks_mut(4 * width).enumerate().for_each(|(y, row)| {
        let [above, below] = pair(y, height, old[1]).map(|y| &pixels[y * old[0]..][..old[0]]);
        for (pixel, &[left, right]) in row.as_chunks_mut::<4>().0.iter_mut().zip(&columns) {
            for (channel, value) in pixel.iter_mut().enumerate() {
                let [a, b, c, d] = [above[left], above[right], below[left], below[right]]
                    .map(|texel| usize::from(texel[channel]));
                *value = match is_srgb && channel < 3 {
                    true => {
                        levels
                            [((light[a] + light[b] + light[c] + light[d]) * 2047.75 + 0.5) as usize]
                    }
                    false => ((a + b + c + d + 2) / 4) as u8,
                };
            }
        }
    });
    Some(Pixels { width: width as u32, height: height as u32, rgba })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_size_keeps_its_pixels_and_ends_in_one_block() {
        for (format, tolerance) in
            [(Format::Bc1Srgb, 12), (Format::Bc3Srgb, 12), (Format::Bc7Unorm, 6)]
        {
            for [width, height] in [[1, 1], [1, 9], [13, 6], [32, 32]] {
                let ramp = |at: u32| [(at % width * 4) as u8, (at / width * 2) as u8, 90, 255];
                let rgba: Vec<u8> = (0..width * height).flat_map(ramp).collect();
                let levels = compress(&Pixels { width, height, rgba: rgba.clone() }, format);
                assert_eq!(levels.len() as u32, width.max(height).ilog2() + 1);
                assert_eq!(levels[levels.len() - 1].len(), format.bytes_per_pixel() as usize);
                let seen = decompress(&levels[0], format, [width, height]);
                let worst = seen.iter().zip(&rgba).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
                assert!(seen.len() == rgba.len() && worst <= tolerance, "{format:?}: {worst}");
            }
        }
    }

    #[test]
    fn black_and_white_average_to_half_the_light() {
        let image = Pixels { width: 2, height: 1, rgba: [[0; 4], [255; 4]].concat() };
        assert_eq!(halved(&image, true).unwrap().rgba, [188, 188, 188, 128]);
        assert_eq!(halved(&image, false).unwrap().rgba, [128; 4]);
    }
}
