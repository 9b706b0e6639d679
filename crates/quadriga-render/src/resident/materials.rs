//! The images and samplers of each textured material on a GPU.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};

use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use quadriga::Result;
use quadriga::gpu::{self, Binding, Filter, Format, Gpu, Image, ImageDesc, Sampler, SamplerDesc};
use quadriga_scene::{Material, Scene, TextureRef, Wrap};

use super::storage::{Key, Role};
use super::textures::Images;

/// One of a material's textures.
pub(crate) struct Slot {
    /// The shader's `override` that says whether it is there.
    pub switch: &'static str,
    pub of: fn(&Material) -> Option<TextureRef>,
    role: Role,
    /// What stands in for an image that cannot be decoded.
    neutral: [u8; 4],
}

const WHITE: [u8; 4] = [255; 4];

/// In the order of the shader's bindings.
pub(crate) const SLOTS: [Slot; 6] = [
    Slot {
        switch: "HAS_BASE_COLOR",
        of: |m| m.base_color_texture,
        role: Role::Color,
        neutral: WHITE,
    },
    Slot { switch: "HAS_OPACITY", of: |m| m.opacity_texture, role: Role::Opacity, neutral: WHITE },
    Slot { switch: "HAS_EMISSIVE", of: |m| m.emissive_texture, role: Role::Color, neutral: [0; 4] },
    Slot {
        switch: "HAS_NORMALS",
        of: |m| m.normal_texture,
        role: Role::Data,
        neutral: [128, 128, 255, 255],
    },
    Slot { switch: "HAS_OCCLUSION", of: |m| m.occlusion_texture, role: Role::Data, neutral: WHITE },
    Slot {
        switch: "HAS_FINISH",
        of: |m| m.metallic_roughness_texture,
        role: Role::Data,
        neutral: WHITE,
    },
];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Mapping {
    /// For each slot, the two rows that transform its coordinates, and last the set that it uses.
    transforms: [[Vec4; 2]; SLOTS.len()],
    /// Of the normal map, and of the occlusion.
    strengths: Vec4,
}

pub(crate) struct TextureSet {
    mapping: Mapping,
    slots: Vec<(Image, Sampler)>,
}

impl TextureSet {
    pub fn bindings(&self) -> Vec<Binding<'_>> {
        let slots = self
            .slots
            .iter()
            .flat_map(|(image, sampler)| [Binding::Image(image), Binding::Sampler(sampler)]);
        [Binding::value(&self.mapping)].into_iter().chain(slots).collect()
    }
}

/// The textures of these materials.
pub(super) fn keys(scene: &Scene, materials: &BTreeSet<usize>) -> BTreeSet<Key> {
    let uses = materials.iter().flat_map(|&index| SLOTS.iter().map(move |slot| (index, slot)));
    uses.filter_map(|(index, slot)| Some(((slot.of)(&scene.materials[index])?.texture, slot.role)))
        .collect()
}

/// The texture sets of these materials, from the `images` that a GPU has.
pub(super) fn sets(
    gpu: &Gpu,
    scene: &Scene,
    materials: &BTreeSet<usize>,
    images: &Images,
    anisotropic: bool,
) -> Result<HashMap<usize, TextureSet>> {
    let mut maker =
        Maker { gpu, images, anisotropic, neutrals: HashMap::new(), samplers: HashMap::new() };
    materials.iter().map(|&index| Ok((index, maker.set(&scene.materials[index])?))).collect()
}

struct Maker<'a> {
    gpu: &'a Gpu,
    images: &'a Images,
    anisotropic: bool,
    neutrals: HashMap<[u8; 4], Image>,
    samplers: HashMap<SamplerDesc, Sampler>,
}

impl Maker<'_> {
    fn set(&mut self, material: &Material) -> Result<TextureSet> {
        let slots = SLOTS.iter().map(|slot| {
            let used = (slot.of)(material);
            let decoded =
                used.and_then(|used| self.images.get(&(used.texture, slot.role))).cloned();
            let image = decoded.map_or_else(|| self.neutral(slot.neutral), Ok)?;
            Ok((image, self.sampler(used.unwrap_or(TextureRef::new(0)))?))
        });
        let slots = slots.collect::<Result<_>>()?;
        let transforms = SLOTS.each_ref().map(|slot| {
            let TextureRef { transform, uv_set, .. } =
                (slot.of)(material).unwrap_or(TextureRef::new(0));
            [0, 1].map(|axis| {
                Vec4::from((
                    transform.matrix2.row(axis),
                    transform.translation[axis],
                    uv_set.into(),
                ))
            })
        });
        let strengths = Vec4::new(material.normal_scale, material.occlusion_strength, 0.0, 0.0);
        Ok(TextureSet { mapping: Mapping { transforms, strengths }, slots })
    }

    fn neutral(&mut self, pixel: [u8; 4]) -> Result<Image> {
        if let Entry::Vacant(place) = self.neutrals.entry(pixel) {
            let mut uploader = self.gpu.uploader()?;
            let image =
                uploader.texture("neutral", ImageDesc::new(Format::Rgba8Unorm, 1, 1), &pixel)?;
            uploader.finish()?;
            place.insert(image);
        }
        Ok(self.neutrals[&pixel].clone())
    }

    fn sampler(&mut self, used: TextureRef) -> Result<Sampler> {
        let [u, v] = used.wrap.map(|wrap| match wrap {
            Wrap::Repeat => gpu::Wrap::Repeat,
            Wrap::Clamp => gpu::Wrap::Clamp,
            Wrap::Mirror => gpu::Wrap::Mirror,
        });
        let filter = if used.nearest { Filter::Nearest } else { Filter::Linear };
        let desc = SamplerDesc::default()
            .filter(filter)
            .wrap(u, v)
            .anisotropic(self.anisotropic && !used.nearest);
        Ok(match self.samplers.entry(desc) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(self.gpu.sampler(desc)?).clone(),
        })
    }
}
