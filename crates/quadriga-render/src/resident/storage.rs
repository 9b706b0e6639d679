//! The form in which each texture is kept on a GPU. It is known before anything is decoded.

use std::collections::HashSet;

use quadriga::gpu::{Format, Gpu, Gpus, ImageDesc};
use quadriga_scene::{AlphaMode, Scene, Texture};

/// What an image's bytes mean to the shader that samples it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Role {
    Color,
    Data,
    /// Only its red counts.
    Opacity,
}

/// A texture's index in the scene, and its role.
pub(crate) type Key = (usize, Role);

#[derive(Clone)]
pub(crate) struct Storage {
    /// Every GPU samples alike, or the picture would show where it was cut.
    pub max_side: u32,
    pub compresses: bool,
    /// By GPU index. SwiftShader takes blocks, but keeps their pixels beside them.
    gains: Vec<bool>,
    /// The textures whose alpha is read.
    translucent: HashSet<usize>,
}

impl Role {
    fn plain_format(self) -> Format {
        match self {
            Self::Color => Format::Rgba8Srgb,
            Self::Data => Format::Rgba8Unorm,
            Self::Opacity => Format::R8Unorm,
        }
    }
}

impl Storage {
    /// A user's material may read any alpha, which it then `keeps`.
    pub fn new(gpus: &Gpus, scene: &Scene, compresses: bool, keeps_alpha: bool) -> Self {
        let gains = gpus.iter().map(|gpu| {
            let bytes = |format| gpu.image_bytes(ImageDesc::new(format, 256, 256)).ok();
            let both = bytes(Format::Bc7Unorm).zip(bytes(Format::Rgba8Unorm));
            both.is_some_and(|(blocks, plain)| blocks < plain)
        });
        let materials = scene.materials.iter();
        let translucent = (materials
            .filter(|it| keeps_alpha || it.alpha_mode != AlphaMode::Opaque))
        .filter_map(|material| Some(material.base_color_texture?.texture));
        Self {
            max_side: gpus.image_side(),
            compresses,
            gains: gains.collect(),
            translucent: translucent.collect(),
        }
    }

    /// Whether blocks take less of a GPU's memory than pixels do.
    pub fn gains(&self, gpu: &Gpu) -> bool {
        self.gains.get(gpu.index()) == Some(&true)
    }

    pub(super) fn block_format(&self, (texture, role): Key) -> Format {
        match role {
            Role::Color if self.translucent.contains(&texture) => Format::Bc3Srgb,
            Role::Color => Format::Bc1Srgb,
            // The channels of normals and finishes are unrelated, which BC1 cannot follow.
            Role::Data => Format::Bc7Unorm,
            Role::Opacity => Format::Bc4Unorm,
        }
    }

    pub(super) fn desc(&self, texture: &Texture, key: Key, in_blocks: bool) -> ImageDesc {
        let format = if in_blocks { self.block_format(key) } else { key.1.plain_format() };
        let [width, height] = texture.size_within(self.max_side);
        ImageDesc::new(format, width, height).with_mipmaps()
    }
}
