//! What a GPU holds of a scene.

mod blocks;
mod fixtures;
mod footprint;
mod geometry;
mod materials;
mod storage;
mod textures;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use parking_lot::Mutex;
use quadriga::Result;
use quadriga::gpu::{Gpu, Gpus};
use rayon::prelude::*;

pub(crate) use fixtures::Fixtures;
pub(crate) use footprint::Footprints;
pub(crate) use geometry::{Geometry, Streams};
pub(crate) use materials::{SLOTS, TextureSet};
pub(crate) use storage::Storage;
use textures::{Images, Order};

use crate::look::Look;
use crate::model::Model;
use crate::passes::{Culling, Variant};
use crate::programs::Programs;
use crate::shaders::Shaders;

/// Something for each GPU, and warnings.
type Loaded<T> = (Vec<T>, Vec<String>);

pub(crate) struct Resident {
    pub gpu: Gpu,
    /// That of the GPU, or in a dry run that of the one which it stands for.
    pub index: usize,
    /// The share of the scene that it can draw.
    pub data: Range<f64>,
    pub geometry: Geometry,
    /// By material, for those that are drawn with textures.
    pub texture_sets: HashMap<usize, TextureSet>,
    /// The images of those sets.
    pub images: Images,
    pub fixtures: Fixtures,
    /// Missing for a scene too small to gain from it.
    pub culling: Option<Culling>,
    /// Only a dry run has this count, of what passes take beside the graph's resources.
    pub undeclared_bytes: Option<Arc<AtomicU64>>,
    variants: BTreeSet<Variant>,
    programs: Mutex<Vec<(Look, Arc<Programs>)>>,
}

impl Resident {
    /// One that claims all of the data and holds none. Its passes can be declared, but not recorded.
    pub fn for_dry_run(gpu: &Gpu, index: usize, programs: (Look, Arc<Programs>)) -> Result<Self> {
        Ok(Self {
            gpu: gpu.clone(),
            index,
            data: 0.0..1.0,
            geometry: Geometry::default(),
            texture_sets: HashMap::new(),
            images: Images::new(),
            fixtures: Fixtures::without_images(gpu)?,
            culling: None,
            undeclared_bytes: Some(Arc::default()),
            variants: BTreeSet::new(),
            programs: Mutex::new(vec![programs]),
        })
    }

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

/// What a GPU is to hold.
pub(crate) struct Share {
    pub gpu: Gpu,
    pub data: Range<f64>,
    /// The images of its last share, which may serve again.
    pub kept: Images,
}

/// The materials that these chunks draw with textures.
fn textured_materials(model: &Model, chunks: &[usize]) -> BTreeSet<usize> {
    let chunks = chunks.iter().map(|&number| model.chunk(number));
    chunks.filter(|chunk| Streams::of(chunk).is_textured()).map(|chunk| chunk.material).collect()
}

/// Loads each share of the data on its GPU, all at once.
pub(crate) fn load(
    model: &Model,
    shaders: &Shaders,
    (all_gpus, storage): (&Gpus, &Storage),
    mut shares: Vec<Share>,
) -> Result<Loaded<Resident>> {
    let chunks: Vec<_> = shares.iter().map(|share| model.chunks_in(share.data.clone())).collect();
    let textured: Vec<_> = chunks.iter().map(|chunks| textured_materials(model, chunks)).collect();
    let orders = shares.iter_mut().zip(&textured).map(|(Share { gpu, kept, .. }, materials)| {
        let (keys, mut kept) = (materials::keys(&model.scene, materials), std::mem::take(kept));
        kept.retain(|key, _| keys.contains(key));
        Order { gpu, keys, kept }
    });
    let (images, warnings) = textures::upload(&model.scene, storage, orders.collect())?;
    // Software drivers take many times as long over anisotropic filtering.
    let anisotropic = all_gpus.iter().all(|gpu| !gpu.adapter().is_software());

    let residents = (&shares, chunks, textured, images).into_par_iter().map(
        |(Share { gpu, data, .. }, chunks, textured, images)| {
            let pieces = model.partition.slice(data.clone());
            Ok(Resident {
                gpu: gpu.clone(),
                index: gpu.index(),
                data: data.clone(),
                geometry: Geometry::upload(gpu, model, &chunks)?,
                texture_sets: materials::sets(gpu, &model.scene, &textured, &images, anisotropic)?,
                images,
                fixtures: Fixtures::upload(gpu, model)?,
                culling: Culling::new(gpu, shaders, model, &chunks)?,
                undeclared_bytes: None,
                variants: pieces.map(|(piece, _)| model.pieces[piece].variant).collect(),
                programs: Mutex::default(),
            })
        },
    );
    Ok((residents.collect::<Result<_>>()?, warnings))
}
