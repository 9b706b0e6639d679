//! Reading and uploading a model on a thread of its own, while the window goes on.
//!
//! A model is read first, and uploaded once the model before it has left the GPUs. So there need
//! never be room for both.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::{Result, bail};
use parking_lot::Mutex;
use quadriga::Goal;
use quadriga::gpu::Gpus;
use quadriga_scene::Topology;

use super::Viewer;
use super::clock::Clock;
use super::model::{HostModel, Model};
use super::navigation::Navigation;
use super::settings::Settings;
use crate::args::InputArgs;

pub struct Loading {
    pub name: String,
    /// Whether it puts anything on the GPUs.
    pub uploads: bool,
    /// The fraction of the bytes that have been read.
    progress: Arc<Mutex<f32>>,
    thread: JoinHandle<Result<Loaded>>,
}

pub enum Loaded {
    Read(Box<HostModel>),
    Uploaded(Box<Model>),
}

/// Loads models for a picture of this size and these settings.
pub struct Loader {
    pub options: Arc<Viewer>,
    pub gpus: Gpus,
    pub settings: Settings,
    pub size: [u32; 2],
}

impl Loader {
    pub fn start_reading(self, input: InputArgs) -> Result<Loading> {
        Loading::start(input.name(), false, move |progress| {
            Ok(Loaded::Read(Box::new(self.read(input, progress)?)))
        })
    }

    pub fn start_uploading(self, model: HostModel) -> Result<Loading> {
        let loading = Loading::start(model.input.name(), true, move |_| self.upload(model))?;
        *loading.progress.lock() = 1.0;
        Ok(loading)
    }

    /// A minimised window has no pixels.
    fn size(&self) -> [u32; 2] {
        self.size.map(|side| side.max(1))
    }

    fn read(&self, input: InputArgs, progress: &Mutex<f32>) -> Result<HostModel> {
        let options = &self.options;
        options.note_inputs(&input.paths())?;
        let rigging = options.view.rigging()?;
        let scene =
            input.read(&|done, total| *progress.lock() = done as f32 / total.max(1) as f32)?;
        *progress.lock() = 1.0;
        options.note_inputs(&scene.source_files)?;
        let eye = options.plan.eye_size(self.size());
        let camera = options.view.path(&scene, input.is_built_in(), eye, 0.0)?.first.camera;
        Ok(HostModel {
            navigation: Navigation::new(camera, &scene),
            renderer: rigging.renderer(&self.gpus, scene, &input)?,
            clock: Clock::default(),
            was_uploaded: false,
            input,
        })
    }

    fn upload(&self, model: HostModel) -> Result<Loaded> {
        let HostModel { input, renderer, navigation, clock, was_uploaded } = model;
        let Self { options, gpus, settings, .. } = self;
        let team = options.plan.team(gpus, &renderer, settings.plan(), self.size(), Goal::Latency);
        let team = team.map_err(|error| {
            options.demand(gpus, &renderer, settings, self.size()).advise(error.into())
        })?;
        let warnings = [renderer.scene().warnings.clone(), renderer.warnings()].concat();
        let warnings = Some(warnings).filter(|_| !was_uploaded);
        input.warn(warnings.as_deref().unwrap_or_default())?;
        let triangles = renderer.scene().count(Topology::Triangles);
        let model =
            Model { input, team, navigation, triangles, warnings, clock, last_advance: None };
        Ok(Loaded::Uploaded(Box::new(model)))
    }
}

impl Loading {
    fn start(
        name: String,
        uploads: bool,
        load: impl FnOnce(&Mutex<f32>) -> Result<Loaded> + Send + 'static,
    ) -> Result<Self> {
        let progress = Arc::new(Mutex::new(0.0));
        let shared = progress.clone();
        let thread = thread::Builder::new().name("loader".into()).spawn(move || load(&shared))?;
        Ok(Self { name, uploads, progress, thread })
    }

    pub fn progress(&self) -> f32 {
        *self.progress.lock()
    }

    pub fn is_done(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Result<Loaded> {
        self.thread.join().unwrap_or_else(|_| bail!("loading {} failed", self.name))
    }
}
