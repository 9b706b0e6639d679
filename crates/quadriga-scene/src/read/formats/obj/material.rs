//! How the Phong terms and maps of MTL become a metallic-roughness material.

use super::map::MapStatement;
use super::mtl::Definition;
use crate::color::srgb_to_linear;
use crate::read::error::ReadError;
use crate::read::model::ModelBuilder;
use crate::texture::TextureError;
use crate::{AlphaMode, Material, Texture, TextureRef};

/// Beyond this, a bump multiplier is in some modeller's own units.
const MAX_BUMP_SCALE: f32 = 4.0;

/// An image, with the statement that names it.
type LoadedMap<'a> = Option<(Texture, &'a MapStatement)>;

impl Definition {
    /// Makes the material, and adds its textures to the model.
    pub fn to_material<'a>(
        &'a self,
        name: &str,
        has_colors: bool,
        find: impl Fn(&str) -> Result<Texture, TextureError>,
        model: &mut ModelBuilder,
    ) -> Result<Material, ReadError> {
        let mut load = |map: &'a Option<MapStatement>| -> Result<LoadedMap<'a>, ReadError> {
            let Some(map) = map else { return Ok(None) };
            Ok(model.accept_texture(find(&map.file))?.map(|texture| (texture, map)))
        };
        let diffuse = load(&self.diffuse_map)?;
        let emissive = load(&self.emissive_map)?;
        let roughness = load(&self.roughness_map)?;
        let metallic = load(&self.metallic_map)?;
        let normal = match load(&self.normal_map)? {
            None => load(&self.bump_map)?.map(|(bump, map)| (bump.into_normal_map(), map)),
            normal => normal,
        };
        let opacity = load(&self.opacity_map)?;
        // An opacity map that is the colour map again means that image's alpha.
        let cuts_by_alpha =
            matches!((&opacity, &diffuse), (Some((a, _)), Some((b, _))) if a.name() == b.name());
        let opacity =
            opacity.filter(|_| !cuts_by_alpha).map(|(mask, map)| (mask.into_opacity(), map));

        let mut material = self.factors(has_colors || diffuse.is_some(), emissive.is_some());
        if material.alpha_mode == AlphaMode::Opaque && (cuts_by_alpha || opacity.is_some()) {
            material.alpha_mode = AlphaMode::Mask(0.5);
        }
        // Exporters write a map in place of its number, not to be multiplied by it.
        let unless_mapped = |value, map: &LoadedMap| if map.is_some() { 1.0 } else { value };
        let bump_scale = normal.as_ref().map_or(1.0, |(_, map)| map.bump_scale);
        let mut add = |loaded: LoadedMap| {
            let (texture, &MapStatement { wrap, transform, .. }) = loaded?;
            let used = TextureRef::new(model.scene.add_texture(texture));
            Some(TextureRef { wrap: [wrap; 2], transform, ..used })
        };
        Ok(Material {
            name: name.to_owned(),
            base_color_texture: add(diffuse),
            opacity_texture: add(opacity),
            emissive_texture: add(emissive),
            normal_texture: add(normal),
            normal_scale: bump_scale.clamp(-MAX_BUMP_SCALE, MAX_BUMP_SCALE),
            roughness: unless_mapped(material.roughness, &roughness),
            metallic: unless_mapped(material.metallic, &metallic),
            metallic_roughness_texture: add(pack(roughness, metallic)),
            ..material
        })
    }

    fn factors(&self, has_colors: bool, has_glow_texture: bool) -> Material {
        // Exporters write black beside a map, meaning that the map alone counts.
        let factor = |color: Option<[f32; 3]>, map: &Option<MapStatement>| {
            color.filter(|&color| map.is_none() || color != [0.0; 3])
        };
        let fallback = Material::fallback(has_colors);
        let [r, g, b, _] = fallback.base_color;
        let linear = |color: [f32; 3]| color.map(|channel| srgb_to_linear(channel.min(1.0)));
        let [r, g, b] = factor(self.diffuse, &self.diffuse_map).map_or([r, g, b], linear);
        // Above 1, emission is an intensity rather than a colour.
        let glow = |color: [f32; 3]| {
            color.map(|channel| if channel > 1.0 { channel } else { srgb_to_linear(channel) })
        };
        let unstated_glow = [if has_glow_texture { 1.0 } else { 0.0 }; 3];

        // Exporters disagree on the direction of `Tr`, but none means an invisible surface.
        let from_transparency = self.transparency.filter(|&tr| tr < 1.0).map(|tr| 1.0 - tr);
        let alpha = self.dissolve.or(from_transparency).unwrap_or(1.0).min(1.0);
        let alpha_mode = if alpha < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque };
        // The Beckmann lobe as wide as the Phong lobe (Walter et al., 2007), as perceptual roughness.
        let from_shininess = self.shininess.map(|exponent| (2.0 / (exponent + 2.0)).powf(0.25));

        Material {
            base_color: [r, g, b, alpha],
            emissive: factor(self.emissive, &self.emissive_map).map_or(unstated_glow, glow),
            metallic: self.metallic.unwrap_or(0.0).min(1.0),
            roughness: self.roughness.or(from_shininess).unwrap_or(fallback.roughness).min(1.0),
            alpha_mode,
            ..fallback
        }
    }
}

/// Puts two grey images in the green and blue channels of one.
fn pack<'a>(roughness: LoadedMap<'a>, metallic: LoadedMap<'a>) -> LoadedMap<'a> {
    Some(match (roughness, metallic) {
        (Some((rough, map)), Some((metal, _))) => {
            let mix = |[_, rough, ..]: [u8; 4], [_, _, metal, _]: [u8; 4]| [255, rough, metal, 255];
            (Texture::mixed("roughness and metal", [rough, metal], mix), map)
        }
        (Some((rough, map)), None) => {
            (rough.mapped("roughness", |[_, g, ..]| [255, g, 255, 255]), map)
        }
        (None, Some((metal, map))) => (metal.mapped("metal", |[.., b, _]| [255, 255, b, 255]), map),
        (None, None) => return None,
    })
}
