//! Reading and uploading a model on a thread of its own, while the window goes on.
//!
//! A model is read first, and uploaded once the model before it has left the GPUs. So there need
//! never be room for both.

use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use anyhow::{Result, bail};
use parking_lot::Mutex;
use quadriga::gpu::Gpus;
use quadriga_scene::Topology;
use quadriga_session::{Event, Session};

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

    fn read(&self, input: InputArgs, progress: &Arc<Mutex<f32>>) -> Result<HostModel> {
        let options = &self.options;
        options.note_inputs(&input.paths())?;
        let mut session =
            Session::with_gpus(&self.gpus, options.options(self.size(), self.settings.plan()))?;
        let (sender, warnings) = mpsc::channel();
        let progress = progress.clone();
        session.on_event(move |event| match event {
            Event::Reading { done, total } => *progress.lock() = done as f32 / total.max(1) as f32,
            Event::ReadingEnded => *progress.lock() = 1.0,
            warning => _ = sender.send(warning),
        });
        session.load_with(&input.input()?, |scene| options.note_inputs(&scene.source_files))?;
        let navigation = Navigation::new(session.view()?.camera, session.scene()?);
        Ok(HostModel { input, session, warnings, navigation, clock: Clock::default() })
    }

    fn upload(&self, model: HostModel) -> Result<Loaded> {
        let HostModel { input, mut session, warnings, navigation, clock } = model;
        let [width, height] = self.size();
        session.resize(width, height)?;
        session.set_plan(self.settings.plan())?;
        session.prepare(&self.settings.view)?;
        let triangles = session.scene()?.count(Topology::Triangles);
        let model =
            Model { input, session, navigation, triangles, warnings, clock, last_advance: None };
        Ok(Loaded::Uploaded(Box::new(model)))
    }
}

impl Loading {
    fn start(
        name: String,
        uploads: bool,
        load: impl FnOnce(&Arc<Mutex<f32>>) -> Result<Loaded> + Send + 'static,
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
