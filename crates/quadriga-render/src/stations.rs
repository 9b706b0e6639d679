//! A scene on the GPUs. Several renderers can share it.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use quadriga::gpu::{Gpu, Gpus};
use quadriga::{Error, Result};
use quadriga_scene::Scene;
use rayon::prelude::*;

use crate::SurfaceShader;
use crate::look::{Look, MOST_SHADOWS};
use crate::model::{MOST_LIGHTS, Model};
use crate::programs::Programs;
use crate::resident::{self, Resident};
use crate::shaders::Shaders;

pub(crate) struct Stations {
    pub gpus: Gpus,
    pub model: Arc<Model>,
    shaders: Shaders,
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
    pub fn new(gpus: &Gpus, scene: Scene, material: Option<&SurfaceShader>) -> Result<Self> {
        let lights = scene.lights.len();
        let limits = [(MOST_SHADOWS, "cast shadows"), (MOST_LIGHTS, "shine")];
        let warnings = limits.into_iter().filter(|&(most, _)| lights > most).map(|(most, verb)| {
            format!("the scene has {lights} lights; only the first {most} {verb}")
        });
        let model = Arc::new(Model::new(scene, material));
        Ok(Self {
            gpus: gpus.clone(),
            shaders: Shaders::new(&model, material)?,
            model,
            residents: Mutex::new(vec![None; gpus.len()]),
            warnings: Mutex::new(warnings.collect()),
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().clone()
    }

    /// Sees to it that each GPU holds its share of the data.
    pub fn load(&self, shares: impl Iterator<Item = (Gpu, Range<f64>)>) -> Result<()> {
        let (mut residents, mut missing) = (self.residents.lock(), Vec::new());
        for (gpu, mut data) in shares {
            match residents.get(gpu.index()) {
                None => return Err(Error::renderer("the team has GPUs that the renderer has not")),
                Some(Some(held)) if held.holds(&data) => continue,
                // Another team may still draw the old share.
                Some(Some(held)) if !held.data.is_empty() => {
                    data = data.start.min(held.data.start)..data.end.max(held.data.end);
                }
                Some(_) => {}
            }
            missing.push((gpu, data));
        }
        let (loaded, new_warnings) =
            resident::load(&self.model, &self.shaders, &self.gpus, &missing)?;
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
