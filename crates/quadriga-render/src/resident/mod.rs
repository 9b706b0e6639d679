//! What a GPU holds of a scene.

mod block_compression;
pub(crate) mod culling;
mod geometry;
mod lighting;
mod materials;
pub(crate) mod memory;
pub(crate) mod storage;
mod textures;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use parking_lot::Mutex;
use quadriga::Result;
use quadriga::gpu::{Gpu, Gpus};
use rayon::prelude::*;

use culling::CullingResources;
use geometry::Geometry;
use lighting::LightingResources;
use materials::TextureSet;
use storage::TextureStorage;
use textures::{TextureImages, TextureRequest};

use crate::host_scene::{ALL_DATA, HostScene};
use crate::pipeline_cache::PipelineCache;
use crate::pipeline_key::PipelineKey;
use crate::shaders::Shaders;
use crate::variant::ShaderVariant;

/// One GPU's share of a scene.
pub(crate) struct Resident {
    pub gpu: Gpu,
    /// The GPU's index. In a dry run it is the index of the GPU that this one stands for.
    pub index: usize,
    /// The share of the scene that it can draw.
    pub data: Range<f64>,
    pub geometry: Geometry,
    /// There is one for each material that is drawn with textures, by its index.
    pub texture_sets: HashMap<usize, TextureSet>,
    /// The images of those sets.
    pub images: TextureImages,
    pub lighting: LightingResources,
    /// It is `None` for a scene too small to gain from culling.
    pub culling: Option<CullingResources>,
    /// Only a dry run has this count, of what passes take beside the graph's resources.
    pub undeclared_bytes: Option<Arc<AtomicU64>>,
    variants: BTreeSet<ShaderVariant>,
    pipelines: Mutex<Vec<(PipelineKey, Arc<PipelineCache>)>>,
}

impl Resident {
    /// Claims all of the data but holds none. Its passes can be declared, but not recorded.
    pub fn for_dry_run(
        gpu: &Gpu,
        index: usize,
        key: PipelineKey,
        pipelines: Arc<PipelineCache>,
    ) -> Result<Self> {
        Ok(Self {
            gpu: gpu.clone(),
            index,
            data: ALL_DATA,
            geometry: Geometry::default(),
            texture_sets: HashMap::new(),
            images: TextureImages::new(),
            lighting: LightingResources::without_images(gpu)?,
            culling: None,
            undeclared_bytes: Some(Arc::default()),
            variants: BTreeSet::new(),
            pipelines: Mutex::new(vec![(key, pipelines)]),
        })
    }

    /// The pipelines for a key. If they are not there yet, `build` makes them for the shader
    /// variants that the GPU holds.
    pub fn pipelines(
        &self,
        key: &PipelineKey,
        build: impl FnOnce(&BTreeSet<ShaderVariant>) -> Result<PipelineCache>,
    ) -> Result<Arc<PipelineCache>> {
        if let Some((_, built)) = self.pipelines.lock().iter().find(|(known, _)| known == key) {
            return Ok(built.clone());
        }
        let built = Arc::new(build(&self.variants)?);
        self.pipelines.lock().push((*key, built.clone()));
        Ok(built)
    }

    pub fn holds(&self, data: &Range<f64>) -> bool {
        data.is_empty() || (self.data.start <= data.start && data.end <= self.data.end)
    }
}

/// A GPU with its share of the scene, and its pipelines for one key.
pub(crate) struct PreparedGpu {
    pub resident: Arc<Resident>,
    pub pipelines: Arc<PipelineCache>,
}

/// What a GPU is to hold.
pub(crate) struct LoadRequest {
    pub gpu: Gpu,
    pub data: Range<f64>,
    /// The images of its last share, which may serve again.
    pub kept: TextureImages,
}

/// Loads each share of the data on its GPU, all at once. Adds to `warnings` what is wrong with
/// textures.
pub(crate) fn load(
    host: &HostScene,
    shaders: &Shaders,
    all_gpus: &Gpus,
    storage: &TextureStorage,
    mut requests: Vec<LoadRequest>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Resident>> {
    let chunks: Vec<_> =
        requests.iter().map(|request| host.chunks_in(request.data.clone())).collect();
    let textured: Vec<_> = chunks.iter().map(|chunks| materials::textured(host, chunks)).collect();
    let texture_requests =
        requests.iter_mut().zip(&textured).map(|(LoadRequest { gpu, kept, .. }, materials)| {
            let keys = materials::keys(&host.scene, materials);
            let mut kept = std::mem::take(kept);
            kept.retain(|key, _| keys.contains(key));
            TextureRequest { gpu, keys, kept }
        });
    let images = textures::upload(&host.scene, storage, texture_requests.collect(), warnings)?;
    // Software drivers take many times as long over anisotropic filtering.
    let anisotropic = all_gpus.iter().all(|gpu| !gpu.adapter().is_software());

    let residents = (&requests, chunks, textured, images).into_par_iter().map(
        |(LoadRequest { gpu, data, .. }, chunks, textured, images)| {
            let placed = host.partition.slice(data.clone());
            Ok(Resident {
                gpu: gpu.clone(),
                index: gpu.index(),
                data: data.clone(),
                geometry: Geometry::upload(gpu, host, &chunks)?,
                texture_sets: materials::sets(gpu, &host.scene, &textured, &images, anisotropic)?,
                images,
                lighting: LightingResources::upload(gpu, host)?,
                culling: CullingResources::new(gpu, shaders, host, &chunks)?,
                undeclared_bytes: None,
                variants: placed.map(|(index, _)| host.placed_chunks[index].variant).collect(),
                pipelines: Mutex::default(),
            })
        },
    );
    residents.collect()
}
