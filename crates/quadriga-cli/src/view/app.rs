//! The adapter between winit's event loop and the viewer.

use std::time::Instant;

use anyhow::Result;
use quadriga_session::Session;
use quadriga_session::internal::InjectedLosses;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow};
use winit::window::WindowId;

use super::args::ViewerArgs;
use super::viewer::Viewer;
use crate::args::OpenGpus;

pub struct App<'a> {
    args: &'a ViewerArgs,
    opened: &'a OpenGpus,
    /// A session with the command line's options and no model.
    session: Session,
    injected_losses: InjectedLosses,
    /// `None` until the event loop allows windows, and again once the viewer has ended.
    viewer: Option<Viewer>,
    outcome: Result<()>,
}

impl<'a> App<'a> {
    pub fn new(
        args: &'a ViewerArgs,
        opened: &'a OpenGpus,
        session: Session,
        injected_losses: InjectedLosses,
    ) -> Self {
        Self { args, opened, session, injected_losses, viewer: None, outcome: Ok(()) }
    }

    /// Returns the error that ended the viewer, if any.
    pub fn finish(self) -> Result<()> {
        self.outcome
    }

    fn update(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let Some(viewer) = &mut self.viewer else { return Ok(()) };
        if viewer.should_quit() {
            event_loop.exit();
            return Ok(());
        }
        let sleep = viewer.update()?;
        // The session checks the validation log after its frames, but not after a repaint.
        self.opened.check_validation()?;
        event_loop.set_control_flow(match sleep {
            Some(duration) => ControlFlow::WaitUntil(Instant::now() + duration),
            None => ControlFlow::Wait,
        });
        Ok(())
    }

    fn fail(&mut self, event_loop: &ActiveEventLoop, error: anyhow::Error) {
        self.viewer = None;
        self.outcome = Err(error);
        event_loop.exit();
    }
}

impl ApplicationHandler for App<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.viewer.is_some() || event_loop.exiting() {
            return;
        }
        match Viewer::new(event_loop, self.args, self.session.fork(), self.injected_losses.clone())
        {
            Ok(viewer) => self.viewer = Some(viewer),
            Err(error) => self.fail(event_loop, error),
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, window: WindowId, event: WindowEvent) {
        if let Some(viewer) = &mut self.viewer
            && let Err(error) = viewer.handle_event(window, &event)
        {
            self.fail(event_loop, error);
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if let Err(error) = self.update(event_loop) {
            self.fail(event_loop, error);
        }
    }

    /// Swapchains must be destroyed while the display is still open. The trace is written here too,
    /// since Cmd+Q on macOS ends the process without returning from the event loop.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(viewer) = self.viewer.take() {
            self.outcome = viewer.close().write();
        }
    }
}
