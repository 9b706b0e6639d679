//! The GPU formats that a KTX2 file may hold, turned into RGBA8.

use half::f16;
use ktx2::Format;

use crate::color::to_byte;

#[derive(Clone, Copy)]
pub(super) enum Layout {
    /// So many channels, red first.
    Plain(usize, Channel),
    /// So many bytes, blue first.
    Reversed(usize),
    /// Blocks of 4×4 texels in so many bytes, with what writes one as rows of RGBA at a pitch.
    Blocks(usize, fn(&[u8], &mut [u8], usize)),
}

#[derive(Clone, Copy)]
pub(super) enum Channel {
    U8,
    U16,
    F16,
    F32,
}

impl Channel {
    fn size(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::F16 => 2,
            Self::F32 => 4,
        }
    }

    fn to_byte(self, bytes: &[u8]) -> u8 {
        match self {
            Self::U8 => bytes[0],
            Self::U16 => to_byte(f64::from(u16::from_le_bytes([bytes[0], bytes[1]])) / 65535.0),
            Self::F16 => to_byte(f16::from_le_bytes([bytes[0], bytes[1]]).into()),
            Self::F32 => to_byte(f32::from_le_bytes([0, 1, 2, 3].map(|nth| bytes[nth])).into()),
        }
    }
}

impl Layout {
    pub fn of(format: Format) -> Option<Self> {
        use Channel::{F16, F32, U8, U16};
        Some(match format {
            Format::R8_UNORM | Format::R8_SRGB => Self::Plain(1, U8),
            Format::R8G8_UNORM | Format::R8G8_SRGB => Self::Plain(2, U8),
            Format::R8G8B8_UNORM | Format::R8G8B8_SRGB => Self::Plain(3, U8),
            Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB => Self::Plain(4, U8),
            Format::B8G8R8_UNORM | Format::B8G8R8_SRGB => Self::Reversed(3),
            Format::B8G8R8A8_UNORM | Format::B8G8R8A8_SRGB => Self::Reversed(4),
            Format::R16_UNORM => Self::Plain(1, U16),
            Format::R16G16_UNORM => Self::Plain(2, U16),
            Format::R16G16B16_UNORM => Self::Plain(3, U16),
            Format::R16G16B16A16_UNORM => Self::Plain(4, U16),
            Format::R16_SFLOAT => Self::Plain(1, F16),
            Format::R16G16_SFLOAT => Self::Plain(2, F16),
            Format::R16G16B16_SFLOAT => Self::Plain(3, F16),
            Format::R16G16B16A16_SFLOAT => Self::Plain(4, F16),
            Format::R32_SFLOAT => Self::Plain(1, F32),
            Format::R32G32_SFLOAT => Self::Plain(2, F32),
            Format::R32G32B32_SFLOAT => Self::Plain(3, F32),
            Format::R32G32B32A32_SFLOAT => Self::Plain(4, F32),
            Format::BC1_RGB_UNORM_BLOCK
            | Format::BC1_RGB_SRGB_BLOCK
            | Format::BC1_RGBA_UNORM_BLOCK
            | Format::BC1_RGBA_SRGB_BLOCK => Self::Blocks(8, bcdec_rs::bc1),
            Format::BC2_UNORM_BLOCK | Format::BC2_SRGB_BLOCK => Self::Blocks(16, bcdec_rs::bc2),
            Format::BC3_UNORM_BLOCK | Format::BC3_SRGB_BLOCK => Self::Blocks(16, bcdec_rs::bc3),
            Format::BC7_UNORM_BLOCK | Format::BC7_SRGB_BLOCK => Self::Blocks(16, bcdec_rs::bc7),
            _ => return None,
        })
    }

    /// The size of an image.
    pub fn bytes(self, width: u32, height: u32) -> usize {
        let width = width as usize;
        let height = height as usize;
        match self {
            Self::Plain(channels, channel) => width * height * channels * channel.size(),
            Self::Reversed(channels) => width * height * channels,
            Self::Blocks(size, _) => width.div_ceil(4) * height.div_ceil(4) * size,
        }
    }

    /// `texels` must be as long as [`bytes`](Self::bytes) says.
    pub fn to_rgba(self, texels: &[u8], width: usize, height: usize) -> Vec<u8> {
        match self {
            Self::Plain(channels, channel) => {
                let widen = |texel: &[u8]| {
                    let value = |nth: usize| channel.to_byte(&texel[nth * channel.size()..]);
                    match channels {
                        1 => [value(0), value(0), value(0), 255],
                        2 => [value(0), value(1), 0, 255],
                        3 => [value(0), value(1), value(2), 255],
                        _ => [0, 1, 2, 3].map(value),
                    }
                };
                texels.chunks_exact(channels * channel.size()).flat_map(widen).collect()
            }
            Self::Reversed(channels) => (texels.chunks_exact(channels))
                .flat_map(|bgr| [bgr[2], bgr[1], bgr[0], bgr.get(3).copied().unwrap_or(255)])
                .collect(),
            Self::Blocks(size, decode) => {
                let pitch = 4 * width.next_multiple_of(4);
                let mut rgba = Vec::new();
                let mut band = vec![0; 4 * pitch];
                for blocks in texels.chunks_exact(width.div_ceil(4) * size) {
                    for (nth, block) in blocks.chunks_exact(size).enumerate() {
                        decode(block, &mut band[16 * nth..], pitch);
                    }
                    band.chunks(pitch).for_each(|row| rgba.extend_from_slice(&row[..4 * width]));
                }
                rgba.truncate(4 * width * height);
                rgba
            }
        }
    }
}
