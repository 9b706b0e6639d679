//! The form in which each texture is kept on a GPU. It is known before anything is decoded.

use std::collections::HashSet;

use quadriga::gpu::{Format, Gpu, Gpus, ImageDesc};
use quadriga_scene::{AlphaMode, Scene, Texture};

use crate::texture_slots::TextureRole;

/// Names an image on a GPU. A texture has one for each role in which materials use it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TextureKey {
    /// Its index in the scene.
    pub texture: usize,
    pub role: TextureRole,
}

#[derive(Clone)]
pub(crate) struct TextureStorage {
    /// It is the same on every GPU, or the picture would show where it was divided among them.
    pub max_side: u32,
    pub compresses: bool,
    /// Whether compression saves memory, by GPU index. SwiftShader takes compressed blocks, but
    /// keeps their pixels beside them.
    compression_saves: Vec<bool>,
    /// The textures whose alpha is read.
    translucent: HashSet<usize>,
}

fn uncompressed_format(role: TextureRole) -> Format {
    match role {
        TextureRole::Color => Format::Rgba8Srgb,
        TextureRole::Data => Format::Rgba8Unorm,
        TextureRole::Opacity => Format::R8Unorm,
    }
}

impl TextureStorage {
    /// With `keeps_alpha`, even opaque materials keep their alpha, for a user's shader to read.
    pub fn new(gpus: &Gpus, scene: &Scene, compresses: bool, keeps_alpha: bool) -> Self {
        let compression_saves = gpus.iter().map(|gpu| {
            let bytes = |format| gpu.image_bytes(ImageDesc::new(format, 256, 256)).ok();
            let both = bytes(Format::Bc7Unorm).zip(bytes(Format::Rgba8Unorm));
            both.is_some_and(|(blocks, plain)| blocks < plain)
        });
        let materials = scene.materials.iter();
        let translucent = (materials
            .filter(|material| keeps_alpha || material.alpha_mode != AlphaMode::Opaque))
        .filter_map(|material| Some(material.base_color_texture?.texture));
        Self {
            max_side: gpus.image_side(),
            compresses,
            compression_saves: compression_saves.collect(),
            translucent: translucent.collect(),
        }
    }

    /// Whether compressed blocks take less of a GPU's memory than pixels do.
    pub fn compression_saves(&self, gpu: &Gpu) -> bool {
        self.compression_saves.get(gpu.index()) == Some(&true)
    }

    pub(super) fn block_format(&self, TextureKey { texture, role }: TextureKey) -> Format {
        match role {
            TextureRole::Color if self.translucent.contains(&texture) => Format::Bc3Srgb,
            TextureRole::Color => Format::Bc1Srgb,
            // The channels of normal and metallic-roughness maps are unrelated, which BC1 cannot follow.
            TextureRole::Data => Format::Bc7Unorm,
            TextureRole::Opacity => Format::Bc4Unorm,
        }
    }

    pub(super) fn desc(
        &self,
        texture: &Texture,
        key: TextureKey,
        is_compressed: bool,
    ) -> ImageDesc {
        let format =
            if is_compressed { self.block_format(key) } else { uncompressed_format(key.role) };
        let [width, height] = texture.size_within(self.max_side);
        ImageDesc::new(format, width, height).with_mipmaps()
    }
}
