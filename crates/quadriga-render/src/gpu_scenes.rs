//! A scene on all the GPUs, with the share of it that each holds. Several renderers can use it.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use parking_lot::Mutex;
use quadriga::gpu::{Gpu, GpuMask, Gpus};
use quadriga::{Duty, Error, Result};
use quadriga_scene::Scene;
use rayon::prelude::*;

use crate::host_scene::{HostScene, MAX_LIGHTS, NO_DATA};
use crate::pipeline_builder;
use crate::pipeline_key::{MAX_SHADOWS, PipelineKey};
use crate::resident::memory::MemoryEstimator;
use crate::resident::storage::TextureStorage;
use crate::resident::{self, LoadRequest, PreparedGpu, Resident};
use crate::shaders::Shaders;
use crate::surface_shader::SurfaceShader;

pub(crate) struct GpuScenes {
    pub gpus: Gpus,
    pub host: Arc<HostScene>,
    pub storage: TextureStorage,
    shaders: Arc<Shaders>,
    estimator: MemoryEstimator,
    /// These are indexed by GPU.
    residents: Mutex<Vec<Option<Arc<Resident>>>>,
    warnings: Mutex<Vec<String>>,
}

impl GpuScenes {
    pub fn new(
        gpus: &Gpus,
        scene: Scene,
        material: Option<&SurfaceShader>,
        compresses: bool,
    ) -> Result<Self> {
        let mut warnings = Vec::new();
        let lights = scene.lights.len();
        for (limit, verb) in [(MAX_SHADOWS, "cast shadows"), (MAX_LIGHTS, "shine")] {
            if lights > limit {
                warnings
                    .push(format!("the scene has {lights} lights; only the first {limit} {verb}"));
            }
        }
        let storage = TextureStorage::new(gpus, &scene, compresses, material.is_some());
        if compresses && !scene.textures.is_empty() {
            for gpu in gpus.iter().filter(|gpu| !storage.compression_saves(gpu)) {
                warnings.push(format!("compressed textures save no memory on {gpu}"));
            }
        }
        let host = Arc::new(HostScene::new(scene, material));
        Ok(Self {
            gpus: gpus.clone(),
            shaders: Arc::new(Shaders::new(&host, material)?),
            host,
            residents: Mutex::new(vec![None; gpus.len()]),
            storage,
            estimator: MemoryEstimator::default(),
            warnings: Mutex::new(warnings),
        })
    }

    /// The same scene with an empty resident on every GPU that a machine can have.
    pub fn for_dry_run(&self, key: &PipelineKey, compresses: bool) -> Result<Self> {
        let gpu = self.gpus.iter().find(|gpu| !gpu.is_lost()).unwrap_or(&self.gpus[0]);
        let pipelines =
            pipeline_builder::build(gpu, &self.host, &self.shaders, &BTreeSet::new(), key)?;
        let pipelines = Arc::new(pipelines);
        let empty =
            |index| Ok(Some(Arc::new(Resident::for_dry_run(gpu, index, *key, pipelines.clone())?)));
        let mut storage = self.storage.clone();
        storage.compresses = compresses;
        Ok(Self {
            gpus: self.gpus.clone(),
            host: self.host.clone(),
            storage,
            shaders: self.shaders.clone(),
            estimator: MemoryEstimator::default(),
            residents: Mutex::new((0..GpuMask::CAPACITY).map(empty).collect::<Result<_>>()?),
            warnings: Mutex::default(),
        })
    }

    pub fn is_dry_run(&self) -> bool {
        self.undeclared_bytes(0).is_some()
    }

    /// In a dry run, the count of what the GPU with this index would hold beside the graph's resources.
    pub fn undeclared_bytes(&self, gpu: usize) -> Option<Arc<AtomicU64>> {
        self.residents.lock().get(gpu)?.as_ref()?.undeclared_bytes.clone()
    }

    pub fn unload(&self) {
        self.residents.lock().fill(None);
    }

    /// Whether the GPU with this index holds `data`.
    pub fn holds(&self, gpu: usize, data: &Range<f64>) -> bool {
        self.residents.lock()[gpu].as_ref().is_some_and(|resident| resident.holds(data))
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().clone()
    }

    /// The bytes that a GPU would hold for a share of the data.
    pub fn bytes(&self, gpu: &Gpu, data: Range<f64>) -> u64 {
        self.bytes_if(gpu, data, self.storage.compresses)
    }

    /// The bytes that a GPU would hold for a share of the data, with textures compressed or not.
    pub fn bytes_if(&self, gpu: &Gpu, data: Range<f64>, compressed: bool) -> u64 {
        self.estimator.bytes(gpu, &self.host, &self.storage, data, compressed)
    }

    /// Sees to it that each GPU holds its share of the data, and no more than it has room for.
    pub fn load<'a>(&self, shares: impl Iterator<Item = (&'a Duty, Range<f64>)>) -> Result<()> {
        let started = Instant::now();
        let mut residents = self.residents.lock();
        for slot in residents.iter_mut() {
            slot.take_if(|held| held.gpu.is_lost());
        }
        let mut requests = Vec::new();
        for (Duty { gpu, room, .. }, mut data) in shares {
            let slot = (residents.get_mut(gpu.index()))
                .ok_or_else(|| Error::renderer("the team has GPUs that the renderer has not"))?;
            if let Some(held) = slot {
                // Another team may still draw the old share, and a later plan may want it back.
                let both = hull(&data, &held.data);
                if both == data || self.bytes(gpu, both.clone()) <= *room {
                    data = both;
                }
                if data == held.data {
                    continue;
                }
            }
            // All but the textures are freed first, since there may be no room for two shares.
            let kept = slot.take().map(|held| held.images.clone()).unwrap_or_default();
            requests.push(LoadRequest { gpu: gpu.clone(), data, kept });
        }
        let mut new_warnings = Vec::new();
        let loaded = resident::load(
            &self.host,
            &self.shaders,
            &self.gpus,
            &self.storage,
            requests,
            &mut new_warnings,
        )?;
        for resident in loaded {
            let index = resident.gpu.index();
            tracing::debug!(
                gpu = index,
                share = ?resident.data,
                bytes = self.bytes(&resident.gpu, resident.data.clone()),
                seconds = started.elapsed().as_secs_f64(),
                "uploaded a share of the scene"
            );
            residents[index] = Some(Arc::new(resident));
        }
        let mut warnings = self.warnings.lock();
        warnings.extend(new_warnings);
        warnings.sort();
        warnings.dedup();
        Ok(())
    }

    /// Builds the pipelines for a key on these GPUs, all at once.
    pub fn warm_up(&self, gpus: &[usize], key: &PipelineKey) -> Result<()> {
        gpus.par_iter().try_for_each(|&gpu| self.prepared(gpu, key).map(drop))
    }

    /// The GPU with this index, for passes that draw no geometry.
    pub fn prepared(&self, gpu: usize, key: &PipelineKey) -> Result<PreparedGpu> {
        self.prepared_to_draw(gpu, &NO_DATA, key)
    }

    /// The GPU with this index, which must hold `data`.
    pub fn prepared_to_draw(
        &self,
        gpu: usize,
        data: &Range<f64>,
        key: &PipelineKey,
    ) -> Result<PreparedGpu> {
        let resident = self.residents.lock().get(gpu).cloned().flatten();
        let Some(resident) = resident.filter(|resident| resident.holds(data)) else {
            return Err(Error::renderer("a GPU was assigned data that it was not prepared for"));
        };
        let pipelines = resident.pipelines(key, |variants| {
            pipeline_builder::build(&resident.gpu, &self.host, &self.shaders, variants, key)
        })?;
        Ok(PreparedGpu { resident, pipelines })
    }
}

/// The least share of the data that holds both of these.
fn hull(wanted: &Range<f64>, held: &Range<f64>) -> Range<f64> {
    if wanted.is_empty() {
        held.clone()
    } else if held.is_empty() {
        wanted.clone()
    } else {
        wanted.start.min(held.start)..wanted.end.max(held.end)
    }
}
