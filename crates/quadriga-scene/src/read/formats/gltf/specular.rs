//! Specular-glossiness materials, as the metallic-roughness ones that look most like them.

use glam::Vec3;

use super::pbr::{PbrInputs, saturate};
use super::schema::SpecularGlossiness;
use super::textures::TextureMap;
use crate::Texture;
use crate::color::{self, srgb_table, to_byte};

/// What a dielectric reflects head-on.
const DIELECTRIC: f32 = 0.04;

#[derive(Clone, Copy, Debug)]
struct SpecularGlossinessTerms {
    diffuse: [f32; 4],
    specular: [f32; 3],
    glossiness: f32,
}

pub(super) fn convert(
    material: &SpecularGlossiness,
    diffuse_map: Option<TextureMap>,
    specular_map: Option<TextureMap>,
) -> PbrInputs {
    let terms = SpecularGlossinessTerms {
        diffuse: material.diffuse_factor.unwrap_or([1.0; 4]).map(saturate),
        specular: material.specular_factor.unwrap_or([1.0; 3]).map(saturate),
        glossiness: saturate(material.glossiness_factor.unwrap_or(1.0)),
    };
    let Some(specular_map) = specular_map else {
        let (color, metallic) = terms.color_and_metallic();
        let roughness = 1.0 - terms.glossiness;
        return PbrInputs { color, color_map: diffuse_map, metallic, roughness, metal_map: None };
    };

    let linear = srgb_table();
    let color = move |diffuse, specular| {
        color::encode(terms.times(&linear, diffuse, specular).color_and_metallic().0)
    };
    let metal = move |diffuse, specular| {
        let terms = terms.times(&linear, diffuse, specular);
        [1.0, 1.0 - terms.glossiness, terms.color_and_metallic().1, 1.0]
            .map(|value| to_byte(value.into()))
    };
    let TextureMap { image: specular, mapping } = specular_map;
    let color_recipe = format!("colour at {terms:?}");
    let metal_recipe = format!("metal at {terms:?}");
    let map = |image| Some(TextureMap { image, mapping });
    let (color, color_map, metal_map) = match diffuse_map {
        Some(diffuse) if diffuse.mapping == mapping => {
            let inputs = [diffuse.image, specular];
            let color = Texture::mixed(&color_recipe, inputs.clone(), color);
            ([1.0; 4], map(color), map(Texture::mixed(&metal_recipe, inputs, metal)))
        }
        // Maps that lie differently on the surface cannot be mixed.
        diffuse_map => {
            let metal =
                specular.clone().mapped(&metal_recipe, move |texel| metal(color::WHITE, texel));
            let color = specular.mapped(&color_recipe, move |texel| color(color::WHITE, texel));
            let factor = if diffuse_map.is_some() { terms.diffuse } else { [1.0; 4] };
            (factor, diffuse_map.or(map(color)), map(metal))
        }
    };
    PbrInputs { color, color_map, metallic: 1.0, roughness: 1.0, metal_map }
}

impl SpecularGlossinessTerms {
    /// The terms at one texel of each map.
    fn times(mut self, linear: &[f32; 256], diffuse: [u8; 4], specular: [u8; 4]) -> Self {
        for channel in 0..3 {
            self.diffuse[channel] *= linear[usize::from(diffuse[channel])];
            self.specular[channel] *= linear[usize::from(specular[channel])];
        }
        self.diffuse[3] *= f32::from(diffuse[3]) / 255.0;
        self.glossiness *= f32::from(specular[3]) / 255.0;
        self
    }

    fn color_and_metallic(self) -> ([f32; 4], f32) {
        let diffuse = Vec3::from_slice(&self.diffuse);
        let specular = Vec3::from(self.specular);
        let scattered = diffuse.max_element();
        let reflected = specular.max_element();
        if reflected <= DIELECTRIC {
            return (self.diffuse, 0.0);
        }
        // A base colour c and metalness m scatter c (1 - m) (1 - DIELECTRIC) and reflect
        // DIELECTRIC (1 - m) + c m. Equating both with the terms leaves a quadratic in m.
        let linear =
            scattered * (1.0 - reflected) / (1.0 - DIELECTRIC) + reflected - 2.0 * DIELECTRIC;
        let root = (linear * linear + 4.0 * DIELECTRIC * (reflected - DIELECTRIC)).sqrt();
        let metallic = saturate((root - linear) / (2.0 * DIELECTRIC));
        (diffuse.lerp(specular, metallic * metallic).extend(self.diffuse[3]).to_array(), metallic)
    }
}
