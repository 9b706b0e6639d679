//! The images and samplers of each textured material on a GPU.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};

use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use quadriga::Result;
use quadriga::gpu::{self, Binding, Filter, Format, Gpu, Image, ImageDesc, Sampler, SamplerDesc};
use quadriga_scene::{Material, Scene, TextureRef, Wrap};

use super::storage::TextureKey;
use super::textures::TextureImages;
use crate::host_scene::HostScene;
use crate::texture_slots::TEXTURE_SLOTS;
use crate::variant::VertexStreams;

/// The layout of `Mapping` in `textured.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Mapping {
    /// For each slot, the two rows that transform its coordinates, and last the set that it uses.
    transforms: [[Vec4; 2]; TEXTURE_SLOTS.len()],
    /// The normal map's scale in x, and the strength of the occlusion in y.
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

/// The materials that these chunks draw with textures.
pub(super) fn textured(host: &HostScene, chunks: &[usize]) -> BTreeSet<usize> {
    let chunks = chunks.iter().map(|&number| host.chunk(number));
    chunks
        .filter(|chunk| VertexStreams::of(chunk).is_textured())
        .map(|chunk| chunk.material)
        .collect()
}

/// The textures of these materials.
pub(super) fn keys(scene: &Scene, materials: &BTreeSet<usize>) -> BTreeSet<TextureKey> {
    let mut keys = BTreeSet::new();
    for &index in materials {
        for slot in &TEXTURE_SLOTS {
            if let Some(used) = (slot.texture_of)(&scene.materials[index]) {
                keys.insert(TextureKey { texture: used.texture, role: slot.role });
            }
        }
    }
    keys
}

/// The texture sets of these materials, from the `images` that a GPU has.
pub(super) fn sets(
    gpu: &Gpu,
    scene: &Scene,
    materials: &BTreeSet<usize>,
    images: &TextureImages,
    anisotropic: bool,
) -> Result<HashMap<usize, TextureSet>> {
    let mut builder = TextureSetBuilder {
        gpu,
        images,
        anisotropic,
        fallback_images: HashMap::new(),
        samplers: HashMap::new(),
    };
    materials.iter().map(|&index| Ok((index, builder.set(&scene.materials[index])?))).collect()
}

struct TextureSetBuilder<'a> {
    gpu: &'a Gpu,
    images: &'a TextureImages,
    anisotropic: bool,
    fallback_images: HashMap<[u8; 4], Image>,
    samplers: HashMap<SamplerDesc, Sampler>,
}

impl TextureSetBuilder<'_> {
    fn set(&mut self, material: &Material) -> Result<TextureSet> {
        let slots = TEXTURE_SLOTS.iter().map(|slot| {
            let used = (slot.texture_of)(material);
            let decoded = used
                .and_then(|used| {
                    self.images.get(&TextureKey { texture: used.texture, role: slot.role })
                })
                .cloned();
            let image = match decoded {
                Some(image) => image,
                None => self.fallback_image(slot.fallback_pixel)?,
            };
            Ok((image, self.sampler(used.unwrap_or(TextureRef::new(0)))?))
        });
        let slots = slots.collect::<Result<_>>()?;
        let transforms = TEXTURE_SLOTS.each_ref().map(|slot| {
            let TextureRef { transform, uv_set, .. } =
                (slot.texture_of)(material).unwrap_or(TextureRef::new(0));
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

    fn fallback_image(&mut self, pixel: [u8; 4]) -> Result<Image> {
        if let Entry::Vacant(entry) = self.fallback_images.entry(pixel) {
            let mut uploader = self.gpu.uploader()?;
            let image =
                uploader.texture("neutral", ImageDesc::new(Format::Rgba8Unorm, 1, 1), &pixel)?;
            uploader.finish()?;
            entry.insert(image);
        }
        Ok(self.fallback_images[&pixel].clone())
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
            Entry::Vacant(entry) => entry.insert(self.gpu.sampler(desc)?).clone(),
        })
    }
}
