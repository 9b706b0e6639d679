//! The panel's switches. The strategies, effects and tasks come from the libraries' tables.

use std::fmt::Display;

use egui::{ComboBox, Slider, Ui};
use quadriga::{Offload, Plan, Tiling};
use quadriga_render::{Effect, Pipeline, SceneTask, Shading, View};

use super::theme::PANEL_WIDTH;
use crate::args::offloads_of;
use crate::view::settings::ViewerSettings;

const TILINGS: [Tiling; 4] = [Tiling::Bands, Tiling::Columns, Tiling::Grid, Tiling::Checker];
/// The samples per pixel that "Smooth edges" asks for.
const SMOOTH_SAMPLES: u32 = 4;
/// The exposure's slider reaches so many stops each way, or further if the command line did.
const EXPOSURE_STOPS: f32 = 6.0;
/// Two drop-down lists stand side by side.
const DROP_DOWN_WIDTH: f32 = PANEL_WIDTH / 2.0 - 5.0;

/// `active_plan` is the one in force, and so tells what `auto` has chosen. `measured_shares` become
/// the fixed shares, in per cent, when balancing is switched off.
pub fn plan(
    ui: &mut Ui,
    settings: &mut ViewerSettings,
    active_plan: &Plan,
    measured_shares: &[f64],
) {
    ui.horizontal(|ui| {
        let strategies = settings.strategies();
        drop_down(ui, "strategy", &mut settings.strategy, strategies);
        if active_plan.properties().uses_tiling {
            drop_down(ui, "tiles", &mut settings.tiling, TILINGS);
        }
    });
    ui.horizontal(|ui| {
        let mut is_balanced = settings.shares.is_none();
        if ui.checkbox(&mut is_balanced, "Balance shares").changed() {
            let percentages = measured_shares.iter().map(|share| share * 100.0);
            settings.shares = if is_balanced { None } else { Some(percentages.collect()) };
        }
        let mut is_smooth = settings.samples > 1;
        if ui.checkbox(&mut is_smooth, "Smooth edges").changed() {
            settings.samples = if is_smooth { SMOOTH_SAMPLES } else { 1 };
        }
    });
}

pub fn general(ui: &mut Ui, settings: &mut ViewerSettings) {
    ui.horizontal(|ui| {
        ui.checkbox(&mut settings.view.tint_gpus, "Tint");
        ui.checkbox(&mut settings.view.cull, "Cull");
        ui.checkbox(&mut settings.vsync, "Vsync");
        ui.checkbox(&mut settings.is_paused, "Pause");
    });
}

pub fn lighting_and_effects(ui: &mut Ui, view: &mut View) {
    ui.horizontal(|ui| {
        ui.selectable_value(&mut view.shading, Shading::Pbr, "PBR");
        ui.selectable_value(&mut view.shading, Shading::Toon, "Toon");
        ui.selectable_value(&mut view.shading, Shading::Unlit, "Unlit");
        ui.checkbox(&mut view.shadows, "Shadows");
    });
    ui.horizontal(|ui| {
        ui.selectable_value(&mut view.pipeline, Pipeline::Auto, "Auto");
        ui.selectable_value(&mut view.pipeline, Pipeline::Forward, "Forward");
        ui.selectable_value(&mut view.pipeline, Pipeline::Deferred, "Deferred");
    });
    ui.horizontal_wrapped(|ui| {
        for effect in Effect::all() {
            let mut is_on = view.effects.has(effect);
            if ui.checkbox(&mut is_on, effect.label()).changed() {
                view.effects.set(effect, is_on);
            }
        }
    });
    let range = view.exposure.min(-EXPOSURE_STOPS)..=view.exposure.max(EXPOSURE_STOPS);
    ui.add(Slider::new(&mut view.exposure, range).text("Exposure"));
}

/// A task is moved in at most one way, so ticking one of its boxes clears the other.
pub fn offloads(ui: &mut Ui, offloads: &mut Vec<Offload>) {
    ui.horizontal_wrapped(|ui| {
        for choice in SceneTask::ALL.iter().flat_map(offloads_of) {
            let mut is_on =
                offloads.iter().any(|it| it.task == choice.task && it.late == choice.late);
            if ui.checkbox(&mut is_on, choice.to_string()).changed() {
                offloads.retain(|other| other.task != choice.task);
                if is_on {
                    offloads.push(choice);
                }
            }
        }
    });
}

fn drop_down<T: Copy + Display + PartialEq>(
    ui: &mut Ui,
    name: &str,
    value: &mut T,
    choices: impl IntoIterator<Item = T>,
) {
    let list = ComboBox::from_id_salt(name).width(DROP_DOWN_WIDTH).selected_text(value.to_string());
    list.show_ui(ui, |ui| {
        for choice in choices {
            ui.selectable_value(value, choice, choice.to_string());
        }
    });
}
