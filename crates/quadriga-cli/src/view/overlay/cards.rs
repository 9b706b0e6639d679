//! The boxes that float over the picture, and the contents of the small ones.

use egui::{Align2, Area, Color32, Frame, Grid, Id, ProgressBar, RichText, Ui};

use super::theme::{CARD_BACKGROUND, ERROR_TEXT, SECONDARY_TEXT};
use crate::view::input::KEY_HELP;
use crate::view::loader::LoadProgress;

/// The space between a card and the window's edge, and between its edge and its content, in points.
const MARGIN: f32 = 10.0;
const PROGRESS_WIDTH: f32 = 280.0;
/// A message with its margins is as wide as the window, within these limits.
const MIN_MESSAGE_WIDTH: f32 = 80.0;
const MAX_MESSAGE_WIDTH: f32 = 560.0;

/// Shows `content` in a card, which keeps to the corner or side of the window that `anchor` names.
pub fn show(ui: &Ui, name: &str, anchor: Align2, content: impl FnOnce(&mut Ui)) {
    let frame = Frame::new().fill(CARD_BACKGROUND).corner_radius(6).inner_margin(MARGIN);
    let area =
        Area::new(Id::unique(name)).anchor(anchor, anchor.to_sign() * -MARGIN).fade_in(false);
    area.show(ui.ctx(), |ui| frame.show(ui, content));
}

pub fn key_help(ui: &mut Ui) {
    Grid::new("keys").spacing([14.0, 2.0]).show(ui, |ui| {
        for help in KEY_HELP {
            ui.label(RichText::new(help.keys).color(Color32::WHITE));
            ui.label(RichText::new(help.meaning).color(SECONDARY_TEXT));
            ui.end_row();
        }
    });
}

pub fn progress(ui: &mut Ui, LoadProgress { name, fraction_read }: LoadProgress<'_>) {
    ui.set_width(PROGRESS_WIDTH);
    let activity = if fraction_read < 1.0 { "Reading" } else { "Preparing" };
    ui.label(format!("{activity} {name}…"));
    ui.add(ProgressBar::new(fraction_read).desired_height(6.0));
}

pub fn notice(ui: &mut Ui, text: &str) {
    set_message_width(ui);
    ui.label(text);
}

pub fn error(ui: &mut Ui, text: &str) {
    set_message_width(ui);
    ui.label(RichText::new(text).color(ERROR_TEXT));
    ui.label(RichText::new("Esc closes this").small().color(SECONDARY_TEXT));
}

fn set_message_width(ui: &mut Ui) {
    let with_margins = ui.ctx().content_rect().width().clamp(MIN_MESSAGE_WIDTH, MAX_MESSAGE_WIDTH);
    ui.set_width(with_margins - 4.0 * MARGIN);
}
