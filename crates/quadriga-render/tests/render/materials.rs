//! Colours, textures and light.

use glam::{Affine2, DAffine3, Vec2};
use quadriga::gpu::LinkChoice;
use quadriga_render::{Shading, View};
use quadriga_scene::{
    AlphaMode, Material, Pixels, Scene, Texture, TextureRef, Wrap, srgb_to_linear,
};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

use crate::support::*;

const WHOLE: [f64; 4] = [-1.0, -1.0, 1.0, 1.0];

fn texture(scene: &mut Scene, width: u32, texels: &[[u8; 4]]) -> TextureRef {
    let pixels = Pixels { width, height: texels.len() as u32 / width, rgba: texels.concat() };
    let mut used =
        TextureRef::new(scene.add_texture(Texture::from_pixels("texels", pixels).unwrap()));
    used.nearest = true;
    used
}

fn with_material(make: impl FnOnce(&mut Scene, &mut Material)) -> Scene {
    let mut scene = Scene::default();
    let mut material = solid(WHITE);
    make(&mut scene, &mut material);
    add_quad(&mut scene, material, WHOLE, 0.0);
    scene
}

fn lit() -> View {
    let mut view = head_on();
    view.shading = Shading::Pbr;
    view
}

fn lit_picture(scene: Scene) -> Picture {
    on_devices(&[LAVAPIPE], |gpus| {
        picture(&team(gpus, scene, [100, 100], LinkChoice::Auto).render(&lit()).unwrap())
    })
}

#[test]
fn textures_are_the_right_way_up() {
    let scene = with_material(|scene, material| {
        material.base_color_texture = Some(texture(scene, 2, &[RED, GREEN, BLUE, WHITE]));
    });
    let expected = painted(|x, y| [[RED, GREEN], [BLUE, WHITE]][y as usize / 50][x as usize / 50]);
    on_each_driver(&scene, &head_on(), |picture, name| picture.assert_same(&expected, name));
}

#[test]
fn textures_are_transformed_and_wrapped() {
    for (wrap, columns) in [
        (Wrap::Repeat, [RED, GREEN, RED, GREEN]),
        (Wrap::Mirror, [RED, GREEN, GREEN, RED]),
        (Wrap::Clamp, [RED, GREEN, GREEN, GREEN]),
    ] {
        let scene = with_material(|scene, material| {
            let mut used = texture(scene, 2, &[RED, GREEN]);
            used.wrap = [wrap; 2];
            used.transform = Affine2::from_scale(Vec2::new(2.0, 1.0));
            material.base_color_texture = Some(used);
        });
        let expected = painted(|x, _| columns[x as usize / 25]);
        on_each_driver(&scene, &head_on(), |picture, name| picture.assert_same(&expected, name));
    }
}

#[test]
fn unlit_gives_the_base_colour_exactly_wherever_it_comes_from() {
    let color = |x: u32, y: u32| {
        let level = (y / 10 * 10 + x / 10) as u8;
        [level, level + 78, level + 156, 255]
    };
    let mut scenes = [(); 3].map(|()| Scene::default());
    for (x, y) in (0..100).map(|cell| (cell % 10 * 10, cell / 10 * 10)) {
        let left = f64::from(x) / 50.0 - 1.0;
        let top = 1.0 - f64::from(y) / 50.0;
        let edges = [left, top - 0.2, left + 0.2, top];
        let [from_material, from_vertices, from_texture] = &mut scenes;
        let linear = color(x, y).map(|level| srgb_to_linear(f32::from(level) / 255.0));
        add_quad(from_material, Material::colored(linear), edges, 0.0);

        let mut data = quad(from_vertices, solid(WHITE), edges, 0.0);
        data.colors = vec![color(x, y); 4];
        place(from_vertices, data, DAffine3::IDENTITY);

        let mut material = solid(WHITE);
        material.base_color_texture = Some(texture(from_texture, 1, &[color(x, y)]));
        add_quad(from_texture, material, edges, 0.0);
    }
    for (scene, source) in scenes.iter().zip(["material", "vertices", "texture"]) {
        on_each_driver(scene, &head_on(), |picture, name| {
            picture.assert_same(&painted(color), &format!("{source} on {name}"));
        });
    }
}

#[test]
fn the_background_is_the_colour_given() {
    let mut view = head_on();
    view.background = Some([0.2, 0.4, 1.0]);
    let expected = painted(|_, _| [51, 102, 255, 255]);
    on_each_driver(&Scene::default(), &view, |picture, name| picture.assert_same(&expected, name));
}

#[test]
fn alpha_counts_only_where_the_material_says_so() {
    let with_alpha = |mode| {
        with_material(|scene, material| {
            material.alpha_mode = mode;
            material.base_color_texture = Some(texture(scene, 2, &[[255, 0, 0, 64], RED]));
        })
    };
    let opacity_map = with_material(|scene, material| {
        *material = solid(RED);
        material.alpha_mode = AlphaMode::Mask(0.5);
        material.opacity_texture = Some(texture(scene, 2, &[[0, 0, 0, 255], WHITE]));
    });
    for (scene, covered) in [
        (with_alpha(AlphaMode::Opaque), 1.0),
        (with_alpha(AlphaMode::Mask(0.5)), 0.5),
        (with_alpha(AlphaMode::Blend), 0.5),
        (opacity_map, 0.5),
    ] {
        on_each_driver(&scene, &head_on(), |picture, name| {
            assert!(
                (picture.fraction(|pixel| pixel == RED) - covered).abs() < 0.01,
                "{name} {covered}"
            );
            assert_eq!(picture.at(75, 50), RED);
        });
    }
}

#[test]
fn the_light_comes_from_the_upper_left_whatever_the_winding_and_the_normals() {
    let tilted = |transform: DAffine3, flat: bool| {
        let mut scene = Scene::default();
        let mut data = quad(&mut scene, Material::default(), WHOLE, 0.0);
        data.flat = flat;
        place(&mut scene, data, transform);
        lit_picture(scene).at(50, 50)[1]
    };
    let [left, right] = [-0.6, 0.6].map(DAffine3::from_rotation_y);
    let [up, down] = [-0.6, 0.6].map(DAffine3::from_rotation_x);
    let brightness = [left, right, up, down].map(|turn| tilted(turn, false));
    assert!(
        brightness[0] > brightness[1] + 20 && brightness[2] > brightness[3] + 20,
        "{brightness:?}"
    );

    let reversed = up * DAffine3::from_rotation_y(std::f64::consts::PI);
    for (transform, flat) in [(up, true), (reversed, true), (reversed, false)] {
        assert!(tilted(transform, flat).abs_diff(brightness[2]) <= 1);
    }
}

#[test]
fn a_normal_map_lights_a_surface_as_tilting_it_would() {
    let sine = 0.5;
    let cosine = 0.75f64.sqrt();
    let level = |part: f64| (part * 127.5 + 127.5).round() as u8;
    let angle = std::f64::consts::FRAC_PI_6;
    for (normal, turn) in [
        ([sine, 0.0, cosine], DAffine3::from_rotation_y(angle)),
        ([0.0, sine, cosine], DAffine3::from_rotation_x(-angle)),
    ] {
        let mapped = with_material(|scene, material| {
            *material = Material::default();
            let [x, y, z] = normal.map(level);
            material.normal_texture = Some(texture(scene, 1, &[[x, y, z, 255]]));
        });
        let mut tilted = Scene::default();
        // The materials decide how a scene is lit, so this one gets the mapped one's.
        tilted.materials = mapped.materials.clone();
        let data = quad(&mut tilted, Material::default(), WHOLE, 0.0);
        place(&mut tilted, data, turn);
        let [mapped, tilted] = [mapped, tilted].map(|scene| lit_picture(scene).at(50, 50)[1]);
        assert!(mapped.abs_diff(tilted) <= 2, "{normal:?}: {mapped} against {tilted}");
    }
}

#[test]
fn a_texture_too_large_for_one_gpu_is_scaled_down_for_all_with_a_warning() {
    let texels = [vec![RED; 4500], vec![GREEN; 4500]].concat();
    let scene = with_material(|scene, material| {
        material.base_color_texture = Some(texture(scene, 9000, &texels))
    });
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        let mut team = team(gpus, scene, [100, 100], LinkChoice::Auto);
        let picture = picture(&team.render(&head_on()).unwrap());
        assert_eq!([picture.at(10, 50), picture.at(90, 50)], [RED, GREEN]);
        let warnings = team.renderer().warnings();
        assert!(warnings.len() == 1 && warnings[0].contains("9000×1 to 8192×1"), "{warnings:?}");
    });
}
