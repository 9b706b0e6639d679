use ash::vk;

/// How an image stores a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// One byte, read as 0 to 1.
    R8Unorm,
    /// Four bytes, each read as 0 to 1.
    Rgba8Unorm,
    /// Four bytes; the GPU converts the colour from and to sRGB.
    Rgba8Srgb,
    /// Four half floats.
    Rgba16Float,
    /// One float.
    R32Float,
    /// One unsigned integer.
    R32Uint,
    /// Four floats.
    Rgba32Float,
    /// Four unsigned integers.
    Rgba32Uint,
    /// Depth as one float.
    Depth32Float,
    /// Opaque colour, [compressed](Self::is_compressed) to half a byte.
    Bc1Unorm,
    /// Opaque sRGB colour, compressed to half a byte.
    Bc1Srgb,
    /// sRGB colour and alpha, compressed to one byte. It is quicker to encode than BC7.
    Bc3Srgb,
    /// One channel, compressed to half a byte.
    Bc4Unorm,
    /// Two channels, compressed to one byte.
    Bc5Unorm,
    /// Colour and alpha, compressed to one byte with the least loss.
    Bc7Unorm,
    /// sRGB colour and alpha, compressed to one byte with the least loss.
    Bc7Srgb,
}

impl Format {
    /// The size of a pixel in a buffer, or of a whole block if the format is compressed.
    pub const fn bytes_per_pixel(self) -> u64 {
        match self {
            Self::R8Unorm => 1,
            Self::Rgba8Unorm
            | Self::Rgba8Srgb
            | Self::R32Float
            | Self::R32Uint
            | Self::Depth32Float => 4,
            Self::Rgba16Float | Self::Bc1Unorm | Self::Bc1Srgb | Self::Bc4Unorm => 8,
            Self::Rgba32Float | Self::Rgba32Uint => 16,
            Self::Bc3Srgb | Self::Bc5Unorm | Self::Bc7Unorm | Self::Bc7Srgb => 16,
        }
    }

    /// Whether it stores blocks of 4×4 pixels, row by row. Such an image needs
    /// [`Limits::block_compression`](crate::Limits::block_compression), and can only be sampled
    /// once [`Uploader::texture_levels`](crate::Uploader::texture_levels) has filled it.
    pub const fn is_compressed(self) -> bool {
        use Format::{Bc1Srgb, Bc1Unorm, Bc3Srgb, Bc4Unorm, Bc5Unorm, Bc7Srgb, Bc7Unorm};
        matches!(self, Bc1Unorm | Bc1Srgb | Bc3Srgb | Bc4Unorm | Bc5Unorm | Bc7Unorm | Bc7Srgb)
    }

    /// The side of the square of pixels that is stored as one.
    pub(crate) const fn block_side(self) -> u32 {
        if self.is_compressed() { 4 } else { 1 }
    }

    /// Whether it holds depth and not colour.
    pub const fn is_depth(self) -> bool {
        matches!(self, Self::Depth32Float)
    }

    /// Whether shaders read and write it as integers.
    pub const fn is_integer(self) -> bool {
        matches!(self, Self::R32Uint | Self::Rgba32Uint)
    }

    /// The numbers that shaders read and write it as.
    pub(crate) const fn scalar_kind(self) -> naga::ScalarKind {
        if self.is_integer() { naga::ScalarKind::Uint } else { naga::ScalarKind::Float }
    }

    /// Whether a shader's texture of this class can be an image of this format.
    pub(crate) fn suits(self, class: naga::ImageClass) -> bool {
        use naga::{ImageClass, StorageFormat as Storage};
        match class {
            ImageClass::Sampled { kind, .. } => kind == self.scalar_kind(),
            ImageClass::Depth { .. } => self.is_depth(),
            ImageClass::Storage { format, .. } => matches!(
                (self, format),
                (Self::R8Unorm, Storage::R8Unorm)
                    | (Self::Rgba8Unorm, Storage::Rgba8Unorm)
                    | (Self::Rgba16Float, Storage::Rgba16Float)
                    | (Self::R32Float, Storage::R32Float)
                    | (Self::R32Uint, Storage::R32Uint)
                    | (Self::Rgba32Float, Storage::Rgba32Float)
                    | (Self::Rgba32Uint, Storage::Rgba32Uint)
            ),
            ImageClass::External => false,
        }
    }

    pub(crate) const fn aspect(self) -> vk::ImageAspectFlags {
        if self.is_depth() { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR }
    }

    pub(crate) const fn to_vk(self) -> vk::Format {
        match self {
            Self::R8Unorm => vk::Format::R8_UNORM,
            Self::Rgba8Unorm => vk::Format::R8G8B8A8_UNORM,
            Self::Rgba8Srgb => vk::Format::R8G8B8A8_SRGB,
            Self::Rgba16Float => vk::Format::R16G16B16A16_SFLOAT,
            Self::R32Float => vk::Format::R32_SFLOAT,
            Self::R32Uint => vk::Format::R32_UINT,
            Self::Rgba32Float => vk::Format::R32G32B32A32_SFLOAT,
            Self::Rgba32Uint => vk::Format::R32G32B32A32_UINT,
            Self::Depth32Float => vk::Format::D32_SFLOAT,
            Self::Bc1Unorm => vk::Format::BC1_RGB_UNORM_BLOCK,
            Self::Bc1Srgb => vk::Format::BC1_RGB_SRGB_BLOCK,
            Self::Bc3Srgb => vk::Format::BC3_SRGB_BLOCK,
            Self::Bc4Unorm => vk::Format::BC4_UNORM_BLOCK,
            Self::Bc5Unorm => vk::Format::BC5_UNORM_BLOCK,
            Self::Bc7Unorm => vk::Format::BC7_UNORM_BLOCK,
            Self::Bc7Srgb => vk::Format::BC7_SRGB_BLOCK,
        }
    }
}
