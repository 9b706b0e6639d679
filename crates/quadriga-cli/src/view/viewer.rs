//! The running viewer, which coordinates the parts and holds no other state.
//!
//! It polls its frames and never waits for one, so that a slow frame does not hold up input.

use std::time::{Duration, Instant};

use anyhow::Result;
use quadriga::graph::Graph;
use quadriga_session::Session;
use quadriga_session::internal::InjectedLosses;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::WindowId;

use super::args::ViewerArgs;
use super::gpu_loss::{self, GpuLossTracker};
use super::input::{Action, InputState};
use super::loader::{FinishedJob, LoadStep, Loader};
use super::memory_fallback::{
    Circumstances, Fallback, MemoryFallback, Rollback, RollbackCause, Shortage,
};
use super::model::Model;
use super::overlay::Overlay;
use super::redraw::RedrawScheduler;
use super::settings::ViewerSettings;
use super::trace::Trace;
use super::windows::Windows;
use crate::args::{InputArgs, Switch};
use crate::{console, errors};

/// How often frames in flight are polled.
const FRAME_POLL_INTERVAL: Duration = Duration::from_millis(2);
/// How often a load's progress is shown, and how long a repaint that failed waits to be tried again.
const SLOW_POLL_INTERVAL: Duration = Duration::from_millis(60);

pub struct Viewer {
    // Frames and repaints in flight hold the swapchains, so these two are dropped before the windows.
    /// The model on the GPUs. There is none while one is being uploaded.
    model: Option<Model>,
    redraw: RedrawScheduler,
    overlay: Overlay,
    windows: Windows,
    loader: Loader,
    input: InputState,
    settings: ViewerSettings,
    gpu_losses: GpuLossTracker,
    fallback: MemoryFallback,
    trace: Trace,
    should_quit: bool,
}

/// Starting and ending.
impl Viewer {
    /// Opens the windows, and starts to load the first model into a fork of `empty_session`.
    pub fn new(
        event_loop: &ActiveEventLoop,
        args: &ViewerArgs,
        empty_session: Session,
        injected_losses: InjectedLosses,
    ) -> Result<Self> {
        let gpus = empty_session.gpus().clone();
        let windows = Windows::open(event_loop, args, &gpus)?;
        let mut overlay =
            Overlay::new(windows.overlay_window(), windows.overlay_gpu(), &gpus, !args.no_overlay)?;
        if let Some(reason) = windows.reason_for_one_window() {
            console::note(reason);
            overlay.show_notice(reason.to_owned());
        }

        let mut settings = ViewerSettings::new(args.plan(), gpus.len());
        args.session.view.apply(&mut settings.view);
        settings.vsync = args.vsync == Switch::On;
        if windows.count() > 1 {
            settings.fix_plan_to_windows(args.window_plan().strategy(), windows.widths());
        }

        let redraw = RedrawScheduler::new(&gpus, empty_session.options().link)?;
        let trace = Trace::new(args.trace.clone());
        let mut loader = Loader::new(empty_session, args.session.input.clone(), trace.guard());
        loader.start_reading(args.session.input.clone(), windows.picture_size())?;
        Ok(Self {
            model: None,
            redraw,
            overlay,
            loader,
            input: InputState::default(),
            gpu_losses: GpuLossTracker::new(&gpus, injected_losses),
            fallback: MemoryFallback::new(settings.clone(), windows.picture_size()),
            windows,
            settings,
            trace,
            should_quit: false,
        })
    }

    pub fn should_quit(&self) -> bool {
        self.should_quit
    }

    /// Closes the windows, and returns the trace for writing.
    pub fn close(mut self) -> Trace {
        self.loader.shut_down();
        self.trace
    }
}

/// Input.
impl Viewer {
    pub fn handle_event(&mut self, window: WindowId, event: &WindowEvent) -> Result<()> {
        let Some(origin) = self.windows.origin_of(window) else { return Ok(()) };
        let response = self.overlay.handle_event(window, event);
        let is_exposed = self.windows.handle_event(event);
        if response.repaint || is_exposed {
            self.redraw.request_repaint();
        }
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.should_quit = true,
            WindowEvent::DroppedFile(path) => self.loader.add_dropped_file(path.clone()),
            _ => {}
        }
        let action = self.input.handle_event(event, origin, response.consumed);
        if action.is_some() || response.consumed || matches!(event, WindowEvent::Resized(_)) {
            self.fallback.user_acted();
        }
        action.map_or(Ok(()), |action| self.perform(action))
    }

    fn perform(&mut self, action: Action) -> Result<()> {
        // A camera that has moved leads to a frame, but other actions may change only the overlay.
        let needs_repaint = !matches!(action, Action::MoveCamera(_));
        match (action, &mut self.model) {
            (Action::Quit, _) => self.should_quit = true,
            (Action::ToggleKeyHelp, _) => self.overlay.toggle_key_help(),
            (Action::TogglePanel, _) => self.overlay.toggle_panel(),
            (Action::Dismiss, _) => self.overlay.dismiss(),
            (Action::ToggleTint, _) => self.settings.view.tint_gpus = !self.settings.view.tint_gpus,
            (Action::ToggleVsync, _) => self.settings.vsync = !self.settings.vsync,
            (Action::NextStrategy, _) => {
                let last = self.fallback.take_refused_strategy().unwrap_or(self.settings.strategy);
                self.settings.select_strategy_after(last);
            }
            (Action::MoveCamera(motion), Some(model)) => {
                model.move_camera(motion, self.settings.eye_size(self.windows.picture_size()))?;
            }
            (Action::Reload, Some(model)) => {
                let input = model.input().clone();
                self.start_loading(input);
            }
            (Action::SavePicture, Some(model)) => match model.save_picture(&self.settings) {
                Ok(path) => self.overlay.show_notice(format!("Saved {}", path.display())),
                Err(error) if is_validation_failure(&error) => return Err(error),
                Err(error) => self.report(errors::message(&error)),
            },
            (Action::MoveCamera(_) | Action::Reload | Action::SavePicture, None) => {}
        }
        if needs_repaint {
            self.redraw.request_repaint();
        }
        Ok(())
    }

    /// Shows an error that the viewer outlives.
    fn report(&mut self, message: String) {
        console::error(&message);
        self.overlay.show_error(message);
    }
}

/// One turn of the event loop.
impl Viewer {
    /// Does what is due. Returns how long to sleep, or `None` to sleep until the next event.
    pub fn update(&mut self) -> Result<Option<Duration>> {
        let outcome = self.try_update();
        if self.gpu_losses.has_new_loss() {
            let is_fatal =
                |error| gpu_loss::is_unrecoverable(error) || is_validation_failure(error);
            let has_nothing_to_draw = self.model.is_none() && !self.loader.is_busy();
            if outcome.as_ref().is_err_and(is_fatal) || has_nothing_to_draw {
                return outcome;
            }
            // Any other error is likely to stem from the loss, and will come again if it does not.
            self.recover_from_losses()?;
        } else {
            match outcome {
                Ok(sleep) => return Ok(sleep),
                Err(error) => self.fall_back(error)?,
            }
        }
        Ok(Some(FRAME_POLL_INTERVAL))
    }

    /// The turn itself, which fails if a GPU is lost or runs out of memory.
    fn try_update(&mut self) -> Result<Option<Duration>> {
        self.show_gpu_warnings();
        self.poll_frames()?;
        if self.redraw.has_dropped_frame() && !self.gpu_losses.has_new_loss() {
            self.reset_presentation()?;
        }
        self.poll_loader()?;
        let is_moving = match &mut self.model {
            Some(model) => model.update(self.input.flight(), self.settings.is_paused),
            None => false,
        };

        let is_size_refused = self.fallback.refuses_size(self.windows.picture_size());
        if is_size_refused || !self.windows.is_visible() {
            let is_busy = self.loader.is_busy() || self.in_flight() > 0;
            return Ok(is_busy.then_some(SLOW_POLL_INTERVAL));
        }
        if self.redraw.repaints_in_flight() == 0 {
            self.draw_frame_if_changed()?;
        }
        if self.in_flight() == 0 && self.redraw.is_repaint_due() {
            self.repaint()?;
        }

        if is_moving || self.in_flight() > 0 {
            return Ok(Some(FRAME_POLL_INTERVAL));
        }
        let until_progress = self.loader.is_busy().then_some(SLOW_POLL_INTERVAL);
        Ok([self.redraw.time_until_repaint(), until_progress].into_iter().flatten().min())
    }

    /// How many frames and repaints the GPUs have in hand.
    fn in_flight(&self) -> usize {
        let frames = self.model.as_ref().map_or(0, |model| model.session().in_flight());
        frames + self.redraw.repaints_in_flight()
    }

    /// Takes the frames and repaints that have finished.
    fn poll_frames(&mut self) -> Result<()> {
        let was_busy = self.in_flight() > 0;
        if self.redraw.poll_repaint()? {
            self.fallback.repaint_shown();
        }
        while let Some(model) = &mut self.model
            && let Some(frame) = model.poll_frame()?
        {
            if frame.is_dropped() {
                self.fallback.frame_dropped();
                self.redraw.frame_dropped();
                continue;
            }
            self.fallback.frame_shown();
            self.loader.forget_previous_model();
            self.trace.add_frame(&frame);
            self.overlay.add_frame(&frame);
            if self.overlay.shows_panel() {
                self.redraw.request_repaint();
            }
        }
        if was_busy && self.in_flight() == 0 && self.windows.missed_present() {
            self.redraw.postpone_repaint(SLOW_POLL_INTERVAL);
        }
        Ok(())
    }

    /// Starts a frame if the picture would differ from the last, and the session has room for one.
    fn draw_frame_if_changed(&mut self) -> Result<()> {
        let Some(model) = &mut self.model else { return Ok(()) };
        let state = model.frame_state(&self.settings, self.windows.picture_size());
        let last_frame = self.redraw.last_frame();
        let has_changed = last_frame != Some(&state) || model.viewpoint().is_playing();
        // A model that has been read waits for the frames in flight, so no more may start.
        if !has_changed || !model.session().has_room() || self.loader.has_finished_job() {
            return Ok(());
        }

        self.fallback.frame_attempted(state.clone());
        let [width, height] = state.size;
        model.session_mut().resize(width, height)?;
        if last_frame.is_none_or(|last| last.settings != state.settings) {
            model.session_mut().set_plan(state.settings.plan())?;
            self.windows.set_vsync(state.settings.vsync);
        }

        let start = Instant::now();
        let overlay =
            self.overlay.lay_out(&mut self.settings, Some(model), self.loader.progress())?;
        self.trace.add_host_work(start, "lay out overlay");
        self.gpu_losses.with_injected_losses(|| {
            Ok(model.session_mut().submit_with(&state.view, |graph, portions| {
                Ok(self.windows.present_frame(graph, portions, overlay.pass)?)
            })?)
        })?;
        model.viewpoint_mut().step_animation();
        self.fallback.frame_submitted(state.clone());
        self.redraw.frame_submitted(state, overlay.changes_at);
        Ok(())
    }

    /// Shows the last picture again, under a fresh overlay.
    fn repaint(&mut self) -> Result<()> {
        let overlay = self.overlay.lay_out(
            &mut self.settings,
            self.model.as_ref(),
            self.loader.progress(),
        )?;
        let mut graph = Graph::new();
        self.windows.present_last_picture(&mut graph, overlay.pass);
        self.redraw.submit_repaint(graph, overlay.changes_at)
    }
}

/// Loading.
impl Viewer {
    fn start_loading(&mut self, input: InputArgs) {
        if let Err(error) = self.loader.start_reading(input, self.windows.picture_size()) {
            self.report(errors::message(&error));
        }
    }

    /// Takes a load on to its next step.
    fn poll_loader(&mut self) -> Result<()> {
        if let Some(input) = self.loader.take_dropped_model() {
            self.start_loading(input);
        }
        if self.loader.is_busy() {
            self.redraw.ensure_repaint(SLOW_POLL_INTERVAL);
        }
        // The old model's frames must not reach the window after the new one's.
        if self.model.is_some() && self.in_flight() > 0 {
            return Ok(());
        }
        let Some(FinishedJob { step, outcome }) = self.loader.take_finished_job() else {
            return Ok(());
        };
        match outcome {
            Ok(model) if step == LoadStep::Read => {
                let size = self.windows.picture_size();
                self.loader.start_uploading(model, self.model.take(), &self.settings, size)?;
            }
            Ok(model) => self.show_model(model, step),
            Err(error) if self.model.is_some() => self.report(errors::message(&error)),
            Err(error) if self.loader.has_previous_model() => {
                self.restore_previous_model(&error)?
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn show_model(&mut self, model: Model, step: LoadStep) {
        self.windows.set_title(&model.input().name());
        // When the previous model is back, the error that says why must stay.
        if step != LoadStep::Restore {
            let warnings = model.take_input_warnings();
            warnings.iter().for_each(console::warning);
            self.overlay.clear_error();
            self.overlay.show_warnings(&warnings);
        }
        self.model = Some(model);
        self.redraw.request_frame();
    }

    /// Reports why a new model cannot be shown, and uploads the previous one as it was last shown.
    fn restore_previous_model(&mut self, error: &anyhow::Error) -> Result<()> {
        self.report(format!("the model stays as it was: {}", errors::message(error)));
        let Some(shown) = self.fallback.last_shown() else {
            return self.loader.start_restoring(&self.settings, self.windows.picture_size());
        };
        let mut settings = shown.settings.clone();
        settings.restrict_to(self.gpu_losses.working());
        self.loader.start_restoring(&settings, shown.size)
    }
}

/// Going on after the loss of a GPU, or a lack of GPU memory.
impl Viewer {
    fn recover_from_losses(&mut self) -> Result<()> {
        while self.gpu_losses.has_new_loss() {
            match self.move_to_working_gpus() {
                // If another GPU is lost meanwhile, the next round recovers from that too.
                Err(error) if gpu_loss::is_loss(&error) => {}
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn move_to_working_gpus(&mut self) -> Result<()> {
        self.settings.restrict_to(self.gpu_losses.acknowledge()?);
        self.reset_presentation()?;
        if let Some(model) = &mut self.model {
            model.session_mut().set_plan(self.settings.plan())?;
        }
        Ok(())
    }

    /// Tells of each lost GPU once, when the viewer has recovered from its loss.
    fn show_gpu_warnings(&mut self) {
        let Some(model) = &self.model else { return };
        if self.gpu_losses.has_new_loss() {
            return;
        }
        for warning in model.take_gpu_warnings() {
            if self.gpu_losses.is_new_warning(&warning) {
                console::warning(&warning);
                self.overlay.show_notice(warning);
            }
        }
    }

    /// Makes ready to go on if `error` is a lack of GPU memory that can be escaped, or returns it.
    fn fall_back(&mut self, error: anyhow::Error) -> Result<()> {
        let Some(shortage) = Shortage::of(&error) else { return Err(error) };
        let circumstances = Circumstances {
            has_model: self.model.is_some(),
            is_loading: self.loader.is_busy(),
            has_previous_model: self.loader.has_previous_model(),
            window_size: self.windows.picture_size(),
        };
        let fallback = self.fallback.decide(shortage, circumstances);
        tracing::debug!(?shortage, "GPU memory has run out, so the viewer {fallback}.");
        self.discard_frames()?;
        let summary = match fallback {
            Fallback::GiveUp => return Err(error),
            Fallback::FreeSpareMemory => return self.free_spare_memory(),
            Fallback::RestorePreviousModel => {
                self.model = None;
                self.reset_presentation()?;
                return self.restore_previous_model(&error);
            }
            Fallback::RollBack(rollback) => {
                self.roll_back(&rollback)?;
                rollback.summary()
            }
            Fallback::ShowNothing => "nothing can be drawn".to_owned(),
        };
        self.reset_presentation()?;
        self.report(format!("{summary}: {}", errors::message(&error)));
        Ok(())
    }

    fn roll_back(&mut self, rollback: &Rollback) -> Result<()> {
        let Some(model) = &mut self.model else { return Ok(()) };
        let [width, height] = rollback.state.size;
        model.session_mut().resize(width, height)?;
        rollback.apply(&mut self.settings, model.viewpoint_mut(), &mut self.input);
        self.settings.restrict_to(self.gpu_losses.working());
        if matches!(rollback.cause, RollbackCause::WindowSize(_)) {
            self.windows.request_size(rollback.state.size);
        }
        Ok(())
    }

    fn free_spare_memory(&mut self) -> Result<()> {
        self.redraw.free_spare_memory();
        if let Some(model) = &mut self.model {
            model.session_mut().free_spare_memory();
        }
        let has_only_overlay_failed = self.redraw.last_frame() == self.fallback.attempted();
        if has_only_overlay_failed {
            // The last picture stays, since drawing it again would take the freed memory back.
            self.overlay.recreate_on(self.windows.overlay_gpu())?;
        } else {
            self.reset_presentation()?;
        }
        self.redraw.postpone_repaint(SLOW_POLL_INTERVAL);
        Ok(())
    }

    /// Gives up the frames and repaints in flight, whether they succeed or fail.
    fn discard_frames(&mut self) -> Result<()> {
        self.redraw.discard_repaints();
        if let Some(model) = &mut self.model
            && model.discard_frames()?
        {
            self.redraw.request_frame();
        }
        self.fallback.frames_discarded();
        Ok(())
    }

    /// Makes again all that the windows and the overlay hold on the GPUs. A frame that did not run
    /// may have been the one to upload the font atlas, or to save the last picture.
    fn reset_presentation(&mut self) -> Result<()> {
        // Frames in flight hold the old swapchains, and a window can have only one.
        self.redraw.discard_repaints();
        if let Some(model) = &mut self.model {
            model.finish_frames()?;
        }
        self.fallback.frames_discarded();
        self.redraw.free_spare_memory();
        self.windows.reset()?;
        self.overlay.recreate_on(self.windows.overlay_gpu())?;
        self.redraw.reset();
        Ok(())
    }
}

/// With `--validate`, any message of the validation layer ends the viewer.
fn is_validation_failure(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(quadriga_session::Error::Validation(_)))
}
