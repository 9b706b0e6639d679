//! A model that has been read: the session that draws it, and the viewpoint from which it is seen.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};

use anyhow::Result;
use glam::DVec3;
use quadriga::Frame;
use quadriga_render::SceneRenderer;
use quadriga_scene::{Scene, Topology};
use quadriga_session::{Error, Event, Session};

use super::camera_controller::{CameraController, CameraMotion};
use super::settings::{FrameState, ViewerSettings};
use super::viewpoint::Viewpoint;
use crate::args::InputArgs;
use crate::signals;

pub struct Model {
    session: Session,
    input: InputArgs,
    viewpoint: Viewpoint,
    triangles: u64,
    input_warnings: Receiver<String>,
    gpu_warnings: Receiver<String>,
}

impl Model {
    /// Reads a model into `session`, and frames it. Nothing is put on the GPUs yet.
    ///
    /// `on_progress` is told the fraction of the bytes that have been read. `check` may refuse the
    /// scene.
    pub fn read(
        mut session: Session,
        input: InputArgs,
        on_progress: impl Fn(f32) + Send + Sync + 'static,
        check: impl FnOnce(&Scene) -> Result<()>,
    ) -> Result<Self> {
        let (input_sender, input_warnings) = mpsc::channel();
        let (gpu_sender, gpu_warnings) = mpsc::channel();
        session.on_event(move |event| match event {
            Event::Reading { done, total } => on_progress(done as f32 / total.max(1) as f32),
            Event::ReadingEnded => on_progress(1.0),
            Event::InputWarning(warning) => _ = input_sender.send(warning),
            Event::GpuWarning(warning) => _ = gpu_sender.send(warning),
            _ => {}
        });
        session.load_with(&input.input()?, |scene| check(scene))?;

        let scene = session.scene()?;
        let viewpoint = Viewpoint::new(CameraController::new(session.view()?.camera, scene));
        let triangles = scene.count(Topology::Triangles);
        Ok(Self { session, input, viewpoint, triangles, input_warnings, gpu_warnings })
    }

    /// Frees all that the model holds on the GPUs. It keeps its scene and its viewpoint.
    pub fn unload(&mut self) {
        self.session.unload();
        self.viewpoint.suspend();
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    pub fn session_mut(&mut self) -> &mut Session {
        &mut self.session
    }

    pub fn viewpoint(&self) -> &Viewpoint {
        &self.viewpoint
    }

    pub fn viewpoint_mut(&mut self) -> &mut Viewpoint {
        &mut self.viewpoint
    }

    /// The options that it was read with.
    pub fn input(&self) -> &InputArgs {
        &self.input
    }

    pub fn triangles(&self) -> u64 {
        self.triangles
    }

    /// The warnings from reading and uploading it that have not been taken before.
    pub fn take_input_warnings(&self) -> Vec<String> {
        self.input_warnings.try_iter().collect()
    }

    /// The warnings of lost GPUs that have not been taken before.
    pub fn take_gpu_warnings(&self) -> Vec<String> {
        self.gpu_warnings.try_iter().collect()
    }

    pub fn move_camera(&mut self, motion: CameraMotion, eye_size: [u32; 2]) -> Result<()> {
        self.viewpoint.move_camera(motion, self.session.scene()?, eye_size);
        Ok(())
    }

    /// Advances the camera and the animation. Returns whether either is in motion.
    pub fn update(&mut self, flight: DVec3, is_paused: bool) -> bool {
        let is_animated = self.session.renderer().is_ok_and(SceneRenderer::is_animated);
        self.viewpoint.update(flight, is_animated && !is_paused)
    }

    /// What the next frame would be drawn from.
    pub fn frame_state(&self, settings: &ViewerSettings, size: [u32; 2]) -> FrameState {
        FrameState { view: self.viewpoint.view(&settings.view), settings: settings.clone(), size }
    }

    /// The oldest frame in flight, if it has finished.
    pub fn poll_frame(&mut self) -> Result<Option<Frame>> {
        if !self.session.is_ready() {
            return Ok(None);
        }
        Ok(self.session.next_frame()?)
    }

    /// Waits for the frames in flight, and fails if one of them does.
    pub fn finish_frames(&mut self) -> Result<()> {
        while self.session.next_frame()?.is_some() {}
        Ok(())
    }

    /// Waits for the frames in flight, and ignores their failures. Returns whether there were any.
    pub fn discard_frames(&mut self) -> Result<bool> {
        let mut had_frames = false;
        loop {
            match self.session.next_frame() {
                Ok(None) => return Ok(had_frames),
                // The validation layer's messages are given only once, so they must not be ignored.
                Err(error @ Error::Validation(_)) => return Err(error.into()),
                Ok(Some(_)) | Err(_) => had_frames = true,
            }
        }
    }

    /// Saves the picture without the overlay, under a name that no file has yet.
    pub fn save_picture(&mut self, settings: &ViewerSettings) -> Result<PathBuf> {
        let mut names = (1u32..).map(|number| PathBuf::from(format!("quadriga-{number:03}.png")));
        let path = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
        let picture = self.session.render(&self.viewpoint.view(&settings.view))?;
        signals::listen();
        picture.save(&path)?;
        Ok(path)
    }
}
