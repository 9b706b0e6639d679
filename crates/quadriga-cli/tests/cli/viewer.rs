//! The viewer under Xvfb. With no window manager there, its window lies at the top left.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::support::*;
use crate::x11::{Desktop, is_error_text};

const DEMO: &str = "--scale 0.05 --gpus llvmpipe,llvmpipe";
const CORNER: [u32; 2] = [0, 0];
const PANEL_COLOR: [u8; 4] = [22, 24, 28, 255];

#[test]
fn the_window_shows_what_render_draws_and_the_mouse_and_keys_move_it() {
    let folder = Folder::new();
    let options = format!("{DEMO} -r 333x211");
    let expected = folder.render(&options);
    let mut desktop = Desktop::start(&folder, &format!("{options} --no-overlay"));
    desktop.windows(1);
    desktop.until_shown(CORNER, &expected, "at first");

    for input in [
        "mousemove 100 100 mousedown 1 mousemove 160 120 mouseup 1",
        "mousemove 100 100 mousedown 2 mousemove 160 120 mouseup 2",
        "mousemove 200 150 click 4",
        "mousemove 100 160 click --repeat 2 --delay 10 1",
        "key 7",
        "key space",
        "keydown w",
    ] {
        desktop.xdo(input);
        desktop.until(input, |desktop| desktop.screen(CORNER, expected.size) != expected);
        desktop.xdo("keyup w key Return");
        desktop.until_shown(CORNER, &expected, &format!("reset after {input}"));
    }

    desktop.xdo("key F12");
    desktop.until("the saved picture", |_| folder.path("quadriga-001.png").exists());
    folder.picture("quadriga-001.png").assert_same(&expected, "saved");
    desktop.quit();
}

#[test]
fn fifty_quick_resizes_and_strategy_switches_leave_it_right() {
    let folder = Folder::new();
    let mut desktop = Desktop::start(&folder, &format!("view {DEMO} -r 300x200 -s single"));
    let window = desktop.windows(1).remove(0);
    for step in 0..50 {
        let width = 1 + step * 137 % 600;
        let height = 1 + step * 89 % 400;
        desktop.xdo(&format!(
            "windowsize {window} {width} {height} key m{}",
            if step % 9 == 0 { " v" } else { "" }
        ));
    }
    desktop.xdo(&format!(
        "windowunmap --sync {window} windowmap --sync {window} windowfocus --sync {window}"
    ));
    // Fifty steps through seven strategies lead from single to sort-first.
    desktop.xdo(&format!("windowsize {window} 401 257 key o"));
    desktop.until_shown(
        CORNER,
        &folder.render(&format!("{DEMO} -r 401x257")),
        "after the last resize",
    );
    desktop.quit();
}

#[test]
fn two_borderless_windows_together_equal_one() {
    let folder = Folder::new();
    let options = format!("{DEMO} -r 400x200 --shares 5,3");
    let expected = folder.render(&options);
    let mut desktop =
        Desktop::start(&folder, &format!("{options} --windows --no-overlay --trace t.json -v"));
    let windows = desktop.windows(2);
    desktop.until_shown([200, 200], &expected, "two windows");
    let sizes: String =
        windows.iter().map(|id| desktop.xdo(&format!("getwindowgeometry {id}"))).collect();
    assert!(sizes.contains("250x200") && sizes.contains("150x200"), "{sizes}");
    desktop.quit();
    let log = folder.read("stderr");
    for window in ["250×200 at 0,0", "150×200 at 250,0"] {
        assert!(log.contains(&format!("presents the window of {window}, because")), "{log}");
    }
    assert!(!folder.read("t.json").contains("receive color"), "pixels passed between the GPUs");
}

#[test]
fn with_one_gpu_it_falls_back_to_one_window_and_another_vendor_can_present() {
    let folder = Folder::new();
    let options = "square.obj --gpus swiftshader -r 500x400";
    let middle = folder.render(options).at(250, 100);
    let mut desktop = Desktop::start(&folder, &format!("{options} --windows --no-overlay"));
    desktop.windows(1);
    desktop.until("the picture", |desktop| desktop.screen([250, 100], [1, 1]).pixels == [middle]);
    assert!(folder.read("stderr").contains("only one GPU, so there is one window"));
    desktop.quit();
}

#[test]
fn the_overlay_works_the_switches_and_nothing_is_drawn_while_nothing_changes() {
    let folder = Folder::new();
    let options = "square.obj --gpus llvmpipe,llvmpipe -r 700x400";
    let plain = folder.render(options);
    let mut desktop = Desktop::start(&folder, &format!("{options} --trace t.json"));
    desktop.windows(1);
    desktop
        .until("the overlay", |desktop| desktop.screen([15, 100], [1, 1]).pixels == [PANEL_COLOR]);
    desktop
        .xdo("mousemove 600 380 sleep 0.2 mousemove 100 50 sleep 0.2 mousemove 600 380 sleep 0.5");

    // Tint, and take the second GPU out of use: then all has the first one's colour.
    let tinted = folder.render("square.obj --gpus llvmpipe -r 700x400 --tint-gpus");
    desktop.xdo("key t");
    desktop.until("a tint", |desktop| {
        desktop.screen(CORNER, plain.size).at(400, 300) != plain.at(400, 300)
    });
    desktop.xdo("mousemove 30 126 sleep 0.3 click 1");
    desktop.until("one tint", |desktop| {
        desktop.screen(CORNER, plain.size).at(400, 300) == tinted.at(400, 300)
    });
    desktop.xdo("key o");
    desktop.until_shown(CORNER, &tinted, "one GPU in use");
    desktop.quit();

    let trace = folder.json("t.json");
    let frames: BTreeSet<u64> = trace["traceEvents"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|e| e["args"]["frame"].as_u64())
        .collect();
    assert_eq!(frames.len(), 3);
}

#[test]
fn a_bad_file_shows_its_error_and_keeps_the_model() {
    let folder = Folder::new();
    let options = "square.obj --gpus llvmpipe,llvmpipe -r 400x300";
    let red = folder.render(options);
    let mut desktop = Desktop::start(&folder, &format!("{options} --no-overlay"));
    desktop.windows(1);
    desktop.until_shown(CORNER, &red, "at first");

    folder.write("square.obj", "f 1 2 3\n");
    desktop.xdo("key F5");
    desktop.until("the error", |desktop| {
        desktop.screen(CORNER, red.size).fraction(is_error_text) > 0.0
    });
    assert!(folder.read("stderr").contains("square.obj"));
    desktop.xdo("key Escape");
    desktop.until_shown(CORNER, &red, "the old model");

    folder.write("square.obj", SQUARE.replace(" 0 1 0 0", " 0 0 1 0"));
    desktop.xdo("key F5");
    desktop.until_shown(CORNER, &folder.render(options), "the new model");
    desktop.quit();
}

#[test]
fn after_a_failed_load_the_trace_replaces_only_an_earlier_trace() {
    let folder = Folder::new();
    folder.write("m.mtl", "newmtl paint\nmap_Kd paint.png\n");
    image::RgbImage::new(4, 2).save(folder.path("paint.png")).unwrap();
    let texture = std::fs::read(folder.path("paint.png")).unwrap();
    folder.run("render square.obj -r 8x8 -o earlier.png --trace earlier.json");

    for (trace, status) in [("paint.png", 2), ("earlier.json", 0)] {
        folder.write("square.obj", SQUARE);
        let mut desktop =
            Desktop::start(&folder, &format!("square.obj -r 700x400 --trace {trace}"));
        desktop.windows(1);
        desktop.until("the overlay", |desktop| {
            desktop.screen([15, 100], [1, 1]).pixels == [PANEL_COLOR]
        });
        // This model names the texture, but its face has no vertices.
        folder.write("square.obj", "mtllib m.mtl\nusemtl paint\nf 1 2 3\n");
        desktop.xdo("key F5");
        desktop.until("the error", |_| folder.read("stderr").contains("error: "));
        desktop.xdo("key ctrl+q");
        assert_eq!(desktop.exit_status(), Some(status), "{}", folder.read("stderr"));
    }
    assert_eq!(std::fs::read(folder.path("paint.png")).unwrap(), texture);
    assert!(folder.read("earlier.json").contains("lay out overlay"));
}

#[test]
fn it_goes_on_without_a_secondary_gpu_and_without_the_gpu_that_presents_until_none_is_left() {
    let folder = Folder::new();
    let options = "square.obj -r 500x300";
    let [plain, tinted] =
        ["", "--tint-gpus"].map(|more| folder.render(&format!("{options} {more}")));
    let gpus = "--gpus llvmpipe,llvmpipe,llvmpipe -s sort-first --inject-loss 1@0,0@2,2@4";
    let mut desktop = Desktop::start(&folder, &format!("{options} {gpus}"));
    desktop.windows(1);
    let middle = |desktop: &Desktop| desktop.screen([330, 100], [1, 1]).pixels[0];
    desktop.until("frame 1", |desktop| middle(desktop) == plain.at(330, 100));
    desktop.xdo("key t");
    desktop.until("frame 3, under the overlay's text", |desktop| {
        let panel = desktop.screen([15, 15], [100, 30]);
        ![plain.at(330, 100), tinted.at(330, 100), [0, 0, 0, 255]].contains(&middle(desktop))
            && panel.at(0, 0) == PANEL_COLOR
            && panel.fraction(|pixel| pixel[0] > 200) > 0.0
    });
    desktop.xdo("key t");
    assert_eq!(desktop.exit_status(), Some(1));
    let said = folder.read("stderr");
    assert_eq!(said.matches("going on without it").count(), 2, "{said}");
    assert!(said.trim_end().ends_with("no GPU is left"), "{said}");
}

#[test]
fn each_view_gets_a_window_and_keeps_it_when_its_gpu_is_lost() {
    let folder = Folder::new();
    let options = format!("{DEMO} -r 400x200 --stereo --wall 1x2");
    let expected = folder.render(&options);
    let mut desktop =
        Desktop::start(&folder, &format!("{options} --windows --no-overlay --inject-loss 1@1"));
    desktop.windows(4);
    desktop.until_shown([200, 200], &expected, "four windows");
    desktop.xdo("mousemove 300 250 click 4");
    desktop.until("the warning", |_| folder.read("stderr").contains("GPU 1"));
    desktop.xdo("key Return key Escape");
    desktop.until_shown([200, 200], &expected, "four windows on one GPU");
    desktop.quit();
}

#[test]
fn a_library_user_presents_the_same_picture() {
    // `cargo test` builds the examples beside the program.
    let example = Path::new(env!("CARGO_BIN_EXE_quadriga")).with_file_name("examples/window");
    let folder = Folder::new();
    let expected = folder.render("-r 640x400");
    Desktop::run(&folder, Command::new(example)).until_shown(CORNER, &expected, "the example");
}

#[test]
fn a_missing_model_or_display_ends_it_with_a_message() {
    let folder = Folder::new();
    assert_eq!(Desktop::start(&folder, "missing.obj").exit_status(), Some(1));
    assert!(folder.read("stderr").contains("missing.obj"));

    let mut command = folder.command("square.obj");
    let output = command
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY")
        .env_remove("WAYLAND_SOCKET")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(
        ["no display", "quadriga render"].iter().all(|words| text(&output.stderr).contains(words))
    );
}
