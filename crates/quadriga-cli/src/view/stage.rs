//! The running viewer. It polls its frames so that input is never held up by one, and draws only
//! when something has changed.

mod recovery;
mod shortage;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use quadriga::gpu::{GpuMask, Gpus};
use quadriga::graph::{Executor, Graph};
use quadriga_render::View;
use quadriga_session::internal::{MAIN_THREAD, Slice};
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::WindowId;

use super::Viewer;
use super::controls::{Action, Controls};
use super::loading::{Loaded, Loader, Loading};
use super::model::Model;
use super::overlay::Overlay;
use super::screens::Screens;
use super::settings::Settings;
use crate::{console, errors};
use shortage::Fallback;

/// How often frames in flight are looked after.
const POLL: Duration = Duration::from_millis(2);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(60);
/// About an hour of frames.
const MOST_SLICES: usize = 5_000_000;

/// All that a frame is drawn from, beside its model.
#[derive(Clone, PartialEq)]
struct FrameState {
    view: View,
    settings: Settings,
    size: [u32; 2],
}

pub struct Stage {
    // Frames in flight hold the swapchains, so these two are dropped before the screens.
    model: Option<Model>,
    /// Draws the overlay anew over the last picture.
    repeater: Executor,
    overlay: Overlay,
    screens: Screens,
    options: Arc<Viewer>,
    gpus: Gpus,
    /// The GPUs that worked when the windows were last looked after.
    working: GpuMask,
    warned: HashSet<String>,
    /// How many frames of the scene have been started.
    frames: u64,
    loading: Option<Loading>,
    dropped: Vec<PathBuf>,
    controls: Controls,
    settings: Settings,
    /// What the newest frame was drawn from.
    drawn: Option<FrameState>,
    fallback: Fallback,
    /// Whether a frame has been dropped since the windows were last looked after.
    has_dropped: bool,
    /// When the window needs the overlay drawn again.
    repeat_at: Option<Instant>,
    is_hidden: bool,
    pub is_over: bool,
    timeline: Vec<Slice>,
}

impl Stage {
    pub fn new(events: &ActiveEventLoop, options: &Arc<Viewer>, gpus: &Gpus) -> Result<Self> {
        let (screens, fallback) = Screens::open(events, options, gpus)?;
        let (settings, mut overlay) =
            (Settings::new(options, gpus, &screens), Overlay::new(&screens, gpus)?);
        overlay.is_shown = !options.no_overlay;
        if let Some(reason) = fallback {
            console::note(&reason);
            overlay.tell(reason, false);
        }
        let mut stage = Self {
            model: None,
            repeater: Executor::new(gpus, options.session.plan.link())?,
            overlay,
            screens,
            options: options.clone(),
            gpus: gpus.clone(),
            working: gpus.mask(),
            warned: HashSet::new(),
            frames: 0,
            loading: None,
            dropped: Vec::new(),
            controls: Controls::default(),
            settings,
            drawn: None,
            fallback: Fallback::default(),
            has_dropped: false,
            repeat_at: Some(Instant::now()),
            is_hidden: false,
            is_over: false,
            timeline: Vec::new(),
        };
        stage.fallback.initial = Some((stage.settings.clone(), stage.screens.size()));
        stage.loading = Some(stage.loader().start_reading(options.session.input.clone())?);
        Ok(stage)
    }

    pub fn into_timeline(self) -> Vec<Slice> {
        // Reading can be abandoned, but a driver must not be at work as the process ends. And only
        // a finished read shows whether the trace would replace one of the model's files.
        let replaces_a_file = self.options.trace.as_ref().is_some_and(|path| path.exists());
        let must_finish = |loading: &Loading| loading.progress() >= 1.0 || replaces_a_file;
        drop(self.loading.filter(must_finish).map(Loading::finish));
        self.timeline
    }

    pub fn handle(&mut self, window: WindowId, event: &WindowEvent) {
        let Some(area) = self.screens.area_of(window) else { return };
        let response = self.overlay.handle(window, event);
        let mut repeat = response.repaint;
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.is_over = true,
            WindowEvent::DroppedFile(path) => self.dropped.push(path.clone()),
            WindowEvent::Occluded(hidden) if !self.screens.are_many() => {
                (self.is_hidden, repeat) = (*hidden, true)
            }
            WindowEvent::RedrawRequested | WindowEvent::Resized(_) => repeat = true,
            _ => {}
        }
        let action = self.controls.handle(event, area, response.consumed);
        if action.is_some() || response.consumed || matches!(event, WindowEvent::Resized(_)) {
            self.fallback.refusals = 0;
        }
        if let Some(action) = action {
            repeat |= !matches!(action, Action::Move(_));
            self.act(action);
        }
        if repeat {
            self.repeat_at = Some(Instant::now());
        }
    }

    fn act(&mut self, action: Action) {
        match (action, &mut self.model) {
            (Action::Quit, _) => self.is_over = true,
            (Action::Help, _) => self.overlay.shows_keys ^= true,
            (Action::Overlay, _) => self.overlay.is_shown ^= true,
            (Action::Dismiss, _) => self.overlay.dismiss(),
            (Action::Tint, _) => self.settings.view.tint_gpus ^= true,
            (Action::Vsync, _) => self.settings.vsync ^= true,
            (Action::NextStrategy, _) => {
                let last = self.fallback.refused_split.take().unwrap_or(self.settings.split);
                self.settings.take_split_after(last);
            }
            (Action::Move(motion), Some(model)) => {
                let eye = self.options.plan().eye_size(self.screens.size());
                let Ok(scene) = model.session.scene() else { return };
                model.navigation.apply(motion.within_eye(eye[0]), scene, eye);
            }
            (Action::Reload, Some(model)) => {
                let input = model.input.clone();
                self.load(input);
            }
            (Action::Save, Some(model)) => match model.save_picture(&self.settings) {
                Ok(path) => self.overlay.tell(format!("Saved {}", path.display()), false),
                Err(error) => self.report(error),
            },
            (_, None) => {}
        }
    }

    fn loader(&self) -> Loader {
        Loader {
            options: self.options.clone(),
            gpus: self.gpus.clone(),
            settings: self.settings.clone(),
            size: self.screens.size(),
        }
    }

    fn load(&mut self, input: crate::args::InputArgs) {
        match self.loader().start_reading(input) {
            Ok(loading) => self.loading = Some(loading),
            Err(error) => self.report(error),
        }
    }

    /// An error that the viewer outlives.
    fn report(&mut self, error: anyhow::Error) {
        let message = errors::message(&error);
        console::error(&message);
        self.overlay.tell(message, true);
    }

    /// [`advance`](Self::advance), as long as no GPU is lost or runs out of memory.
    fn advance_unharmed(&mut self) -> Result<Option<Duration>> {
        self.show_warnings();
        self.collect_frames()?;
        if self.has_dropped && self.gpus.working() == self.working {
            self.start_afresh()?;
        }
        self.collect_model()?;
        let is_moving =
            self.model.as_mut().is_some_and(|model| model.advance(&self.controls, &self.settings));
        let size = self.screens.size();
        self.fallback.refused_size.take_if(|refused| *refused != size);
        if self.is_hidden || size.contains(&0) || self.fallback.refused_size.is_some() {
            let is_busy = self.loading.is_some() || self.in_flight() > 0;
            return Ok(is_busy.then_some(PROGRESS_INTERVAL));
        }
        if self.repeater.in_flight() == 0 && !self.draw()? {
            self.repeat()?;
        }
        if is_moving || self.in_flight() > 0 {
            return Ok(Some(POLL));
        }
        let repeat = self.repeat_at.map(|at| at.saturating_duration_since(Instant::now()));
        Ok(repeat.into_iter().chain(self.loading.as_ref().map(|_| PROGRESS_INTERVAL)).min())
    }

    fn in_flight(&self) -> usize {
        self.repeater.in_flight() + self.model.as_ref().map_or(0, |model| model.session.in_flight())
    }

    fn collect_frames(&mut self) -> Result<()> {
        let before = self.in_flight();
        if self.repeater.is_ready() {
            self.repeater.wait()?;
            self.fallback.has_freed_spares = false;
        }
        while let Some(model) = &mut self.model
            && model.session.is_ready()
            && let Some(frame) = model.session.next_frame()?
        {
            self.fallback.end_frame(frame.is_dropped());
            if frame.is_dropped() {
                self.has_dropped = true;
                continue;
            }
            self.overlay.statistics.add(&frame);
            if self.options.trace.is_some() && self.timeline.len() < MOST_SLICES {
                self.timeline.extend(Slice::of(&frame));
            }
            if self.overlay.is_shown {
                self.repeat_at = Some(Instant::now());
            }
        }
        if before > 0 && self.in_flight() == 0 && self.screens.missed() {
            self.repeat_at = Some(Instant::now() + PROGRESS_INTERVAL);
        }
        Ok(())
    }

    fn collect_model(&mut self) -> Result<()> {
        // An upload that was abandoned would go on taking memory.
        let is_uploading = self.loading.as_ref().is_some_and(|loading| loading.uploads);
        if !self.dropped.is_empty() && !is_uploading {
            let paths = std::mem::take(&mut self.dropped);
            self.load(self.options.session.input.with_models(paths));
        }
        let Some(loading) = &self.loading else { return Ok(()) };
        self.repeat_at.get_or_insert(Instant::now() + PROGRESS_INTERVAL);
        // The old model's frames must not reach the window after the new one's.
        if self.in_flight() > 0 && self.model.is_some() && loading.is_done() {
            return Ok(());
        }
        match self.loading.take_if(|loading| loading.is_done()).map(Loading::finish) {
            None => {}
            Some(Ok(Loaded::Read(model))) => {
                // A model that has shown no frame is none to go back to.
                let old = self.model.take().map(Model::unload);
                self.fallback.earlier_model = self.fallback.earlier_model.take().or(old);
                self.loading = Some(self.loader().start_uploading(*model)?);
            }
            Some(Ok(Loaded::Uploaded(model))) => {
                self.screens.set_title(&model.input.name());
                self.overlay.tell_warnings(&[]);
                self.model = Some(*model);
                self.drawn = None;
            }
            Some(Err(error)) if self.model.is_some() => self.report(error),
            Some(Err(error)) => self.restore_model(error)?,
        }
        Ok(())
    }

    /// Starts a frame if the picture has changed and there is room. Returns whether it did.
    fn draw(&mut self) -> Result<bool> {
        let Some(model) = &mut self.model else { return Ok(false) };
        let wanted = FrameState {
            view: model.view(&self.settings),
            settings: self.settings.clone(),
            size: self.screens.size(),
        };
        if self.drawn.as_ref() == Some(&wanted) && !model.clock.is_running
            || !model.session.has_room()
            || self.loading.as_ref().is_some_and(Loading::is_done)
        {
            return Ok(false);
        }
        self.fallback.tried = Some(wanted.clone());
        model.session.resize(wanted.size[0], wanted.size[1])?;
        if self.drawn.as_ref().is_none_or(|drawn| drawn.settings != wanted.settings) {
            model.session.set_plan(wanted.settings.plan())?;
            self.screens.set_vsync(wanted.settings.vsync);
        }

        let start = Instant::now();
        let (paint, next) =
            self.overlay.run(&mut self.settings, Some(model), self.loading.as_ref())?;
        let laid_out = Slice::since(start, MAIN_THREAD, "lay out overlay", None);
        let number = self.frames;
        self.frames += 1;
        self.options.losses.inject(&self.gpus, number);
        model.session.submit_with(&wanted.view, |graph, portions| {
            Ok(self.screens.show(graph, portions, paint)?)
        })?;
        self.fallback.in_flight.push_back(wanted.clone());
        self.options.losses.detect(&self.gpus, number);
        model.clock.tick();
        self.timeline.extend(self.options.trace.as_ref().map(|_| laid_out));
        (self.drawn, self.repeat_at) = (Some(wanted), next);
        Ok(true)
    }

    /// Shows the last picture again under a fresh overlay, if that is due and the GPUs are free.
    fn repeat(&mut self) -> Result<()> {
        if self.in_flight() == 0 && self.repeat_at.is_some_and(|at| at <= Instant::now()) {
            let (paint, next) =
                self.overlay.run(&mut self.settings, self.model.as_ref(), self.loading.as_ref())?;
            let mut graph = Graph::new();
            self.screens.show_again(&mut graph, paint);
            self.repeater.submit(graph)?;
            self.repeat_at = next;
        }
        Ok(())
    }
}
