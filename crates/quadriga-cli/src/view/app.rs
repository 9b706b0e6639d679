//! The window system's side: events in, and when to wake next.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow};
use winit::window::WindowId;

use super::Viewer;
use super::stage::Stage;
use crate::args::OpenGpus;

pub struct App<'a> {
    options: Arc<Viewer>,
    opened: &'a OpenGpus,
    stage: Option<Stage>,
    outcome: Result<()>,
}

impl<'a> App<'a> {
    pub fn new(options: Arc<Viewer>, opened: &'a OpenGpus) -> Self {
        Self { options, opened, stage: None, outcome: Ok(()) }
    }

    /// The error that ended the viewer, if any.
    pub fn finish(self) -> Result<()> {
        self.outcome
    }

    fn fail(&mut self, events: &ActiveEventLoop, error: anyhow::Error) {
        (self.stage, self.outcome) = (None, Err(error));
        events.exit();
    }
}

impl ApplicationHandler for App<'_> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.stage.is_none() && !events.exiting() {
            match Stage::new(events, &self.options, &self.opened.gpus) {
                Ok(stage) => self.stage = Some(stage),
                Err(error) => self.fail(events, error),
            }
        }
    }

    fn window_event(&mut self, _: &ActiveEventLoop, window: WindowId, event: WindowEvent) {
        if let Some(stage) = &mut self.stage {
            stage.handle(window, &event);
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        let Some(stage) = &mut self.stage else { return };
        if stage.is_over {
            return events.exit();
        }
        match stage.advance().and_then(|pause| self.opened.check_validation().map(|()| pause)) {
            Ok(Some(pause)) => {
                events.set_control_flow(ControlFlow::WaitUntil(Instant::now() + pause))
            }
            Ok(None) => events.set_control_flow(ControlFlow::Wait),
            Err(error) => self.fail(events, error),
        }
    }

    /// Swapchains must go while the display is still open. The trace is written here too, since
    /// Cmd+Q on macOS ends the process without returning from the event loop.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(stage) = self.stage.take() {
            self.outcome = self.options.write_trace(&stage.into_timeline());
        }
    }
}
