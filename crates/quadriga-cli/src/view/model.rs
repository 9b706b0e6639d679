//! The model that the viewer shows, in host memory and on the GPUs.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;
use std::time::Instant;

use anyhow::Result;
use quadriga_render::{SceneRenderer, View};
use quadriga_session::{Event, Session};

use super::clock::Clock;
use super::controls::Controls;
use super::navigation::Navigation;
use super::settings::Settings;
use crate::args::InputArgs;

/// A scene with its camera, which holds nothing on the GPUs.
pub struct HostModel {
    pub input: InputArgs,
    pub session: Session,
    pub warnings: Receiver<Event>,
    pub navigation: Navigation,
    pub clock: Clock,
}

/// A scene on the GPUs, with its camera.
pub struct Model {
    pub input: InputArgs,
    pub session: Session,
    pub navigation: Navigation,
    pub triangles: u64,
    /// The session's warnings that are still to be shown.
    pub warnings: Receiver<Event>,
    pub clock: Clock,
    pub last_advance: Option<Instant>,
}

impl Model {
    /// Frees all that it holds on the GPUs.
    pub fn unload(mut self) -> HostModel {
        self.session.unload();
        let Self { input, session, warnings, navigation, clock, .. } = self;
        HostModel { input, session, warnings, navigation, clock }
    }

    /// Moves on what moves by itself or under a held key. Returns whether anything does.
    pub fn advance(&mut self, controls: &Controls, settings: &Settings) -> bool {
        let now = Instant::now();
        let seconds = self.last_advance.map_or(0.0, |last| (now - last).as_secs_f64());
        let is_flying = self.navigation.advance(seconds, controls.flight());
        self.last_advance = is_flying.then_some(now);
        self.clock.is_running =
            self.session.renderer().is_ok_and(SceneRenderer::is_animated) && !settings.is_paused;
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
        let picture = self.session.render(&self.view(settings))?;
        crate::signals::listen();
        picture.save(&path)?;
        Ok(path)
    }
}
