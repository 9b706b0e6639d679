//! The main panel: the frame rate, what each GPU does, and the switches.

use egui::{Align, Checkbox, Color32, Label, Layout, ProgressBar, RichText, Slider, Ui};
use indicatif::HumanCount;
use quadriga::gpu::{Gpu, Gpus};

use super::statistics::FrameStatistics;
use super::theme::{PANEL_WIDTH, gpu_color, secondary_text};
use super::{charts, switches};
use crate::console;
use crate::view::model::Model;
use crate::view::settings::ViewerSettings;

pub fn show(
    ui: &mut Ui,
    settings: &mut ViewerSettings,
    model: &Model,
    gpus: &Gpus,
    statistics: &FrameStatistics,
) {
    ui.set_width(PANEL_WIDTH);
    heading(ui, model, statistics);
    charts::frame_times(ui, statistics);
    ui.add_space(2.0);
    for gpu in gpus.iter() {
        gpu_row(ui, gpu, settings, statistics);
        share_bar(ui, gpu.index(), settings, statistics);
    }
    ui.add_space(4.0);
    charts::queue_timeline(ui, statistics);
    ui.separator();
    ui.add_enabled_ui(!settings.is_plan_fixed(), |ui| {
        switches::plan(ui, settings, model.session().plan(), statistics.shares())
    });
    switches::general(ui, settings);
    ui.collapsing("Light and effects", |ui| switches::lighting_and_effects(ui, &mut settings.view));
    ui.collapsing("Offloads", |ui| switches::offloads(ui, &mut settings.offloads));
    ui.label(secondary_text("H lists the keys. O hides this."));
}

fn heading(ui: &mut Ui, model: &Model, statistics: &FrameStatistics) {
    let seconds = statistics.mean_frame_seconds();
    let rate =
        if seconds > 0.0 { format!("{:.1} frames/s", seconds.recip()) } else { "…".into() };
    let rate = RichText::new(rate).size(17.0).color(Color32::WHITE);
    let triangles = secondary_text(format!("{} triangles", HumanCount(model.triangles())));
    row(ui, |ui| _ = ui.label(rate), triangles);
}

/// Shows a GPU's switch and name, and its share, busy time and memory.
fn gpu_row(ui: &mut Ui, gpu: &Gpu, settings: &mut ViewerSettings, statistics: &FrameStatistics) {
    let index = gpu.index();
    let enabled_count = settings.gpu_enabled.iter().filter(|&&enabled| enabled).count();
    let is_last_enabled = settings.gpu_enabled[index] && enabled_count == 1;
    let can_switch = !settings.is_plan_fixed() && !gpu.is_lost() && !is_last_enabled;
    let switch_and_name = |ui: &mut Ui| {
        ui.add_enabled(can_switch, Checkbox::without_text(&mut settings.gpu_enabled[index]));
        let name = RichText::new(format!("{index} {}", gpu.adapter().short_name()));
        ui.add(Label::new(name.color(gpu_color(index))).truncate());
    };
    let percent = statistics.shares()[index] * 100.0;
    let busy_milliseconds = statistics.mean_busy_seconds(index) * 1000.0;
    let memory = console::bytes(gpu.memory_usage().bytes);
    let figures = format!("{percent:.0}% · {busy_milliseconds:.1} ms · {memory}");
    row(ui, switch_and_name, secondary_text(figures));
}

/// Shows a GPU's share as a slider if the user sets the shares, and otherwise as a bar.
fn share_bar(ui: &mut Ui, gpu: usize, settings: &mut ViewerSettings, statistics: &FrameStatistics) {
    if !settings.is_plan_fixed()
        && let Some(shares) = &mut settings.shares
    {
        // The panel's shares are percentages, but those of the command line may be larger.
        let largest = shares.iter().copied().fold(100.0, f64::max);
        ui.spacing_mut().slider_width = PANEL_WIDTH;
        ui.add(Slider::new(&mut shares[gpu], 0.0..=largest).show_value(false));
    } else {
        let bar = ProgressBar::new(statistics.shares()[gpu] as f32);
        ui.add(bar.desired_height(4.0).corner_radius(0).fill(gpu_color(gpu)));
    }
}

/// Shows a row with `right` at its end, and `left` in the room that remains.
fn row(ui: &mut Ui, left: impl FnOnce(&mut Ui), right: RichText) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.label(right);
            ui.with_layout(Layout::left_to_right(Align::Center), left);
        })
    });
}
