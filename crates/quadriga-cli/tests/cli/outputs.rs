//! No output replaces a file that the run reads, or another output, under any name.

use std::fs::{self, File};
use std::os::unix::fs::symlink;

use crate::support::*;
use crate::x11::Desktop;

const TEXTURED: &str =
    "mtllib m.mtl\nusemtl paint\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n";
const MATERIAL: &str = "fn surface(given: Surface, at: Point) -> Surface { return given; }";

/// `m.obj` with `m.mtl` and `f2.png`, a list of it, a panorama, and a glTF file with a buffer.
fn folder_with_inputs() -> Folder {
    let folder = Folder::new();
    folder.write("m.obj", TEXTURED);
    folder.write("m.mtl", "newmtl paint\nmap_Kd f2.png\n");
    folder.write("list", "m.obj\n");
    folder.write("look.wgsl", MATERIAL);
    for name in ["f2.png", "sky.png"] {
        image::RgbImage::from_pixel(4, 2, [9, 99, 199].into()).save(folder.path(name)).unwrap();
    }
    let corners: [f32; 9] = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    folder.write("corners", corners.map(f32::to_le_bytes).concat());
    let gltf = serde_json::json!({
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "corners", "byteLength": 36}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
    });
    folder.write("g.gltf", gltf.to_string());
    folder
}

#[test]
fn an_output_that_is_an_input_is_refused_and_both_are_named() {
    let folder = folder_with_inputs();
    symlink("m.mtl", folder.path("soft.png")).unwrap();
    symlink("m.obj", folder.path("g07.png")).unwrap();
    symlink(".", folder.path("here")).unwrap();
    fs::hard_link(folder.path("m.obj"), folder.path("hard.png")).unwrap();
    for (line, output, input) in [
        ("render m.obj -o f2.png", "f2.png", "f2.png"),
        ("render m.obj -b -o here/f2.png", "here/f2.png", "f2.png"),
        ("render . -o f2.png", "f2.png", "f2.png"),
        ("render -l list -o a.png --report ./list", "./list", "list"),
        ("render -l list -o hard.png", "hard.png", "m.obj"),
        ("render m.obj -o soft.png", "soft.png", "m.mtl"),
        ("render m.obj --frames 3 -o f%d.png", "f2.png", "f2.png"),
        ("render m.obj --frames 99999999999 -o g%02d.png", "g07.png", "m.obj"),
        ("render g.gltf -o a.png --trace corners", "corners", "corners"),
        ("render --hdri-file sky.png -o sky.png", "sky.png", "sky.png"),
        ("render --material look.wgsl -o a.png --report look.wgsl", "look.wgsl", "look.wgsl"),
        ("bench m.obj --html f2.png", "f2.png", "f2.png"),
        ("bench -l list --csv list", "list", "list"),
        ("view -l list --trace list", "list", "list"),
    ] {
        let before = fs::read(folder.path(input)).unwrap();
        let words =
            [&*format!("writing {output} would"), &format!("{input}, which this run reads")];
        assert_refused(&folder, &mut folder.command(line), 2, &words);
        assert_eq!(fs::read(folder.path(input)).unwrap(), before, "{line}");
    }

    // These frames stop short of the texture, or spell its number otherwise.
    let texture = fs::read(folder.path("f2.png")).unwrap();
    folder.run("render m.obj -r 8x8 --frames 2 -o f%d.png");
    folder.run("render m.obj -r 8x8 --frames 3 -o f%02d.png");
    assert_eq!(fs::read(folder.path("f2.png")).unwrap(), texture);
}

#[test]
fn nothing_is_printed_into_an_input() {
    let folder = folder_with_inputs();
    for line in ["info m.obj", "render m.obj -r 8x8 -o -", "plan m.obj", "bench m.obj"] {
        let library = File::options().append(true).open(folder.path("m.mtl")).unwrap();
        let mut command = folder.command(line);
        assert_refused(&folder, command.stdout(library), 2, &["standard output", "m.mtl"]);
        assert_eq!(folder.read("m.mtl"), "newmtl paint\nmap_Kd f2.png\n");
    }
}

#[test]
fn the_viewers_trace_spares_the_files_of_the_first_model_and_of_later_ones() {
    let folder = folder_with_inputs();
    let texture = fs::read(folder.path("f2.png")).unwrap();
    assert_eq!(Desktop::start(&folder, "m.obj --trace f2.png").exit_status(), Some(2));

    let mut desktop = Desktop::start(&folder, "square.obj -r 200x100 --trace f2.png");
    desktop.windows(1);
    folder.write("square.obj", TEXTURED);
    desktop.xdo("key F5");
    desktop.until("the refusal", |_| folder.read("stderr").contains("would destroy"));
    desktop.xdo("key ctrl+q");
    assert_eq!(desktop.exit_status(), Some(2));
    assert_eq!(fs::read(folder.path("f2.png")).unwrap(), texture);
}

#[test]
fn two_outputs_are_never_one_file() {
    let folder = Folder::new();
    symlink("a.png", folder.path("link")).unwrap();
    symlink("f3.png", folder.path("f1.png")).unwrap();
    folder.write("sub/other", "");
    for options in [
        "-o a.png --report link",
        "-o a.png --report sub/../a.png",
        "-o g%d.png --frames 9 --trace g8.png",
        "-o f%d.png --frames 4",
        "-o - --report -",
    ] {
        let mut command = folder.command(&format!("render square.obj -r 8x8 {options}"));
        assert_refused(&folder, &mut command, 2, &["two outputs"]);
    }
    folder.run("render square.obj -r 8x8 -o a.png --report /dev/null --trace /dev/null");
}

#[test]
fn a_dangling_link_gets_an_ordinary_file_at_its_target() {
    let folder = Folder::new();
    folder.write("sub/plain", "");
    symlink("sub/target.png", folder.path("link.png")).unwrap();
    folder.run("render square.obj -r 8x8 -o link.png");
    assert!(folder.path("link.png").is_symlink());
    assert_eq!(folder.picture("sub/target.png").size, [8, 8]);
    let permissions = |name| folder.path(name).symlink_metadata().unwrap().permissions();
    assert_eq!(permissions("sub/target.png"), permissions("sub/plain"));

    symlink("nowhere/a.png", folder.path("lost.png")).unwrap();
    symlink("circle.png", folder.path("circle.png")).unwrap();
    for (name, cause) in [("lost.png", "no folder nowhere"), ("circle.png", "symbolic links")] {
        let mut command = folder.command(&format!("render square.obj -o {name}"));
        assert_refused(&folder, &mut command, 1, &[name, cause]);
    }
}
