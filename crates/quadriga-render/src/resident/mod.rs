//! What a GPU holds of a scene.

mod geometry;
mod materials;
mod textures;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use quadriga::gpu::{Gpus, Pipeline};
use quadriga::{Duty, Result};
use rayon::prelude::*;

pub(crate) use geometry::{Geometry, Streams};
pub(crate) use materials::{SLOTS, TextureSet};

use crate::model::Model;
use crate::passes::{Culling, Shaders, Variant};

/// Something for each GPU, and warnings.
type Loaded<T> = (Vec<T>, Vec<String>);

pub(crate) struct Resident {
    /// The share of the scene that it can draw.
    pub data: Range<f64>,
    pub geometry: Geometry,
    /// By material, for those that are drawn with textures.
    pub texture_sets: HashMap<usize, TextureSet>,
    pub pipelines: Pipelines,
}

pub(crate) struct Pipelines {
    pub forward: HashMap<Variant, Pipeline>,
    /// Missing for a scene too small to gain from it.
    pub culling: Option<Culling>,
    pub backdrop: Option<Pipeline>,
}

impl Resident {
    pub fn holds(&self, data: &Range<f64>) -> bool {
        data.is_empty() || (self.data.start <= data.start && data.end <= self.data.end)
    }
}

/// Loads each duty's share on its GPU, all at once.
pub(crate) fn load(
    model: &Model,
    shaders: &Shaders,
    all_gpus: &Gpus,
    duties: &[Duty],
) -> Result<Loaded<Resident>> {
    let chunks: Vec<Vec<usize>> =
        duties.iter().map(|duty| model.chunks_in(duty.data.clone())).collect();
    let textured = |numbers: &Vec<usize>| -> BTreeSet<usize> {
        let chunks = numbers.iter().map(|&number| model.chunk(number));
        chunks
            .filter(|chunk| Streams::of(chunk).is_textured())
            .map(|chunk| chunk.material)
            .collect()
    };
    let wanted: Vec<_> =
        duties.iter().map(|duty| &duty.gpu).zip(chunks.iter().map(textured)).collect();
    let (texture_sets, warnings) = materials::load(&model.scene, all_gpus, &wanted)?;

    let residents =
        (duties, chunks, texture_sets).into_par_iter().map(|(duty, chunks, texture_sets)| {
            let geometry = Geometry::upload(&duty.gpu, model, &chunks)?;
            let variant = |&number: &usize| Variant::of(model.chunk(number), &model.scene);
            let variants: BTreeSet<Variant> = chunks.iter().map(variant).collect();
            let forward =
                variants.into_par_iter().map(|v| Ok((v, v.pipeline(&duty.gpu, shaders)?)));
            let pipelines = Pipelines {
                forward: forward.collect::<Result<_>>()?,
                culling: Culling::new(&duty.gpu, shaders, model, &chunks)?,
                backdrop: model
                    .scene
                    .backdrop
                    .map(|_| shaders.backdrop_pipeline(&duty.gpu))
                    .transpose()?,
            };
            Ok(Resident { data: duty.data.clone(), geometry, texture_sets, pipelines })
        });
    Ok((residents.collect::<Result<_>>()?, warnings))
}
