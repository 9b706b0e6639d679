//! What a GPU holds of a scene.

mod fixtures;
mod geometry;
mod materials;
mod textures;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use quadriga::Result;
use quadriga::gpu::{Gpu, Gpus};
use rayon::prelude::*;

pub(crate) use fixtures::Fixtures;
pub(crate) use geometry::{Geometry, Streams};
pub(crate) use materials::{SLOTS, TextureSet};

use crate::look::Look;
use crate::model::Model;
use crate::passes::{Culling, Variant};
use crate::programs::Programs;
use crate::shaders::Shaders;

/// Something for each GPU, and warnings.
type Loaded<T> = (Vec<T>, Vec<String>);

pub(crate) struct Resident {
    pub gpu: Gpu,
    /// The share of the scene that it can draw.
    pub data: Range<f64>,
    pub geometry: Geometry,
    /// By material, for those that are drawn with textures.
    pub texture_sets: HashMap<usize, TextureSet>,
    pub fixtures: Fixtures,
    /// Missing for a scene too small to gain from it.
    pub culling: Option<Culling>,
    variants: BTreeSet<Variant>,
    programs: Mutex<Vec<(Look, Arc<Programs>)>>,
}

impl Resident {
    /// The pipelines of a look, which are built when it is first used.
    pub fn programs(&self, model: &Model, shaders: &Shaders, look: &Look) -> Result<Arc<Programs>> {
        if let Some((_, built)) = self.programs.lock().iter().find(|(known, _)| known == look) {
            return Ok(built.clone());
        }
        let built = Arc::new(Programs::build(&self.gpu, model, shaders, &self.variants, look)?);
        self.programs.lock().push((*look, built.clone()));
        Ok(built)
    }

    pub fn holds(&self, data: &Range<f64>) -> bool {
        data.is_empty() || (self.data.start <= data.start && data.end <= self.data.end)
    }
}

/// Loads each share of the data on its GPU, all at once.
pub(crate) fn load(
    model: &Model,
    shaders: &Shaders,
    all_gpus: &Gpus,
    shares: &[(Gpu, Range<f64>)],
) -> Result<Loaded<Resident>> {
    let chunks: Vec<Vec<usize>> =
        shares.iter().map(|(_, data)| model.chunks_in(data.clone())).collect();
    let textured = |numbers: &Vec<usize>| -> BTreeSet<usize> {
        let chunks = numbers.iter().map(|&number| model.chunk(number));
        chunks
            .filter(|chunk| Streams::of(chunk).is_textured())
            .map(|chunk| chunk.material)
            .collect()
    };
    let wanted: Vec<_> =
        shares.iter().map(|(gpu, _)| gpu).zip(chunks.iter().map(textured)).collect();
    let (texture_sets, warnings) = materials::load(&model.scene, all_gpus, &wanted)?;

    let residents = (shares, chunks, texture_sets).into_par_iter().map(
        |((gpu, data), chunks, texture_sets)| {
            let pieces = model.partition.slice(data.clone());
            Ok(Resident {
                gpu: gpu.clone(),
                data: data.clone(),
                geometry: Geometry::upload(gpu, model, &chunks)?,
                texture_sets,
                fixtures: Fixtures::upload(gpu, model)?,
                culling: Culling::new(gpu, shaders, model, &chunks)?,
                variants: pieces.map(|(piece, _)| model.pieces[piece].variant).collect(),
                programs: Mutex::default(),
            })
        },
    );
    Ok((residents.collect::<Result<_>>()?, warnings))
}
