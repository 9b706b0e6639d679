//! The textures that a material can have, as the shaders bind them.

use quadriga_scene::{Material, TextureRef};

/// What an image's bytes mean to the shader that samples it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum TextureRole {
    Color,
    Data,
    /// Only its red counts.
    Opacity,
}

/// One of a material's textures.
pub(crate) struct TextureSlot {
    /// The shader's `override` that says whether it is there.
    pub override_name: &'static str,
    pub texture_of: fn(&Material) -> Option<TextureRef>,
    pub role: TextureRole,
    /// It replaces an image that is absent or cannot be decoded, and has no effect on the surface.
    pub fallback_pixel: [u8; 4],
}

const WHITE: [u8; 4] = [255; 4];

/// These are in the order of the shader's bindings.
pub(crate) const TEXTURE_SLOTS: [TextureSlot; 6] = [
    TextureSlot {
        override_name: "HAS_BASE_COLOR",
        texture_of: |material| material.base_color_texture,
        role: TextureRole::Color,
        fallback_pixel: WHITE,
    },
    TextureSlot {
        override_name: "HAS_OPACITY",
        texture_of: |material| material.opacity_texture,
        role: TextureRole::Opacity,
        fallback_pixel: WHITE,
    },
    TextureSlot {
        override_name: "HAS_EMISSIVE",
        texture_of: |material| material.emissive_texture,
        role: TextureRole::Color,
        fallback_pixel: [0; 4],
    },
    TextureSlot {
        override_name: "HAS_NORMALS",
        texture_of: |material| material.normal_texture,
        role: TextureRole::Data,
        fallback_pixel: [128, 128, 255, 255],
    },
    TextureSlot {
        override_name: "HAS_OCCLUSION",
        texture_of: |material| material.occlusion_texture,
        role: TextureRole::Data,
        fallback_pixel: WHITE,
    },
    TextureSlot {
        override_name: "HAS_FINISH",
        texture_of: |material| material.metallic_roughness_texture,
        role: TextureRole::Data,
        fallback_pixel: WHITE,
    },
];
