//! The materials that the scene's meshes use.

use std::collections::BTreeMap;

use super::buffers::Buffers;
use super::pbr::{PbrInputs, saturate};
use super::schema::{self, Entry, Integer};
use super::specular;
use super::textures::{TextureMap, Textures};
use crate::read::cursor::quote;
use crate::read::error::ReadError;
use crate::read::model::ModelBuilder;
use crate::{AlphaMode, Material, TextureRef};

/// How much of its opacity clear glass loses. What is left keeps its highlights visible.
const GLASS_CLARITY: f32 = 0.75;
/// This limit is far above real use, and low enough that shading stays finite.
const MAX_FACTOR: f32 = 1e6;

/// What a primitive must know of its material.
#[derive(Default)]
pub(super) struct LoadedMaterial {
    /// Its index in the scene.
    pub index: usize,
    /// The `TEXCOORD` attributes that become the first and second set.
    pub uv_sets: Vec<Integer>,
    pub has_normal_map: bool,
}

/// The materials by their index in the file. `None` is that of primitives which name none.
pub(super) struct Materials(BTreeMap<Option<Integer>, LoadedMaterial>);

impl Materials {
    /// Adds the materials of `primitives`, or neutral ones in their place unless `reads_materials`.
    pub fn add<'a>(
        primitives: impl Iterator<Item = &'a schema::Primitive>,
        reads_materials: bool,
        buffers: &Buffers,
        model: &mut ModelBuilder,
    ) -> Result<Self, ReadError> {
        let mut has_colors = BTreeMap::new();
        for primitive in primitives {
            *has_colors.entry(primitive.material).or_default() |=
                primitive.attributes.contains_key("COLOR_0");
        }
        let mut textures = Textures::new(buffers);
        let mut materials = BTreeMap::new();
        for (index, has_colors) in has_colors {
            let loaded = match index {
                _ if !reads_materials => LoadedMaterial {
                    index: model.scene.add_material(Material::fallback(has_colors)),
                    ..LoadedMaterial::default()
                },
                Some(index) => add(buffers.document.get(index)?, index, &mut textures, model)?,
                None => add(&schema::Material::default(), Integer(0), &mut textures, model)?,
            };
            materials.insert(index, loaded);
        }
        Ok(Self(materials))
    }

    /// The material of one of the primitives that these were added for.
    pub fn get(&self, index: Option<Integer>) -> &LoadedMaterial {
        &self.0[&index]
    }
}

fn add(
    source: &schema::Material,
    index: Integer,
    textures: &mut Textures,
    model: &mut ModelBuilder,
) -> Result<LoadedMaterial, ReadError> {
    let core = &source.pbr_metallic_roughness;
    let extensions = &source.extensions;
    let mut load = |info| textures.load(info, model);
    let mut pbr = match &extensions.specular_glossiness {
        Some(glossy) => specular::convert(
            glossy,
            load(&glossy.diffuse_texture)?,
            load(&glossy.specular_glossiness_texture)?,
        ),
        None => PbrInputs {
            color: core.base_color_factor.unwrap_or([1.0; 4]).map(saturate),
            color_map: load(&core.base_color_texture)?,
            metallic: saturate(core.metallic_factor.unwrap_or(1.0)),
            roughness: saturate(core.roughness_factor.unwrap_or(1.0)),
            metal_map: load(&core.metallic_roughness_texture)?,
        },
    };
    let normal_map = load(&source.normal_texture)?;
    let occlusion_map = load(&source.occlusion_texture)?;
    let emissive_map = load(&source.emissive_texture)?;
    let mut alpha_mode =
        alpha_mode(source).map_err(|cause| schema::Material::error(index, cause))?;
    let opacity_map = match &extensions.transmission {
        Some(glass) => {
            let mask = load(&glass.transmission_texture)?;
            blend_as_glass(glass.transmission_factor, mask, &mut pbr, &mut alpha_mode)
        }
        None => None,
    };

    // A factor that was meant to be masked by a missing image would light up the whole surface.
    let lacks_mask = source.emissive_texture.is_some() && emissive_map.is_none();
    let strength = extensions.emission.as_ref().and_then(|emission| emission.emissive_strength);
    let strength = if lacks_mask { 0.0 } else { strength.unwrap_or(1.0).clamp(0.0, MAX_FACTOR) };
    let normal_scale = source.normal_texture.as_ref().and_then(|info| info.scale);
    let occlusion_strength = source.occlusion_texture.as_ref().and_then(|info| info.strength);

    let mut uv_sets = Vec::new();
    let mut place = |map: Option<TextureMap>| add_map(map?, &mut uv_sets, index, model);
    let material = Material {
        name: source.name.clone().unwrap_or_default(),
        base_color: pbr.color,
        base_color_texture: place(pbr.color_map),
        opacity_texture: place(opacity_map),
        normal_texture: place(normal_map),
        normal_scale: normal_scale.unwrap_or(1.0).clamp(-MAX_FACTOR, MAX_FACTOR),
        metallic: pbr.metallic,
        roughness: pbr.roughness,
        metallic_roughness_texture: place(pbr.metal_map),
        emissive: source.emissive_factor.map(|channel| channel.clamp(0.0, MAX_FACTOR) * strength),
        emissive_texture: place(emissive_map),
        occlusion_texture: place(occlusion_map),
        occlusion_strength: saturate(occlusion_strength.unwrap_or(1.0)),
        alpha_mode,
        double_sided: source.double_sided,
        unlit: extensions.unlit.is_some(),
    };
    let has_normal_map = material.normal_texture.is_some();
    Ok(LoadedMaterial { index: model.scene.add_material(material), uv_sets, has_normal_map })
}

fn alpha_mode(source: &schema::Material) -> Result<AlphaMode, String> {
    match source.alpha_mode.as_deref().map(str::to_ascii_uppercase).as_deref() {
        None | Some("OPAQUE") => Ok(AlphaMode::Opaque),
        Some("MASK") => {
            Ok(AlphaMode::Mask(source.alpha_cutoff.unwrap_or(0.5).clamp(0.0, MAX_FACTOR)))
        }
        Some("BLEND") => Ok(AlphaMode::Blend),
        Some(other) => Err(format!("{} is not an alpha mode", quote(other))),
    }
}

/// Stands in for transmission with blending, and returns the opacity map that this needs.
fn blend_as_glass(
    transmission: f32,
    mask: Option<TextureMap>,
    pbr: &mut PbrInputs,
    alpha_mode: &mut AlphaMode,
) -> Option<TextureMap> {
    let metallic = if pbr.metal_map.is_some() { 0.0 } else { pbr.metallic };
    let clarity = GLASS_CLARITY * saturate(transmission) * (1.0 - metallic);
    if clarity == 0.0 {
        return None;
    }
    if std::mem::replace(alpha_mode, AlphaMode::Blend) == AlphaMode::Opaque {
        pbr.color[3] = 1.0;
    }
    let Some(TextureMap { image, mapping }) = mask else {
        pbr.color[3] *= 1.0 - clarity;
        return None;
    };
    let image = image.mapped(&format!("glass at {clarity}"), move |[red, ..]| {
        let opacity = 255 - (clarity * f32::from(red)) as u8;
        [opacity, opacity, opacity, 255]
    });
    Some(TextureMap { image, mapping })
}

/// Adds the image to the scene. Sets of coordinates are numbered in order of first use.
fn add_map(
    map: TextureMap,
    uv_sets: &mut Vec<Integer>,
    material: Integer,
    model: &mut ModelBuilder,
) -> Option<TextureRef> {
    let TextureMap { image, mapping } = map;
    if uv_sets.len() < 2 && !uv_sets.contains(&mapping.uv_set) {
        uv_sets.push(mapping.uv_set);
    }
    let Some(uv_set) = uv_sets.iter().position(|&set| set == mapping.uv_set) else {
        let cause = "a texture on a third set of coordinates was left out";
        model.warn(format!("materials[{}]: {cause}", material.0));
        return None;
    };
    let texture = model.scene.add_texture(image);
    Some(TextureRef { texture, uv_set: uv_set as u8, ..mapping.sampling })
}
