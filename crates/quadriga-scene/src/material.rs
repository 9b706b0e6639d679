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
    /// A linear grey image, whose red channel multiplies the base colour's alpha.
    pub opacity_texture: Option<TextureRef>,
    /// The light that the surface gives off.
    pub emissive: [f32; 3],
    /// An sRGB image that multiplies `emissive`.
    pub emissive_texture: Option<TextureRef>,
    /// A linear tangent-space normal map: red points right in the image, and green up.
    pub normal_texture: Option<TextureRef>,
    /// Multiplies the x and y of the normal map's vectors.
    pub normal_scale: f32,
    /// A linear image whose red channel says how much ambient light reaches the surface.
    pub occlusion_texture: Option<TextureRef>,
    /// How far the occlusion texture counts, from 0 to 1.
    pub occlusion_strength: f32,
    /// A linear image whose green channel multiplies `roughness`, and blue channel `metallic`.
    pub metallic_roughness_texture: Option<TextureRef>,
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
            normal_scale: 1.0,
            occlusion_texture: None,
            occlusion_strength: 1.0,
            metallic_roughness_texture: None,
            metallic: 0.0,
            roughness: 0.55,
            alpha_mode: AlphaMode::Opaque,
            double_sided: true,
            unlit: false,
        }
    }
}

impl Material {
    /// Whether it looks wrong with no surroundings to reflect.
    pub fn needs_reflections(&self) -> bool {
        let maps = self.metallic_roughness_texture.or(self.normal_texture);
        !self.unlit && (self.metallic > 0.5 || maps.is_some())
    }

    /// The default material in another colour. White leaves vertex colours and textures as they are.
    pub fn colored(base_color: [f32; 4]) -> Self {
        Self { base_color, ..Self::default() }
    }

    /// The material of a model that names none: white if its colours come from elsewhere.
    pub(crate) fn fallback(has_colors: bool) -> Self {
        if has_colors { Self::colored([1.0; 4]) } else { Self::default() }
    }

    /// Every texture that the material uses.
    pub fn textures(&self) -> impl Iterator<Item = TextureRef> {
        [
            self.base_color_texture,
            self.opacity_texture,
            self.emissive_texture,
            self.normal_texture,
            self.occlusion_texture,
            self.metallic_roughness_texture,
        ]
        .into_iter()
        .flatten()
    }

    pub(crate) fn textures_mut(&mut self) -> impl Iterator<Item = &mut TextureRef> {
        [
            &mut self.base_color_texture,
            &mut self.opacity_texture,
            &mut self.emissive_texture,
            &mut self.normal_texture,
            &mut self.occlusion_texture,
            &mut self.metallic_roughness_texture,
        ]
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
    /// Applied to the texture coordinates before sampling.
    pub transform: Affine2,
    /// 0 for [`Chunk::uvs`](crate::Chunk::uvs), and 1 for
    /// [`Chunk::second_uvs`](crate::Chunk::second_uvs). A loaded base colour texture always has 0.
    pub uv_set: u8,
}

impl TextureRef {
    /// The texture repeated, filtered and untransformed.
    pub fn new(texture: usize) -> Self {
        Self {
            texture,
            wrap: [Wrap::Repeat; 2],
            nearest: false,
            transform: Affine2::IDENTITY,
            uv_set: 0,
        }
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
