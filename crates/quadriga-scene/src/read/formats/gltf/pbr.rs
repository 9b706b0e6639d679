//! The inputs of the metallic-roughness model, which a glTF material may give in either of two forms.

use super::textures::TextureMap;

pub(super) struct PbrInputs {
    pub color: [f32; 4],
    pub color_map: Option<TextureMap>,
    pub metallic: f32,
    pub roughness: f32,
    pub metal_map: Option<TextureMap>,
}

pub(super) fn saturate(value: f32) -> f32 {
    value.clamp(0.0, 1.0)
}
