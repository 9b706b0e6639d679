//! The overlay's colours and text styles.

use egui::{Color32, Context, RichText, Theme};

pub const CARD_BACKGROUND: Color32 = Color32::from_rgb(22, 24, 28);
pub const CHART_BACKGROUND: Color32 = Color32::from_gray(44);
pub const FRAME_TIME_BAR: Color32 = Color32::from_rgb(88, 110, 140);
pub const SECONDARY_TEXT: Color32 = Color32::from_gray(150);
pub const ERROR_TEXT: Color32 = Color32::from_rgb(255, 130, 120);
const TEXT: Color32 = Color32::from_gray(215);

/// The width of the main panel's content, in points.
pub const PANEL_WIDTH: f32 = 250.0;

pub fn apply(context: &Context) {
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        // An animation would ask for repaints that show nothing new.
        style.animation_time = 0.0;
        style.interaction.selectable_labels = false;
        style.visuals.override_text_color = Some(TEXT);
    });
}

/// The colour with which `--tint-gpus` marks this GPU's pixels.
pub fn gpu_color(gpu: usize) -> Color32 {
    let [red, green, blue] = quadriga_render::gpu_tint(gpu).map(|channel| (channel * 255.0) as u8);
    Color32::from_rgb(red, green, blue)
}

pub fn secondary_text(text: impl Into<String>) -> RichText {
    RichText::new(text).size(11.0).color(SECONDARY_TEXT)
}
