//! A scene on the GPUs. Several renderers can share it.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use parking_lot::Mutex;
use quadriga::gpu::{Gpu, GpuMask, Gpus};
use quadriga::{Duty, Error, Result};
use quadriga_scene::Scene;
use rayon::prelude::*;

use crate::SurfaceShader;
use crate::look::{Look, MOST_SHADOWS};
use crate::model::{MOST_LIGHTS, Model};
use crate::programs::Programs;
use crate::resident::{self, Footprints, Resident, Share, Storage};
use crate::shaders::Shaders;

pub(crate) struct Stations {
    pub gpus: Gpus,
    pub model: Arc<Model>,
    pub storage: Storage,
    shaders: Arc<Shaders>,
    footprints: Footprints,
    /// By GPU index.
    residents: Mutex<Vec<Option<Arc<Resident>>>>,
    warnings: Mutex<Vec<String>>,
}

/// One GPU, ready for one look.
pub(crate) struct Station {
    pub resident: Arc<Resident>,
    pub programs: Arc<Programs>,
}

impl Stations {
    pub fn new(
        gpus: &Gpus,
        scene: Scene,
        material: Option<&SurfaceShader>,
        compresses: bool,
    ) -> Result<Self> {
        let lights = scene.lights.len();
        let limits = [(MOST_SHADOWS, "cast shadows"), (MOST_LIGHTS, "shine")];
        let warnings = limits.into_iter().filter(|&(most, _)| lights > most).map(|(most, verb)| {
            format!("the scene has {lights} lights; only the first {most} {verb}")
        });
        let storage = Storage::new(gpus, &scene, compresses, material.is_some());
        let is_wasted =
            |gpu: &&Gpu| compresses && !scene.textures.is_empty() && !storage.gains(gpu);
        let wasted = gpus.iter().filter(is_wasted);
        let wasted = wasted.map(|gpu| format!("compressed textures save no memory on {gpu}"));
        let warnings = Mutex::new(warnings.chain(wasted).collect());
        let model = Arc::new(Model::new(scene, material));
        Ok(Self {
            gpus: gpus.clone(),
            shaders: Arc::new(Shaders::new(&model, material)?),
            model,
            residents: Mutex::new(vec![None; gpus.len()]),
            storage,
            footprints: Footprints::default(),
            warnings,
        })
    }

    /// The same scene with an empty resident on every GPU that a machine can have.
    pub fn for_dry_run(&self, look: &Look, compresses: bool) -> Result<Self> {
        let gpu = self.gpus.iter().find(|gpu| !gpu.is_lost()).unwrap_or(&self.gpus[0]);
        let programs = Programs::build(gpu, &self.model, &self.shaders, &BTreeSet::new(), look)?;
        let programs = (*look, Arc::new(programs));
        let empty =
            |index| Ok(Some(Arc::new(Resident::for_dry_run(gpu, index, programs.clone())?)));
        let mut storage = self.storage.clone();
        storage.compresses = compresses;
        Ok(Self {
            gpus: self.gpus.clone(),
            model: self.model.clone(),
            storage,
            shaders: self.shaders.clone(),
            footprints: Footprints::default(),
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

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().clone()
    }

    /// The bytes that a GPU would hold for a share of the data.
    pub fn footprint(&self, gpu: &Gpu, data: Range<f64>, compressed: bool) -> u64 {
        self.footprints.of(gpu, &self.model, &self.storage, data, compressed)
    }

    /// Sees to it that each GPU holds its share of the data, and no more than it has room for.
    pub fn load<'a>(&self, shares: impl Iterator<Item = (&'a Duty, Range<f64>)>) -> Result<()> {
        let (mut residents, mut missing) = (self.residents.lock(), Vec::new());
        residents.iter_mut().for_each(|place| drop(place.take_if(|held| held.gpu.is_lost())));
        for (Duty { gpu, room, .. }, mut data) in shares {
            let place = (residents.get_mut(gpu.index()))
                .ok_or_else(|| Error::renderer("the team has GPUs that the renderer has not"))?;
            if let Some(held) = place {
                // Another team may still draw the old share, and a later plan may want it back.
                let both = match (data.is_empty(), held.data.is_empty()) {
                    (true, _) => held.data.clone(),
                    (_, true) => data.clone(),
                    _ => data.start.min(held.data.start)..data.end.max(held.data.end),
                };
                if both == data
                    || self.footprint(gpu, both.clone(), self.storage.compresses) <= *room
                {
                    data = both;
                }
                if data == held.data {
                    continue;
                }
            }
            // All but its textures goes first, since there may be no room for two shares.
            let kept = place.take().map(|held| held.images.clone()).unwrap_or_default();
            missing.push(Share { gpu: gpu.clone(), data, kept });
        }
        let (loaded, new_warnings) =
            resident::load(&self.model, &self.shaders, (&self.gpus, &self.storage), missing)?;
        for resident in loaded {
            let index = resident.gpu.index();
            residents[index] = Some(Arc::new(resident));
        }
        let mut warnings = self.warnings.lock();
        warnings.extend(new_warnings);
        warnings.sort();
        warnings.dedup();
        Ok(())
    }

    /// Builds a look's pipelines on these GPUs, all at once.
    pub fn warm_up(&self, gpus: &[usize], look: &Look) -> Result<()> {
        gpus.par_iter().try_for_each(|&gpu| self.get(gpu, &(0.0..0.0), look).map(drop))
    }

    /// The GPU with this index, which must hold `data`.
    pub fn get(&self, gpu: usize, data: &Range<f64>, look: &Look) -> Result<Station> {
        let resident = self.residents.lock().get(gpu).cloned().flatten();
        let resident = (resident.filter(|resident| resident.holds(data)))
            .ok_or_else(|| Error::renderer("a part was dealt that was not prepared for"))?;
        Ok(Station { programs: resident.programs(&self.model, &self.shaders, look)?, resident })
    }
}
