//! What the program draws, against reference pictures.
//!
//! The other tests compare a split with one GPU, and so pass a change that spoils both alike.

use image::ImageEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER};

use crate::support::Folder;
use crate::tolerance::{GLOSSY, Tolerance, USUAL};
use crate::{baseline, models};

/// Makes a test of each line, which gives the picture's name, its tolerance and three kinds of
/// options: those that are always given, those that complete the right picture, and a list of
/// those that each complete a damaged one instead.
macro_rules! pictures {
    ($($name:ident: $tolerance:ident, $common:literal, $right:literal, $damaged:expr;)*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name), &$tolerance, $common, $right, &$damaged);
        }
    )*};
}

pictures! {
    // The built-in scenes.
    demo: USUAL, "--scene demo", "", ["--shadows off", "--exposure 0.25"];
    pixels: USUAL, "--scene pixels", "", ["--frames 30"];
    lopsided: USUAL, "--scene lopsided", "", ["--frames 10"];
    scan: USUAL, "--scene scan --scale 0.05", "", ["--exposure 0.25", "--camera-view-angle 31"];
    plant: USUAL, "--scene plant --scale 0.1", "", ["--exposure 0.25"];
    terrain: USUAL, "--scene terrain --scale 0.02", "", ["--shading unlit"];
    lights: GLOSSY, "--scene lights --scale 0.1", "", ["--shadows off", "--exposure -0.25"];
    glass: USUAL, "--scene glass --scale 0.2", "", ["--shadows off"];
    swarm: USUAL, "--scene swarm --scale 0.1", "--frames 10", ["--frames 1"];

    // Light, effects and views.
    forward: USUAL, "--scene demo --scale 0.1 --pipeline forward", "", ["--shadows off"];
    no_shadows: USUAL, "--scene demo --scale 0.1", "--shadows off", [""];
    toon: USUAL, "--scene demo --scale 0.1", "--shading toon", ["--shading toon --post none"];
    unlit: USUAL, "--scene demo --scale 0.1", "--shading unlit", [""];
    bloom: GLOSSY, "--scene lights --scale 0.1 --exposure 2.5", "--post bloom", [""];
    depth_of_field: GLOSSY, "--scene demo --scale 0.1 --aperture 4", "--post dof", [""];
    outline: USUAL, "--scene demo --scale 0.1", "--post outline", [""];
    fxaa: USUAL, "--scene plant --scale 0.1", "--post fxaa", [""];
    samples: USUAL, "--scene plant --scale 0.1", "--samples 8", [""];
    clipped: USUAL, "--scene demo --scale 0.1 --exposure 1", "--tone-mapping off", [""];
    stereo: USUAL,
        "--scene demo --scale 0.1 --stereo", "--eye-separation 1", ["--eye-separation -1"];
    point_lights: USUAL,
        "box.obj --camera-position 4,4,8 --light -3,4,1 --light 3,3,-2", "", ["--shadows off"];
    daylight: USUAL,
        "box.obj --camera-position 4,4,8 --sky daylight --hdri-skybox", "", ["--shadows off"];
    panorama: USUAL,
        "torus.stl --camera-position 0,1.5,5 --hdri-file panorama.png", "--hdri-skybox", [""];
    material: USUAL,
        "torus.ply --camera-position 0,4,4 --sky studio", "--material stripes.wgsl", [""];
    no_background: USUAL,
        "box.obj --camera-position 4,4,8", "--no-background", ["--background-color 0,0,0"];

    // The file formats.
    obj: USUAL, "--camera-position 4,4,8", "box.obj", ["bad-flipped.obj", "box.obj --basic"];
    compressed_textures: USUAL,
        "--camera-position 4,4,8 --compress-textures", "box.obj", ["bad-flipped.obj"];
    ply: USUAL, "--camera-position 0,4,4", "torus.ply", ["bad-channels.ply"];
    points: USUAL, "--camera-position 0,4,4", "points.ply", ["bad-points.ply"];
    lines: USUAL, "--camera-position 0,4,4", "lines.obj", ["bad-lines.obj"];
    stl: USUAL, "--camera-position 0,4,4", "torus.stl", ["bad-hole.stl"];
    gltf: USUAL, "--camera-index 0", "boxes.gltf", ["bad-mirrored.gltf", "bad-instance.gltf"];
}

/// The references are lavapipe's. SwiftShader, which shares no code with it, shows that the
/// tolerance is wide enough for other drivers, and the damaged pictures that it is not too wide.
fn check(name: &str, tolerance: &Tolerance, common: &str, right: &str, damaged: &[&str]) {
    let folder = Folder::new();
    models::write_all(&folder);
    let draw = |driver: &str, options: &str| {
        folder.run(&format!("render --gpus {driver} -r 160x120 -o out.png {common} {options}"));
        folder.picture("out.png")
    };
    if baseline::is_renewing() {
        save_reference(name, &draw(LAVAPIPE, right));
    }
    let reference = reference(name);
    for driver in [LAVAPIPE, SWIFTSHADER] {
        let picture = draw(driver, right);
        let used = tolerance.used(&picture, &reference);
        println!("{name} on {driver} uses {used:.2} of the tolerance");
        if used > 1.0 {
            let what = format!("{name} on {driver}");
            let saved = picture.save_failure(&reference, tolerance.stray_levels, &what);
            panic!("{what} is not its reference picture; see {}", saved.display());
        }
    }
    for options in damaged {
        let used = tolerance.used(&draw(LAVAPIPE, options), &reference);
        println!("{name} damaged by `{options}` uses {used:.2} of the tolerance");
        assert!(used > 1.0, "{name} passes with `{options}` in place of `{right}`");
    }
}

fn reference(name: &str) -> Picture {
    let path = baseline::path(&format!("pictures/{name}.png"));
    let image = image::open(&path).unwrap_or_else(|error| {
        panic!("cannot read {}: {error}\n`make renew-pictures` draws it", path.display())
    });
    let image = image.into_rgba8();
    Picture::new(image.dimensions().into(), &image)
}

fn save_reference(name: &str, picture: &Picture) {
    let mut file = Vec::new();
    let [width, height] = picture.size;
    PngEncoder::new_with_quality(&mut file, CompressionType::Best, FilterType::Adaptive)
        .write_image(picture.pixels.as_flattened(), width, height, image::ExtendedColorType::Rgba8)
        .unwrap();
    std::fs::create_dir_all(baseline::path("pictures")).unwrap();
    std::fs::write(baseline::path(&format!("pictures/{name}.png")), file).unwrap();
}
