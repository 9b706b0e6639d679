//! Shading against what physics and glTF's formulas say.

use std::f64::consts::PI;

use glam::{DAffine3, DVec3, Vec3};
use quadriga::gpu::LinkChoice;
use quadriga_render::{Pipeline, Shading};
use quadriga_scene::{Environment, Light, LightKind, Scene};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::*;

const WALL: [f64; 4] = [-2.0, -2.0, 2.0, 2.0];

#[test]
fn in_a_white_furnace_every_white_material_vanishes() {
    let mut scene = Scene::default();
    scene.environment = Some(Environment::from_fn(|_| Vec3::splat(0.5)));
    for (row, metallic) in [0.0, 0.5, 1.0].into_iter().enumerate() {
        for (column, roughness) in [0.0, 0.3, 0.6, 1.0].into_iter().enumerate() {
            let mut material = solid(WHITE);
            material.metallic = metallic;
            material.roughness = roughness;
            let data = sphere(&mut scene, material, 0.2);
            let at = DVec3::new(column as f64 * 0.45 - 0.67, row as f64 * 0.45 - 0.45, 0.0);
            place(&mut scene, data, DAffine3::from_translation(at));
        }
    }
    for pipeline in [Pipeline::Forward, Pipeline::Deferred] {
        let mut view = lit_head_on();
        view.pipeline = pipeline;
        on_each_driver(&scene, &view, |picture, name| {
            let drawn: Vec<_> = picture.pixels.iter().filter(|&&pixel| pixel != EMPTY).collect();
            assert!(drawn.len() > 3000);
            // A half is 187.5 in sRGB.
            let wrong =
                drawn.iter().find(|pixel| pixel[..3].iter().any(|c| !(187..=188).contains(c)));
            assert_eq!(wrong, None, "{name} {pipeline:?}");
        });
    }
}

/// The BRDF of glTF's appendix B for a grey dielectric, times the cosine.
fn gltf_reflectance(grey: f64, roughness: f64, to_eye: DVec3, to_light: DVec3) -> f64 {
    let half = (to_eye + to_light).normalize();
    let alpha = roughness * roughness;
    let distribution =
        alpha.powi(2) / (PI * (half.z.powi(2) * (alpha.powi(2) - 1.0) + 1.0).powi(2));
    let lambda = |v: DVec3| ((1.0 + alpha.powi(2) * (1.0 / v.z.powi(2) - 1.0)).sqrt() - 1.0) / 2.0;
    let visibility =
        1.0 / (1.0 + lambda(to_eye) + lambda(to_light)) / (4.0 * to_eye.z * to_light.z);
    let fresnel = 0.04 + 0.96 * (1.0 - to_eye.dot(half)).powi(5);
    ((1.0 - fresnel) * grey / PI + fresnel * distribution * visibility) * to_light.z
}

#[test]
fn each_kind_of_light_gives_the_radiance_that_gltf_defines() {
    let at = DVec3::new(0.3, -0.2, 0.9);
    let towards = DVec3::new(-0.3, 0.3, -1.0).normalize();
    let inner = 0.3f32;
    let outer = 0.7f32;
    for kind in [LightKind::Directional, LightKind::Point, LightKind::Spot { inner, outer }] {
        let mut scene = dark_scene();
        let mut material = solid([128, 128, 128, 255]);
        material.roughness = 0.5;
        add_quad(&mut scene, material, WALL, 0.0);
        let mut light = Light::new(kind, at, towards);
        light.intensity = 2.0;
        light.range = Some(2.5);
        scene.lights.push(light);
        let expected = |x: u32, y: u32| {
            let point = DVec3::new(f64::from(x) - 49.5, 49.5 - f64::from(y), 0.0) / 50.0;
            let (to_light, distance) = (at - point).normalize_and_length();
            let fading = (1.0 - (distance / 2.5).powi(4)) / distance.powi(2);
            let edge = (towards.dot(-to_light) - f64::from(outer.cos()))
                / f64::from(inner.cos() - outer.cos());
            let (to_light, arriving) = match kind {
                LightKind::Directional => (-towards, 1.0),
                LightKind::Point => (to_light, fading),
                _ => (to_light, fading * edge.clamp(0.0, 1.0).powi(2)),
            };
            2.0 * arriving
                * gltf_reflectance(128.0 / 255.0, 0.5, (DVec3::Z - point).normalize(), to_light)
        };
        on_each_driver(&scene, &lit_head_on(), |picture, name| {
            for (x, y) in (0..100).flat_map(|x| (0..100).map(move |y| (x, y))) {
                let found = linear(picture.at(x, y)[1]);
                let expected = expected(x, y);
                let is_close = (found - expected).abs() < 0.001 + 0.025 * expected;
                assert!(is_close, "{name} {kind:?} at {x},{y}: {found}, not {expected}");
            }
        });
    }
}

#[test]
fn a_mirror_shows_the_environment_the_right_way_round_whichever_axis_is_up() {
    let mut scene = Scene::default();
    scene.environment = Some(Environment::from_fn(|towards| towards.max(Vec3::ZERO).round()));
    let mut mirror = solid(WHITE);
    mirror.metallic = 1.0;
    mirror.roughness = 0.0;
    let data = sphere(&mut scene, mirror, 0.5);
    place(&mut scene, data, DAffine3::IDENTITY);
    let mut view = lit_head_on();
    let brightest = |pixel: [u8; 4]| pixel.map(|c| c > 200);
    on_each_driver(&scene, &view, |picture, name| {
        let seen = [(50, 50), (70, 50), (50, 30)].map(|(x, y)| brightest(picture.at(x, y)));
        assert_eq!(seen, [BLUE, RED, GREEN].map(brightest), "{name}");
    });
    view.sky_up = DVec3::Z;
    on_each_driver(&scene, &view, |picture, _| assert_eq!(picture.at(50, 50), GREEN));
}

#[test]
fn exposure_and_tone_mapping_are_the_same_with_effects_and_leave_the_background_alone() {
    let mut scene = dark_scene();
    let mut lamp = solid([0, 0, 0, 255]);
    lamp.emissive = [0.6, 0.3, 0.1];
    add_quad(&mut scene, lamp, [-0.5, -0.5, 0.5, 0.5], 0.0);
    on_devices(&[LAVAPIPE], |gpus| {
        let mut team = team(gpus, scene, [100, 100], LinkChoice::Auto);
        let mut middle = |exposure, tone_map, depth_of_field| {
            let mut view = lit_head_on();
            view.exposure = exposure;
            view.tone_map = tone_map;
            view.effects.depth_of_field = depth_of_field;
            view.background = Some([0.2, 0.4, 1.0]);
            let picture = picture(&team.render(&view).unwrap());
            assert_eq!(picture.at(5, 5), [51, 102, 255, 255]);
            picture.at(50, 50)
        };
        assert!((linear(middle(-1.0, false, false)[0]) - 0.3).abs() < 0.005);
        assert_eq!(middle(2.0, false, false)[..2], [255, 255]);
        let [direct, afterwards] = [false, true].map(|effect| middle(2.0, true, effect));
        assert!(direct[0] < 255 && direct[1] < direct[0] - 30, "{direct:?}");
        assert!(direct.iter().zip(afterwards).all(|(a, b)| a.abs_diff(b) <= 1), "{afterwards:?}");
    });
}

#[test]
fn toon_shading_has_a_few_flat_tones() {
    let mut scene = dark_scene();
    let data = sphere(&mut scene, matte(), 0.6);
    place(&mut scene, data, DAffine3::IDENTITY);
    scene.lights.push(Light::new(LightKind::Directional, DVec3::ZERO, DVec3::NEG_Z));
    scene.lights[0].intensity = 3.0;
    scene.lights[0].direction = DVec3::new(0.6, 0.0, -0.8);
    let mut view = lit_head_on();
    view.shading = Shading::Toon;
    on_each_driver(&scene, &view, |picture, name| {
        let tones: std::collections::BTreeSet<u8> =
            picture.pixels.iter().map(|pixel| pixel[1]).collect();
        assert!((4..=6).contains(&tones.len()), "{name}: {tones:?}");
    });
}
