//! How surfaces look.

use glam::Affine2;

/// A metallic-roughness material. Colours are linear.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// The name in the file; may be empty.
    pub name: String,
    /// Colour and opacity. Vertex colours and the texture multiply it.
    pub base_color: [f32; 4],
    /// An sRGB image with linear alpha.
    pub base_color_texture: Option<TextureRef>,
    /// A separate opacity image, which multiplies the base colour's alpha.
    pub opacity_texture: Option<TextureRef>,
    /// The light that the surface gives off.
    pub emissive: [f32; 3],
    /// An sRGB image that multiplies `emissive`.
    pub emissive_texture: Option<TextureRef>,
    /// A tangent-space normal map.
    pub normal_texture: Option<TextureRef>,
    /// 0 for a dielectric, 1 for a metal.
    pub metallic: f32,
    /// Perceptual roughness: 0 is a mirror, 1 is matte.
    pub roughness: f32,
    /// What alpha means.
    pub alpha_mode: AlphaMode,
    /// Whether back faces are drawn.
    pub double_sided: bool,
    /// Whether the base colour is shown as it is, whatever the light.
    pub unlit: bool,
}

impl Default for Material {
    /// A light, slightly warm neutral that shows the shape of an untextured scan.
    fn default() -> Self {
        Self {
            name: String::new(),
            base_color: [0.72, 0.70, 0.66, 1.0],
            base_color_texture: None,
            opacity_texture: None,
            emissive: [0.0; 3],
            emissive_texture: None,
            normal_texture: None,
            metallic: 0.0,
            roughness: 0.55,
            alpha_mode: AlphaMode::Opaque,
            double_sided: true,
            unlit: false,
        }
    }
}

impl Material {
    /// The default material in another colour. White leaves vertex colours and textures as they are.
    pub fn colored(base_color: [f32; 4]) -> Self {
        Self { base_color, ..Self::default() }
    }

    /// The material of a model that names none: white if its colours come from elsewhere.
    pub(crate) fn fallback(has_colors: bool) -> Self {
        if has_colors { Self::colored([1.0; 4]) } else { Self::default() }
    }

    pub(crate) fn is_textured(&self) -> bool {
        let Self { base_color_texture, opacity_texture, emissive_texture, normal_texture, .. } =
            self;
        base_color_texture.or(*opacity_texture).or(*emissive_texture).or(*normal_texture).is_some()
    }

    pub(crate) fn textures_mut(&mut self) -> impl Iterator<Item = &mut TextureRef> {
        let Self { base_color_texture, opacity_texture, emissive_texture, normal_texture, .. } =
            self;
        [base_color_texture, opacity_texture, emissive_texture, normal_texture]
            .into_iter()
            .flatten()
    }
}

/// What a material's alpha means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AlphaMode {
    /// Nothing: the surface is solid.
    Opaque,
    /// The surface is absent where alpha is below this value, and solid elsewhere.
    Mask(f32),
    /// The surface is blended with what lies behind it.
    Blend,
}

/// A material's use of a texture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TextureRef {
    /// An index into [`Scene::textures`](crate::Scene::textures).
    pub texture: usize,
    /// What lies outside the image, across and down.
    pub wrap: [Wrap; 2],
    /// Whether to show texels as squares rather than filter them.
    pub nearest: bool,
    /// Applied to [`Chunk::uvs`](crate::Chunk::uvs) before sampling.
    pub transform: Affine2,
}

impl TextureRef {
    /// The texture repeated, filtered and untransformed.
    pub fn new(texture: usize) -> Self {
        Self { texture, wrap: [Wrap::Repeat; 2], nearest: false, transform: Affine2::IDENTITY }
    }
}

/// What lies outside an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wrap {
    /// The image again.
    Repeat,
    /// Its edge.
    Clamp,
    /// Its mirror image.
    Mirror,
}
