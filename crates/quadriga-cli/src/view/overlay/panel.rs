//! The main panel: how fast it goes, what each GPU does, and the switches.

use std::fmt::Display;

use egui::{Align, Checkbox, Color32, ComboBox, Label, Layout, ProgressBar, RichText, Slider, Ui};
use indicatif::HumanCount;
use quadriga::gpu::{Gpu, Gpus};
use quadriga::{Split, Tiling};

use super::statistics::Statistics;
use super::{charts, look};
use crate::console;
use crate::view::model::Model;
use crate::view::settings::Settings;

const WIDTH: f32 = 250.0;
pub const FAINT: Color32 = Color32::from_gray(150);

pub fn color_of(gpu: usize) -> Color32 {
    let [red, green, blue] = quadriga_render::gpu_tint(gpu).map(|part| (part * 255.0) as u8);
    Color32::from_rgb(red, green, blue)
}

fn faint(text: impl Into<String>) -> RichText {
    RichText::new(text).size(11.0).color(FAINT)
}

/// A line with `right` at its end, and `left` in the room that remains.
fn line(ui: &mut Ui, left: impl FnOnce(&mut Ui), right: RichText) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.label(right);
            ui.with_layout(Layout::left_to_right(Align::Center), left);
        })
    });
}

pub fn show(
    ui: &mut Ui,
    settings: &mut Settings,
    model: &Model,
    gpus: &Gpus,
    statistics: &Statistics,
) {
    ui.set_width(WIDTH);
    let seconds = statistics.mean_seconds(None);
    let rate =
        if seconds > 0.0 { format!("{:.1} frames/s", seconds.recip()) } else { "…".into() };
    let rate = RichText::new(rate).size(17.0).color(Color32::WHITE);
    line(ui, |ui| _ = ui.label(rate), faint(format!("{} triangles", HumanCount(model.triangles))));
    charts::frame_times(ui, statistics);
    ui.add_space(2.0);
    gpus.iter().for_each(|gpu| gpu_row(ui, gpu, settings, statistics));
    ui.add_space(4.0);
    charts::queues(ui, statistics);
    ui.separator();
    ui.add_enabled_ui(!settings.is_plan_fixed, |ui| {
        plan_switches(ui, settings, model.session.plan().split, statistics)
    });
    ui.horizontal(|ui| {
        ui.checkbox(&mut settings.view.tint_gpus, "Tint");
        ui.checkbox(&mut settings.view.cull, "Cull");
        ui.checkbox(&mut settings.vsync, "Vsync");
        ui.checkbox(&mut settings.is_paused, "Pause");
    });
    ui.collapsing("Light and effects", |ui| look::light(ui, &mut settings.view));
    ui.collapsing("Offloads", |ui| look::offloads(ui, &mut settings.offloads));
    ui.label(faint("H lists the keys. O hides this."));
}

fn gpu_row(ui: &mut Ui, gpu: &Gpu, settings: &mut Settings, statistics: &Statistics) {
    let (index, others) = (gpu.index(), settings.in_use.iter().filter(|&&used| used).count() > 1);
    let can_change =
        !settings.is_plan_fixed && !gpu.is_lost() && (others || !settings.in_use[index]);
    let name = |ui: &mut Ui| {
        ui.add_enabled(can_change, Checkbox::without_text(&mut settings.in_use[index]));
        let name =
            RichText::new(format!("{index} {}", gpu.adapter().short_name())).color(color_of(index));
        ui.add(Label::new(name).truncate());
    };
    let busy = statistics.mean_seconds(Some(index));
    let (share, memory) = (statistics.shares[index], console::bytes(gpu.memory_usage().bytes));
    line(ui, name, faint(format!("{:.0}% · {:.1} ms · {memory}", share * 100.0, busy * 1000.0)));

    match settings.shares.as_mut().filter(|_| !settings.is_plan_fixed) {
        Some(shares) => {
            let most = shares.iter().copied().fold(100.0, f64::max);
            ui.spacing_mut().slider_width = WIDTH;
            ui.add(Slider::new(&mut shares[index], 0.0..=most).show_value(false));
        }
        None => {
            _ = ui.add(
                ProgressBar::new(share as f32)
                    .desired_height(4.0)
                    .corner_radius(0)
                    .fill(color_of(index)),
            )
        }
    }
}

fn plan_switches(ui: &mut Ui, settings: &mut Settings, in_force: Split, statistics: &Statistics) {
    ui.horizontal(|ui| {
        let splits = settings.splits();
        choose(ui, "strategy", &mut settings.split, splits);
        if matches!(in_force, Split::SortFirst | Split::Hybrid) {
            choose(
                ui,
                "tiles",
                &mut settings.tiling,
                &[Tiling::Bands, Tiling::Columns, Tiling::Grid, Tiling::Checker],
            );
        }
    });
    ui.horizontal(|ui| {
        let mut balanced = settings.shares.is_none();
        if ui.checkbox(&mut balanced, "Balance shares").changed() {
            settings.shares =
                (!balanced).then(|| statistics.shares.iter().map(|share| share * 100.0).collect());
        }
        let mut smooth = settings.samples > 1;
        if ui.checkbox(&mut smooth, "Smooth edges").changed() {
            settings.samples = if smooth { 4 } else { 1 };
        }
    });
}

fn choose<T: Copy + Display + PartialEq>(ui: &mut Ui, name: &str, value: &mut T, choices: &[T]) {
    ComboBox::from_id_salt(name).width(WIDTH / 2.0 - 5.0).selected_text(value.to_string()).show_ui(
        ui,
        |ui| {
            choices
                .iter()
                .for_each(|&choice| _ = ui.selectable_value(value, choice, choice.to_string()));
        },
    );
}
