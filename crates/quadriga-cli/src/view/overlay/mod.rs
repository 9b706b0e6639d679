//! The user interface that is drawn over the picture with egui: the panel, the list of keys, a
//! load's progress and messages.

mod cards;
mod charts;
mod panel;
mod renderer;
mod statistics;
mod switches;
mod theme;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use egui::{Align2, Context, ViewportId};
use egui_winit::EventResponse;
use quadriga::Frame;
use quadriga::gpu::{Gpu, Gpus};
use winit::event::WindowEvent;
use winit::window::{Window, WindowId};

pub use renderer::OverlayPass;

use super::loader::LoadProgress;
use super::model::Model;
use super::settings::ViewerSettings;
use renderer::{MAX_ATLAS_SIDE, OverlayRenderer};
use statistics::FrameStatistics;

/// How long a message other than an error is shown.
const NOTICE_TIME: Duration = Duration::from_secs(6);

pub struct Overlay {
    shows_panel: bool,
    shows_key_help: bool,
    message: Option<Message>,
    statistics: FrameStatistics,
    is_under_cursor: bool,
    egui: egui_winit::State,
    renderer: OverlayRenderer,
    gpus: Gpus,
    window: Arc<Window>,
}

/// The overlay as it is laid out for one frame or repaint.
pub struct OverlayLayout {
    pub pass: OverlayPass,
    /// When it will look different with no input, as when a notice expires.
    pub changes_at: Option<Instant>,
}

enum Message {
    /// It stays until it is dismissed or replaced.
    Error(String),
    Notice {
        text: String,
        expires_at: Instant,
    },
}

impl Message {
    fn expires_at(&self) -> Option<Instant> {
        match self {
            Self::Error(_) => None,
            Self::Notice { expires_at, .. } => Some(*expires_at),
        }
    }
}

impl Overlay {
    /// An overlay in `window`, which `gpu` draws. Its panel lists all of `gpus`.
    pub fn new(window: &Arc<Window>, gpu: &Gpu, gpus: &Gpus, shows_panel: bool) -> Result<Self> {
        let context = Context::default();
        theme::apply(&context);
        let scale = Some(window.scale_factor() as f32);
        let egui = egui_winit::State::new(
            context,
            ViewportId::ROOT,
            window,
            scale,
            None,
            Some(MAX_ATLAS_SIDE),
        );
        Ok(Self {
            shows_panel,
            shows_key_help: false,
            message: None,
            statistics: FrameStatistics::new(gpus.len()),
            is_under_cursor: false,
            egui,
            renderer: OverlayRenderer::new(gpu)?,
            gpus: gpus.clone(),
            window: window.clone(),
        })
    }

    /// Draws on this GPU from now on, and uploads all that it needs again.
    pub fn recreate_on(&mut self, gpu: &Gpu) -> Result<()> {
        self.renderer.recreate_on(gpu)
    }

    pub fn shows_panel(&self) -> bool {
        self.shows_panel
    }

    pub fn toggle_panel(&mut self) {
        self.shows_panel = !self.shows_panel;
    }

    pub fn toggle_key_help(&mut self) {
        self.shows_key_help = !self.shows_key_help;
    }

    /// Adds a finished frame to the panel's statistics.
    pub fn add_frame(&mut self, frame: &Frame) {
        self.statistics.add(frame);
    }

    pub fn show_error(&mut self, text: String) {
        self.message = Some(Message::Error(text));
    }

    pub fn show_notice(&mut self, text: String) {
        self.message = Some(Message::Notice { text, expires_at: Instant::now() + NOTICE_TIME });
    }

    /// Shows the first of a model's warnings, and says how many more there are.
    pub fn show_warnings(&mut self, warnings: &[String]) {
        match warnings {
            [] => {}
            [only] => self.show_notice(only.clone()),
            [first, others @ ..] => {
                let count = others.len();
                self.show_notice(format!("{first}\n…and {count} more warnings in the terminal"));
            }
        }
    }

    /// Closes the message if it is an error. A notice stays until it expires.
    pub fn clear_error(&mut self) {
        self.message.take_if(|message| matches!(message, Message::Error(_)));
    }

    /// Closes any message, and the list of keys.
    pub fn dismiss(&mut self) {
        self.message = None;
        self.shows_key_help = false;
    }

    /// Passes an event to egui, except for keys, which are all the viewer's own. The response asks
    /// for no repaint while the cursor merely moves over the picture.
    pub fn handle_event(&mut self, window: WindowId, event: &WindowEvent) -> EventResponse {
        if window != self.window.id() || matches!(event, WindowEvent::KeyboardInput { .. }) {
            return EventResponse { consumed: false, repaint: false };
        }
        let response = self.egui.on_window_event(&self.window, event);
        let context = self.egui.egui_ctx();
        let was_under_cursor = self.is_under_cursor;
        if let WindowEvent::CursorMoved { position, .. } = event {
            let point =
                egui::pos2(position.x as f32, position.y as f32) / context.pixels_per_point();
            let layer = context.layer_id_at(point);
            self.is_under_cursor =
                layer.is_some_and(|layer| layer.order != egui::Order::Background);
        }
        let is_hovered_or_dragged =
            self.is_under_cursor || was_under_cursor || context.egui_is_using_pointer();
        // A click beside the panel closes any menu that is open in it.
        let may_close_menu = self.shows_panel && matches!(event, WindowEvent::MouseInput { .. });
        EventResponse {
            consumed: self.is_under_cursor,
            repaint: response.repaint && (is_hovered_or_dragged || may_close_menu),
        }
    }

    /// Runs the user interface on the input since the last call, which may change `settings`.
    pub fn lay_out(
        &mut self,
        settings: &mut ViewerSettings,
        model: Option<&Model>,
        progress: Option<LoadProgress<'_>>,
    ) -> Result<OverlayLayout> {
        let now = Instant::now();
        self.message.take_if(|message| message.expires_at().is_some_and(|time| time <= now));
        let context = self.egui.egui_ctx().clone();
        let input = self.egui.take_egui_input(&self.window);
        let mut output = context.run_ui(input, |ui| {
            if self.shows_panel
                && let Some(model) = model
            {
                cards::show(ui, "panel", Align2::LEFT_TOP, |ui| {
                    panel::show(ui, settings, model, &self.gpus, &self.statistics)
                });
            }
            if self.shows_key_help {
                cards::show(ui, "keys", Align2::RIGHT_TOP, cards::key_help);
            }
            if let Some(progress) = progress {
                cards::show(ui, "loading", Align2::CENTER_CENTER, |ui| {
                    cards::progress(ui, progress)
                });
            }
            if let Some(message) = &self.message {
                cards::show(ui, "message", Align2::CENTER_BOTTOM, |ui| match message {
                    Message::Error(text) => cards::error(ui, text),
                    Message::Notice { text, .. } => cards::notice(ui, text),
                });
            }
        });
        self.egui.handle_platform_output(&self.window, output.platform_output);
        let meshes = context.tessellate(output.shapes, output.pixels_per_point);
        let pass =
            self.renderer.prepare(&mut output.textures_delta, meshes, output.pixels_per_point)?;

        let viewport = output.viewport_output.get(&ViewportId::ROOT);
        // egui asks for no repaint by a delay so long that the sum overflows.
        let egui_changes_at = viewport.and_then(|viewport| now.checked_add(viewport.repaint_delay));
        let message_expires_at = self.message.as_ref().and_then(Message::expires_at);
        let changes_at = [egui_changes_at, message_expires_at].into_iter().flatten().min();
        Ok(OverlayLayout { pass, changes_at })
    }
}
