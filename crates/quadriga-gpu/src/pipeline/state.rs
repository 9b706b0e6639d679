//! The fixed-function state of a graphics pipeline.

use ash::vk;

/// Vulkan guarantees so many colour attachments.
pub(crate) const MOST_COLOR_TARGETS: usize = 4;
/// Vulkan guarantees so many vertex buffers, and as many vertex attributes.
pub(crate) const MOST_VERTEX_INPUTS: usize = 16;

/// What consecutive vertices form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Topology {
    /// A triangle of each three.
    #[default]
    Triangles,
    /// A line, one pixel wide, of each two.
    Lines,
    /// A square at each, of [`GraphicsDesc::point_size`](crate::GraphicsDesc::point_size).
    Points,
}

/// When a fragment passes the depth test. Quadriga's depth is reversed, so nearer is greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compare {
    /// It is nearer than what is there.
    Greater,
    /// It is nearer or as near.
    GreaterOrEqual,
    /// It is exactly as near.
    Equal,
    /// Whatever is there.
    Always,
}

/// How a fragment's colour meets what is there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Blend {
    /// It replaces it.
    #[default]
    Replace,
    /// It lies over it; its colour is premultiplied by its alpha.
    Over,
    /// It is added to it.
    Add,
}

/// How a vertex attribute is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VertexFormat {
    /// Two floats.
    Float2,
    /// Three floats.
    Float3,
    /// Four floats.
    Float4,
    /// Two 16-bit integers, read as -1 to 1.
    Snorm16x2,
    /// Four bytes, read as 0 to 1.
    Unorm8x4,
}

impl VertexFormat {
    pub(super) fn to_vk(self) -> vk::Format {
        match self {
            Self::Float2 => vk::Format::R32G32_SFLOAT,
            Self::Float3 => vk::Format::R32G32B32_SFLOAT,
            Self::Float4 => vk::Format::R32G32B32A32_SFLOAT,
            Self::Snorm16x2 => vk::Format::R16G16_SNORM,
            Self::Unorm8x4 => vk::Format::R8G8B8A8_UNORM,
        }
    }

    pub(super) fn bytes(self) -> u32 {
        match self {
            Self::Snorm16x2 | Self::Unorm8x4 => 4,
            Self::Float2 => 8,
            Self::Float3 => 12,
            Self::Float4 => 16,
        }
    }
}
