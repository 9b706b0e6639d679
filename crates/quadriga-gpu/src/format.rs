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
}

impl Format {
    /// The size of a pixel in a buffer.
    pub const fn bytes_per_pixel(self) -> u64 {
        match self {
            Self::R8Unorm => 1,
            Self::Rgba8Unorm
            | Self::Rgba8Srgb
            | Self::R32Float
            | Self::R32Uint
            | Self::Depth32Float => 4,
            Self::Rgba16Float => 8,
            Self::Rgba32Float | Self::Rgba32Uint => 16,
        }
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
        }
    }
}
