//! The viewer keeps the last state that worked when a new one needs more GPU memory than there is.

use serde_json::json;

use crate::support::*;
use crate::x11::{Desktop, is_error_text};

const CORNER: [u32; 2] = [0, 0];

/// Waits for error number `count`, counted from 1, and returns it. It must hold `words`.
#[track_caller]
fn next_error(desktop: &mut Desktop<'_>, folder: &Folder, count: usize, words: &str) -> String {
    let errors = || {
        let said = folder.read("stderr");
        let lines = said.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        lines.filter(|line| line.starts_with("error: ")).map(str::to_owned).collect::<Vec<_>>()
    };
    desktop.until(words, |_| errors().len() >= count);
    let error = errors().remove(count - 1);
    assert!(error.contains(words) && error.contains("not enough GPU memory"), "{error}");
    error
}

/// Writes `m.gltf`: a triangle with a texture of this side, and perhaps a light that casts shadows.
fn write_model(folder: &Folder, side: u32, color: [u8; 3], has_light: bool) {
    let corners = [0f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    folder.write("m.bin", corners.map(f32::to_le_bytes).concat());
    image::RgbImage::from_pixel(side, side, color.into()).save(folder.path("m.png")).unwrap();
    let accessor = |kind| json!({"bufferView": 0, "componentType": 5126, "count": 3, "type": kind});
    let light = json!({"extensions": {"KHR_lights_punctual": {"light": 0}}});
    let model = json!({
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "m.bin", "byteLength": 36}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "accessors": [accessor("VEC3"), accessor("VEC2")],
        "images": [{"uri": "m.png"}],
        "textures": [{"source": 0}],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}, "metallicFactor": 0}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "material": 0}]}],
        "nodes": [{"mesh": 0}, if has_light { light } else { json!({}) }],
        "extensions": {"KHR_lights_punctual": {"lights": [{"type": "directional"}]}},
    });
    folder.write("m.gltf", model.to_string());
}

#[test]
fn a_window_that_outgrows_the_gpus_memory_goes_back_to_its_last_size() {
    let folder = Folder::new();
    let options = "square.obj --gpus llvmpipe,llvmpipe";
    let line = format!("{options} -r 200x150 --memory-budget 24MiB --no-overlay");
    let mut desktop = Desktop::start(&folder, &line);
    let window = desktop.windows(1).remove(0);
    desktop.until_shown(CORNER, &folder.render(&format!("{options} -r 200x150")), "at first");
    // At the first size there is no room for the depth buffer, and at the second none for any image.
    for size in ["2200 2000", "4000 3000"] {
        desktop.xdo(&format!("windowsize {window} {size}"));
        let refusal = format!("a window of {} is too large", size.replace(' ', "×"));
        desktop.until(&refusal, |_| folder.read("stderr").contains(&refusal));
        let geometry = format!("getwindowgeometry {window}");
        desktop.until("the last size", |desktop| desktop.xdo(&geometry).contains("200x150"));
    }
    desktop.xdo(&format!("key Escape windowsize {window} 301 207"));
    desktop.until_shown(CORNER, &folder.render(&format!("{options} -r 301x207")), "afterwards");
    desktop.quit();
}

#[test]
fn a_switch_that_needs_too_much_memory_goes_back_and_its_advice_holds() {
    let folder = Folder::new();
    let options = "square.obj --gpus llvmpipe,llvmpipe -r 700x400";
    let plain = folder.render(options);
    let mut desktop = Desktop::start(&folder, &format!("{options} --memory-budget 11MiB"));
    desktop.windows(1);
    // The boxes for smooth edges and for the tint lie here once the panel has a frame's timeline.
    let is_box = |desktop: &Desktop, at| desktop.screen(at, [1, 1]).pixels == [[60, 60, 60, 255]];
    desktop
        .until("the overlay", |desktop| is_box(desktop, [138, 241]) && is_box(desktop, [27, 265]));
    desktop.xdo("mousemove 138 241 sleep 0.3 click 1");
    let error = next_error(&mut desktop, &folder, 1, "the settings stay as they were");

    // It goes on drawing, with one sample.
    desktop.xdo("key Escape key o key t");
    let middle = |desktop: &Desktop| desktop.screen([400, 300], [1, 1]).pixels[0];
    desktop.until("a tint", |desktop| middle(desktop) != plain.at(400, 300));
    desktop.xdo("key t");
    desktop.until_shown(CORNER, &plain, "afterwards");
    desktop.quit();

    let budget = error.split(" MiB on each GPU").next().unwrap().rsplit(' ').next().unwrap();
    let smooth = folder.render(&format!("{options} --samples 4"));
    let line = format!("{options} --samples 4 --no-overlay --memory-budget {budget}MiB");
    let mut desktop = Desktop::start(&folder, &line);
    desktop.windows(1);
    desktop.until_shown(CORNER, &smooth, "with the budget that it named");
    desktop.quit();
}

#[test]
fn the_key_for_the_next_strategy_passes_one_that_does_not_fit() {
    let folder = Folder::new();
    let options = "--scene terrain --scale 0.1 --gpus llvmpipe,llvmpipe -r 200x150 --no-overlay";
    let mut desktop =
        Desktop::start(&folder, &format!("{options} -s sort-last --memory-budget 22MiB"));
    desktop.windows(1);
    desktop.xdo("key m");
    next_error(&mut desktop, &folder, 1, "alternate does not divide");
    desktop.xdo("key m key m");
    next_error(&mut desktop, &folder, 2, "subpixel does not divide");
    desktop.quit();
}

#[test]
fn reloading_needs_no_room_for_two_models_and_keeps_the_old_one_if_the_new_does_not_fit() {
    let folder = Folder::new();
    let options = "m.gltf --gpus llvmpipe,llvmpipe -r 300x200";
    // With its smaller levels, such a texture takes over half of the budget.
    write_model(&folder, 1400, [255, 0, 0], false);
    let line = format!("{options} --memory-budget 16MiB --no-overlay");
    let mut desktop = Desktop::start(&folder, &line);
    desktop.windows(1);
    desktop.until_shown(CORNER, &folder.render(options), "at first");

    write_model(&folder, 1400, [0, 255, 0], false);
    let green = folder.render(options);
    desktop.xdo("key F5");
    desktop.until_shown(CORNER, &green, "the new model");

    // The first model is refused before its upload, and the second when it needs a shadow map.
    for (count, side, has_light) in [(1, 2000, false), (2, 8, true)] {
        write_model(&folder, side, [0, 0, 255], has_light);
        desktop.xdo("key F5");
        next_error(&mut desktop, &folder, count, "the model stays as it was");
        desktop.xdo("key Escape key t");
        let middle = |desktop: &Desktop| desktop.screen([110, 130], [1, 1]).pixels[0];
        assert!(green.at(110, 130)[1] > 100);
        desktop.until("the old model, drawn anew", |desktop| {
            let [red, _, blue, _] = middle(desktop);
            middle(desktop) != green.at(110, 130) && red.max(blue) > 60
        });
        desktop.xdo("key t");
        desktop.until_shown(CORNER, &green, "the old model");
    }
    desktop.quit();
}

#[test]
fn the_error_of_a_model_that_does_not_fit_stays_when_the_old_model_is_back() {
    let folder = Folder::new();
    let options = "m.gltf --gpus llvmpipe -r 600x500";
    write_model(&folder, 8, [255, 255, 255], false);
    let plain = folder.render(options);
    let tinted = folder.render(&format!("{options} --tint-gpus"));
    let mut desktop =
        Desktop::start(&folder, &format!("{options} --memory-budget 16MiB --no-overlay"));
    desktop.windows(1);
    desktop.until_shown(CORNER, &plain, "at first");

    write_model(&folder, 2000, [0, 0, 255], false);
    desktop.xdo("key F5");
    next_error(&mut desktop, &folder, 1, "the model stays as it was");
    // Only a new frame can show the tint, so the old model is back on the GPU once it does.
    let [x, y] = [220, 280];
    assert_ne!(plain.at(x, y), tinted.at(x, y));
    desktop.xdo("key t");
    desktop.until("the old model, under the error", |desktop| {
        let screen = desktop.screen(CORNER, plain.size);
        let shows_error = |(&pixel, &below)| pixel != below && is_error_text(pixel);
        screen.at(x, y) == tinted.at(x, y)
            && screen.pixels.iter().zip(&tinted.pixels).any(shows_error)
    });
    desktop.quit();
}
