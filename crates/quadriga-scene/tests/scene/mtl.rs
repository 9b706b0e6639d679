//! The statements of MTL.

use image::{GrayImage, ImageFormat, Luma};
use quadriga_scene::glam::Vec2;
use quadriga_scene::{AlphaMode, Material, Scene, Wrap};

use crate::support::*;

fn folder_with(statements: &str) -> Folder {
    let folder = Folder::new();
    folder.write("my red.png", png(RED));
    folder.write("green.png", png(GREEN));
    folder.write("a.mtl", format!("newmtl m\n{statements}\n"));
    folder
}

fn model() -> String {
    format!("mtllib a.mtl\n{TEXTURED}")
}

fn scene(statements: &str) -> Scene {
    folder_with(statements).load("a.obj", model())
}

fn material(statements: &str) -> Material {
    scene(statements).materials.remove(0)
}

#[test]
fn textures_are_looked_for_beside_the_library_first() {
    let folder = Folder::new();
    folder.write("materials/a.mtl", "newmtl m\nmap_Kd skin.png\n");
    folder.write("skin.png", png(RED));
    let text = format!("mtllib materials/a.mtl\n{TEXTURED}");
    assert_eq!(first_pixel(&folder.load("a.obj", &text), 0), RED);
    folder.write("materials/skin.png", png(GREEN));
    assert_eq!(first_pixel(&folder.load("a.obj", &text), 0), GREEN);
}

#[test]
fn options_before_or_after_the_name() {
    let before = scene("map_Kd -bm 1 -s 2 3 1 -o .5 .25 -clamp on my red.png");
    assert_same(&scene("map_Kd my red.png -clamp on -o .5 .25 0 -s 2 3 -bm 1"), &before);
    let used = before.materials[0].base_color_texture.unwrap();
    assert_eq!(used.wrap, [Wrap::Clamp; 2]);
    // The file's (1, 1) is stored as (1, 0), and goes to the file's (2.5, 3.25).
    assert_eq!(used.transform.transform_point2(Vec2::X), Vec2::new(2.5, 1.0 - 3.25));
}

#[test]
fn opacity_from_either_statement() {
    let cases = [("d .25\nTr .5", 0.25), ("Tr .5\nd .25", 0.25), ("Tr .25", 0.75), ("Tr 1", 1.0)];
    for (statements, alpha) in cases {
        let material = material(statements);
        assert_eq!(material.base_color[3], alpha, "{statements}");
        assert_eq!(material.alpha_mode == AlphaMode::Blend, alpha < 1.0);
    }
}

#[test]
fn a_colour_map_shows_without_a_colour_or_with_black() {
    let clean = scene("Kd 1 1 1\nmap_Kd green.png");
    assert_same(&scene("map_Kd green.png"), &clean);
    assert_same(&scene("Kd 0 0 0\nmap_Kd green.png"), &clean);
    assert_eq!(material("Kd 0 0 0").base_color, [0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn opacity_maps_cut_the_surface() {
    let own_alpha = material("map_Kd green.png\nmap_d green.png");
    assert_eq!((own_alpha.alpha_mode, own_alpha.opacity_texture), (AlphaMode::Mask(0.5), None));
    assert!(material("map_Kd green.png\nmap_d my red.png").opacity_texture.is_some());
}

#[test]
fn pbr_statements() {
    let material = material("Ns 900\nPr .25\nPm .75\nKe 1 0 4\nnorm green.png\nmap_Ke my red.png");
    assert_eq!((material.roughness, material.metallic), (0.25, 0.75));
    assert_eq!(material.emissive, [1.0, 0.0, 4.0]);
    assert!(material.normal_texture.is_some() && material.emissive_texture.is_some());
}

#[test]
fn a_faulty_statement_is_a_warning_with_its_line() {
    let scene = folder_with("Ns x\nKd 1 0 0").load_warned("a.obj", model(), "a.mtl: line 2: `x`");
    assert_eq!(scene.materials[0].base_color, [1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn materials_can_be_left_out() {
    let folder = folder_with("Kd 1 0 0\nmap_Kd gone.png");
    let scene = load_files(&[folder.write("a.obj", model())], |options| options.materials = false);
    let scene = scene.unwrap();
    assert_same(&scene, &load("a.obj", TRIANGLE));
    assert_eq!(scene.warnings, [""; 0]);
}

#[test]
fn roughness_and_metal_maps_share_one_texture() {
    let cases = [
        ("map_Pr my red.png\nPm .5", [0, 255], [1.0, 0.5]),
        ("map_Pm green.png\nPr .5", [255, 0], [0.5, 1.0]),
        ("map_Pr green.png\nmap_Pm green.png\nPr 0\nPm 0", [255, 0], [1.0, 1.0]),
    ];
    for (statements, texel, factors) in cases {
        let scene = scene(statements);
        let material = &scene.materials[0];
        assert_eq!(
            first_pixel(&scene, material.metallic_roughness_texture.unwrap().texture)[1..3],
            texel
        );
        assert_eq!([material.roughness, material.metallic], factors);
    }
}

#[test]
fn a_bump_map_holds_normals_or_heights() {
    let folder = folder_with("map_Bump -bm 0.5 bump.png");
    folder.write("bump.png", png([150, 128, 250, 255]));
    let scene = folder.load("a.obj", model());
    assert_eq!(
        (first_pixel(&scene, 0), scene.materials[0].normal_scale),
        ([150, 128, 250, 255], 0.5)
    );

    // The surface rises to the right and falls towards the top of the image.
    let ramp = GrayImage::from_fn(3, 3, |x, y| Luma([(40 * (x + y)) as u8]));
    folder.write("bump.png", encode(ramp, ImageFormat::Png));
    let normals = folder.load("a.obj", model()).textures[0].decode(3).unwrap();
    assert_eq!(normals.rgba[16..20], [108, 147, 252, 255]);
}

#[test]
fn an_opacity_map_is_its_alpha_or_else_its_brightness() {
    let folder = folder_with("map_d mask.png");
    for mask in [[51, 51, 51, 255], [255, 0, 0, 51]] {
        folder.write("mask.png", png(mask));
        assert_eq!(first_pixel(&folder.load("a.obj", model()), 0), [51, 51, 51, 255]);
    }
}
