//! The options for light, effects and offloads.

use crate::support::*;

/// A floor, and a small square that floats over it.
const ROOF: &str = "v -2 -2 0\nv 2 -2 0\nv 2 2 0\nv -2 2 0\nf 1 2 3 4\n\
                    v -.3 -.3 1\nv .3 -.3 1\nv .3 .3 1\nv -.3 .3 1\nf 5 6 7 8\n";
const HEAD_ON: &str = "roof.obj -r 100x100 --camera-position 0,0,2 --camera-focal-point 0,0,0 \
                       --camera-view-angle 90";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("roof.obj", ROOF);
    folder
}

#[test]
fn an_added_light_casts_a_shadow_wherever_that_is_drawn() {
    let folder = folder();
    let lit = format!("{HEAD_ON} --light -1.5,0,2 --shadow-size 512");
    let shadowed = folder.render(&format!("{lit} -s single"));
    let bare = folder.render(&format!("{lit} --shadows off"));
    // The shadow's middle is at x = 1.5.
    assert!(shadowed.at(87, 50)[1] + 20 < bare.at(87, 50)[1]);
    assert!(shadowed.at(87, 10)[1].abs_diff(bare.at(87, 10)[1]) <= 3);

    let moved =
        format!("{lit} --simulate-mgpu -s single --offload async-shadows=1,post --post none");
    let picture = folder.render(&format!("{moved} --frames 2 --pipeline forward --report r.json"));
    picture.assert_near(&shadowed, 3, 0.001, "offloaded");
    let report = folder.json("r.json");
    assert_eq!(report["offloads"], serde_json::json!(["async-shadows=1", "post"]));
    assert!(report["transfer_bytes_per_frame"].as_u64().unwrap() >= 100 * 100 / 2);
}

#[test]
fn a_panorama_and_a_material_colour_the_surface() {
    let folder = folder();
    let green = image::RgbImage::from_pixel(8, 4, image::Rgb([0, 255, 0]));
    green.save(folder.path("green.png")).unwrap();
    let [red, green, _, _] = folder.render(&format!("{HEAD_ON} --hdri-file green.png")).at(50, 50);
    assert!(red < 60 && green > 150, "{red} {green}");

    let blue = "fn surface(given: Surface, at: Point) -> Surface {\n\
                var it = given; it.color = vec4f(0, 0, 1, 1); return it;\n}";
    folder.write("blue.wgsl", blue);
    let picture = folder.render(&format!("{HEAD_ON} --material blue.wgsl --shading unlit"));
    assert_eq!(picture.at(50, 50), [0, 0, 255, 255]);
}

#[test]
fn faulty_options_name_their_cause() {
    let folder = folder();
    folder.write("bad.wgsl", "fn surface(a: Surface, b: Point) -> Surface {\n    return c;\n}");
    folder.write("bad.hdr", "#?RADIANCE\n");
    for (options, status, word) in [
        ("--material bad.wgsl", 1, "bad.wgsl:2:"),
        ("--material none.wgsl", 1, "none.wgsl"),
        ("--hdri-file bad.hdr", 1, "bad.hdr"),
        ("--offload physics", 2, "async-shadows"),
        ("--offload shadows=0", 2, "shadows=0"),
        ("--offload shadows,async-shadows", 2, "twice"),
        ("--post blur", 2, "bloom"),
    ] {
        let mut command = folder.command(&format!("render roof.obj -o a.png {options}"));
        let output = command.output().unwrap();
        let message = text(&output.stderr);
        assert!(output.status.code() == Some(status) && message.contains(word), "{message}");
        assert!(!folder.path("a.png").exists());
    }
}
