//! The panel's switches for light, effects and offloads.

use egui::{Slider, Ui};
use quadriga::{Offload, Task};
use quadriga_render::{Pipeline, SceneRenderer, Shading, View};

pub fn light(ui: &mut Ui, view: &mut View) {
    ui.horizontal(|ui| {
        for (shading, name) in
            [(Shading::Pbr, "PBR"), (Shading::Toon, "Toon"), (Shading::Unlit, "Unlit")]
        {
            ui.selectable_value(&mut view.shading, shading, name);
        }
        ui.checkbox(&mut view.shadows, "Shadows");
    });
    ui.horizontal(|ui| {
        for (pipeline, name) in [
            (Pipeline::Auto, "Auto"),
            (Pipeline::Forward, "Forward"),
            (Pipeline::Deferred, "Deferred"),
        ] {
            ui.selectable_value(&mut view.pipeline, pipeline, name);
        }
    });
    ui.horizontal_wrapped(|ui| {
        ui.checkbox(&mut view.effects.bloom, "Bloom");
        ui.checkbox(&mut view.effects.depth_of_field, "Depth of field");
        ui.checkbox(&mut view.effects.fxaa, "FXAA");
        ui.checkbox(&mut view.effects.outline, "Outline");
    });
    let range = view.exposure.min(-6.0)..=view.exposure.max(6.0);
    ui.add(Slider::new(&mut view.exposure, range).text("Exposure"));
}

pub fn offloads(ui: &mut Ui, offloads: &mut Vec<Offload>) {
    let shadows = Offload::new(SceneRenderer::SHADOWS);
    let choices = [
        shadows.clone(),
        shadows.late(),
        Offload::new(Task::POST),
        Offload::new(SceneRenderer::COMPUTE),
    ];
    ui.horizontal_wrapped(|ui| {
        for choice in choices {
            let mut is_on =
                offloads.iter().any(|it| it.task == choice.task && it.late == choice.late);
            if ui.checkbox(&mut is_on, choice.to_string()).changed() {
                offloads.retain(|other| other.task != choice.task);
                offloads.extend(is_on.then_some(choice));
            }
        }
    });
}
