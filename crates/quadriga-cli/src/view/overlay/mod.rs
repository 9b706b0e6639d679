//! What is drawn over the picture: figures, switches, progress and messages.

mod charts;
mod look;
mod paint;
mod panel;
mod statistics;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use egui::{
    Align2, Area, Color32, Context, Frame, Grid, Id, ProgressBar, RichText, Ui, ViewportId,
};
use egui_winit::EventResponse;
use quadriga::gpu::{Gpu, Gpus};
use winit::event::WindowEvent;
use winit::window::{Window, WindowId};

pub use paint::Paint;

use super::controls::KEYS;
use super::loading::Loading;
use super::model::Model;
use super::screens::Screens;
use super::settings::Settings;
use paint::Painter;
use statistics::Statistics;

const NOTICE_TIME: Duration = Duration::from_secs(6);

pub struct Overlay {
    pub is_shown: bool,
    pub shows_keys: bool,
    pub statistics: Statistics,
    /// An error stays until it is dismissed, and anything else until its time is up.
    message: Option<(String, Option<Instant>)>,
    was_pointed_at: bool,
    input: egui_winit::State,
    painter: Painter,
    gpus: Gpus,
    window: Arc<Window>,
}

impl Overlay {
    pub fn new(screens: &Screens, gpus: &Gpus) -> Result<Self> {
        let ((window, gpu), context) = (screens.first(), Context::default());
        context.set_theme(egui::Theme::Dark);
        context.all_styles_mut(|style| {
            // An animation would draw frames for nothing.
            style.animation_time = 0.0;
            style.interaction.selectable_labels = false;
            style.visuals.override_text_color = Some(Color32::from_gray(215));
        });
        let scale = Some(window.scale_factor() as f32);
        Ok(Self {
            is_shown: true,
            shows_keys: false,
            statistics: Statistics::new(gpus.len()),
            message: None,
            was_pointed_at: false,
            input: egui_winit::State::new(
                context,
                ViewportId::ROOT,
                window,
                scale,
                None,
                Some(paint::ATLAS_SIDE),
            ),
            painter: Painter::new(gpu)?,
            gpus: gpus.clone(),
            window: window.clone(),
        })
    }

    /// Draws on this GPU from now on, and uploads all that it needs again.
    pub fn move_to(&mut self, gpu: &Gpu) -> Result<()> {
        self.painter.move_to(gpu)
    }

    pub fn tell(&mut self, message: String, is_error: bool) {
        self.message = Some((message, (!is_error).then(|| Instant::now() + NOTICE_TIME)));
    }

    /// A new model's warnings replace the error of the one before.
    pub fn tell_warnings(&mut self, warnings: &[String]) {
        self.message.take_if(|(_, until)| until.is_none());
        match warnings {
            [] => {}
            [only] => self.tell(only.clone(), false),
            [first, others @ ..] => self.tell(
                format!("{first}\n…and {} more warnings in the terminal", others.len()),
                false,
            ),
        }
    }

    pub fn dismiss(&mut self) {
        (self.message, self.shows_keys) = (None, false);
    }

    /// The keys are the viewer's own, and a pointer that is elsewhere changes nothing here.
    pub fn handle(&mut self, window: WindowId, event: &WindowEvent) -> EventResponse {
        let ignored = EventResponse { consumed: false, repaint: false };
        if window != self.window.id() || matches!(event, WindowEvent::KeyboardInput { .. }) {
            return ignored;
        }
        let response = self.input.on_window_event(&self.window, event);
        let (context, was_pointed_at) = (self.input.egui_ctx(), self.was_pointed_at);
        if let WindowEvent::CursorMoved { position, .. } = event {
            let point =
                egui::pos2(position.x as f32, position.y as f32) / context.pixels_per_point();
            self.was_pointed_at = context
                .layer_id_at(point)
                .is_some_and(|layer| layer.order != egui::Order::Background);
        }
        let is_involved = self.was_pointed_at || was_pointed_at || context.egui_is_using_pointer();
        let is_press = matches!(event, WindowEvent::MouseInput { .. });
        EventResponse {
            consumed: self.was_pointed_at,
            repaint: response.repaint && (is_involved || is_press && self.is_shown),
        }
    }

    /// Lays the overlay out. Returns what to draw, and when it will look different by itself.
    pub fn run(
        &mut self,
        settings: &mut Settings,
        model: Option<&Model>,
        loading: Option<&Loading>,
    ) -> Result<(Paint, Option<Instant>)> {
        let now = Instant::now();
        self.message.take_if(|(_, until)| until.is_some_and(|until| until <= now));
        let (context, input) =
            (self.input.egui_ctx().clone(), self.input.take_egui_input(&self.window));
        let mut output = context.run_ui(input, |ui| {
            if let Some(model) = model.filter(|_| self.is_shown) {
                card(ui, "panel", Align2::LEFT_TOP, |ui| {
                    panel::show(ui, settings, model, &self.gpus, &self.statistics)
                });
            }
            if self.shows_keys {
                card(ui, "keys", Align2::RIGHT_TOP, keys);
            }
            if let Some(loading) = loading {
                card(ui, "loading", Align2::CENTER_CENTER, |ui| progress(ui, loading));
            }
            if let Some((text, until)) = &self.message {
                card(ui, "message", Align2::CENTER_BOTTOM, |ui| message(ui, text, until.is_none()));
            }
        });
        self.input.handle_platform_output(&self.window, output.platform_output);
        let meshes = context.tessellate(output.shapes, output.pixels_per_point);
        let paint =
            self.painter.prepare(&mut output.textures_delta, meshes, output.pixels_per_point)?;
        let wanted = output
            .viewport_output
            .get(&ViewportId::ROOT)
            .and_then(|root| now.checked_add(root.repaint_delay));
        Ok((
            paint,
            wanted.into_iter().chain(self.message.as_ref().and_then(|(_, until)| *until)).min(),
        ))
    }
}

fn card(ui: &Ui, name: &str, corner: Align2, content: impl FnOnce(&mut Ui)) {
    let frame = Frame::new().fill(Color32::from_rgb(22, 24, 28)).corner_radius(6).inner_margin(10);
    let area = Area::new(Id::unique(name)).anchor(corner, corner.to_sign() * -10.0).fade_in(false);
    area.show(ui.ctx(), |ui| frame.show(ui, content));
}

fn keys(ui: &mut Ui) {
    Grid::new("keys").spacing([14.0, 2.0]).show(ui, |ui| {
        for (key, meaning) in KEYS {
            ui.label(RichText::new(key).color(Color32::WHITE));
            ui.label(RichText::new(meaning).color(panel::FAINT));
            ui.end_row();
        }
    });
}

fn progress(ui: &mut Ui, loading: &Loading) {
    ui.set_width(280.0);
    let task = if loading.progress() < 1.0 { "Reading" } else { "Preparing" };
    ui.label(format!("{task} {}…", loading.name));
    ui.add(ProgressBar::new(loading.progress()).desired_height(6.0));
}

fn message(ui: &mut Ui, text: &str, is_error: bool) {
    ui.set_width(ui.ctx().content_rect().width().clamp(80.0, 560.0) - 40.0);
    if is_error {
        ui.label(RichText::new(text).color(Color32::from_rgb(255, 130, 120)));
        ui.label(RichText::new("Esc closes this").small().color(panel::FAINT));
    } else {
        ui.label(text);
    }
}
