//! Reading and uploading a model on a thread of its own, while the window goes on.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Result, bail};
use parking_lot::Mutex;
use quadriga::gpu::Gpus;
use quadriga::{Goal, Plan, Team};
use quadriga_render::{SceneRenderer, View};
use quadriga_scene::Topology;

use super::Viewer;
use super::clock::Clock;
use super::controls::Controls;
use super::navigation::Navigation;
use super::settings::Settings;
use crate::args::InputArgs;

pub struct Loading {
    pub name: String,
    /// The fraction of the bytes that have been read.
    progress: Arc<Mutex<f32>>,
    thread: JoinHandle<Result<Model>>,
}

/// A scene on the GPUs, with its camera.
pub struct Model {
    pub input: InputArgs,
    pub team: Team<SceneRenderer>,
    pub navigation: Navigation,
    pub triangles: u64,
    pub warnings: Vec<String>,
    pub clock: Clock,
    last_advance: Option<Instant>,
}

impl Loading {
    pub fn start(
        options: &Arc<Viewer>,
        gpus: &Gpus,
        input: InputArgs,
        plan: Plan,
        size: [u32; 2],
    ) -> Result<Self> {
        let (name, progress) = (input.name(), Arc::new(Mutex::new(0.0)));
        let (options, gpus, fraction) = (options.clone(), gpus.clone(), progress.clone());
        let size = size.map(|side| side.max(1));
        let thread = thread::Builder::new().name("loader".into()).spawn(move || {
            let rigging = options.view.rigging()?;
            let scene =
                input.read(&|done, total| *fraction.lock() = done as f32 / total.max(1) as f32)?;
            *fraction.lock() = 1.0;
            let eye = options.plan.eye_size(size);
            let first = options.view.path(&scene, input.is_built_in(), eye, 0.0)?.first;
            let (navigation, triangles) =
                (Navigation::new(first.camera, &scene), scene.count(Topology::Triangles));
            let mut warnings = scene.warnings.clone();
            let mut team = options.plan.team(
                &gpus,
                rigging.renderer(&gpus, scene, &input)?,
                plan,
                size,
                Goal::Latency,
            )?;
            warnings.extend(team.renderer().warnings());
            input.warn(&warnings)?;
            let (clock, last_advance) = (Clock::default(), None);
            Ok(Model { input, team, navigation, triangles, warnings, clock, last_advance })
        })?;
        Ok(Self { name, progress, thread })
    }

    pub fn progress(&self) -> f32 {
        *self.progress.lock()
    }

    pub fn is_done(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Result<Model> {
        self.thread.join().unwrap_or_else(|_| bail!("loading {} failed", self.name))
    }
}

impl Model {
    /// Moves on what moves by itself or under a held key. Returns whether anything does.
    pub fn advance(&mut self, controls: &Controls, settings: &Settings) -> bool {
        let now = Instant::now();
        let seconds = self.last_advance.map_or(0.0, |last| (now - last).as_secs_f64());
        let is_flying = self.navigation.advance(seconds, controls.flight());
        self.last_advance = is_flying.then_some(now);
        self.clock.is_running = self.team.renderer().is_animated() && !settings.is_paused;
        is_flying || self.clock.is_running
    }

    pub fn view(&self, settings: &Settings) -> View {
        let mut view = settings.view;
        (view.camera, view.time, view.time_step) =
            (self.navigation.camera, self.clock.time, self.clock.step);
        view
    }

    /// Saves the picture without the overlay, under a name that no file has yet.
    pub fn save_picture(&mut self, settings: &Settings) -> Result<PathBuf> {
        let mut names = (1u32..).map(|number| PathBuf::from(format!("quadriga-{number:03}.png")));
        let path = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
        let frame = self.team.render(&self.view(settings))?;
        crate::output::write(&path, |to| frame.write_png(to))?;
        Ok(path)
    }
}
