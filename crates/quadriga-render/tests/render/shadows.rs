//! Shadows against geometry.

use glam::{DAffine3, DVec3};
use quadriga::gpu::LinkChoice;
use quadriga::{Offload, Plan, Split};
use quadriga_render::{Pipeline, SceneRenderer, View};
use quadriga_scene::{AlphaMode, Light, LightKind, Material, Orbit, Scene};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

use crate::support::*;

const SIDE: u32 = 300;

/// A wall at z = 0, lit past a card that is behind the camera.
fn wall_and_card(light: Light, card: Material) -> Scene {
    let mut scene = dark_scene();
    add_quad(&mut scene, matte(), [-3.0, -3.0, 3.0, 3.0], 0.0);
    add_quad(&mut scene, card, [0.0, -0.1, 0.3, 0.1], 1.2);
    scene.lights.push(light);
    scene.lights[0].intensity = if light.kind == LightKind::Directional { 3.0 } else { 12.0 };
    scene
}

/// Where the light falls below half of what it is without shadows, in the wall's x and y.
fn shadow_edges(shadowed: &Picture, open: &Picture) -> [f64; 4] {
    let is_dark =
        |&(x, y): &(u32, u32)| linear(shadowed.at(x, y)[1]) < linear(open.at(x, y)[1]) / 2.0;
    let dark: Vec<_> = (0..SIDE * SIDE).map(|at| (at % SIDE, at / SIDE)).filter(is_dark).collect();
    let xs = dark.iter().map(|at| at.0);
    let ys = dark.iter().map(|at| at.1);
    let [left, right] = [xs.clone().min().unwrap(), xs.max().unwrap() + 1];
    let [top, bottom] = [ys.clone().min().unwrap(), ys.max().unwrap() + 1];
    assert!(
        dark.len() as f64 > 0.95 * f64::from((right - left) * (bottom - top)),
        "it is no rectangle"
    );
    let wall = |pixel: u32| f64::from(pixel) / f64::from(SIDE) * 2.0 - 1.0;
    [wall(left), -wall(bottom), wall(right), -wall(top)]
}

fn without_shadows(mut view: View) -> View {
    view.shadows = false;
    view
}

#[test]
fn a_shadows_edge_is_where_geometry_puts_it() {
    let spot = LightKind::Spot { inner: 0.7, outer: 0.8 };
    let sun = Light::new(LightKind::Directional, DVec3::ZERO, DVec3::new(-0.5, 0.25, -1.0));
    let from = |kind, height| Light::new(kind, DVec3::new(0.0, 0.0, height), DVec3::NEG_Z);
    for (light, expected) in [
        (sun, [-0.6, 0.2, -0.3, 0.4]),
        (from(spot, 2.4), [0.0, -0.2, 0.6, 0.2]),
        // From near, a point light needs a cube map, and from afar it does not.
        (from(LightKind::Point, 1.8), [0.0, -0.3, 0.9, 0.3]),
        (from(LightKind::Point, 4.8), [0.0, -0.4 / 3.0, 0.4, 0.4 / 3.0]),
    ] {
        for name in [LAVAPIPE, SWIFTSHADER] {
            let pictures = on_devices(&[name], |gpus| {
                let mut team =
                    team(gpus, wall_and_card(light, matte()), [SIDE; 2], LinkChoice::Auto);
                draw(&mut team, &Plan::default(), &[lit_head_on(), without_shadows(lit_head_on())])
            });
            let found = shadow_edges(&pictures[0], &pictures[1]);
            let is_close =
                found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2.1 / f64::from(SIDE));
            assert!(is_close, "{name} {light:?}: {found:?}");
        }
    }
}

#[test]
fn a_point_light_in_a_room_shadows_every_face_of_its_cube_and_nothing_else() {
    let mut scene = dark_scene();
    let room = sphere(&mut scene, matte(), 3.0);
    place(&mut scene, room, DAffine3::IDENTITY);
    let towards: Vec<DVec3> = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).collect();
    // Each ball is off its face's middle, so a mirrored face would miss it.
    let balls: Vec<DVec3> =
        towards.iter().map(|axis| (axis + DVec3::new(0.3, 0.2, 0.1)).normalize()).collect();
    for ball in &balls {
        let data = sphere(&mut scene, matte(), 0.1);
        place(&mut scene, data, DAffine3::from_translation(*ball));
    }
    scene.lights.push(Light::new(LightKind::Point, DVec3::ZERO, DVec3::X));
    scene.lights[0].intensity = 20.0;
    on_devices(&[LAVAPIPE], |gpus| {
        let mut team = team(gpus, scene, [100, 100], LinkChoice::Auto);
        // The last looks at a corner of the cube, where three faces meet.
        for (nth, direction) in balls.iter().chain([&DVec3::NEG_ONE.normalize()]).enumerate() {
            let mut view = lit_head_on();
            view.camera.position = direction * 2.0;
            view.camera.focal_point = direction * 3.0;
            let picture = picture(&team.render(&view).unwrap());
            let dark = picture.fraction(|pixel| pixel[1] < 100);
            let lit = picture.fraction(|pixel| pixel[1] > 200);
            if nth < balls.len() {
                assert!(picture.at(50, 50)[1] == 0 && (dark - 0.074).abs() < 0.01, "{nth}: {dark}");
            } else {
                assert_eq!(lit, 1.0);
            }
        }
    });
}

#[test]
fn a_surface_does_not_shadow_itself_at_any_angle() {
    let mut scene = dark_scene();
    let data = sphere(&mut scene, matte(), 0.6);
    place(&mut scene, data, DAffine3::IDENTITY);
    for kind in [LightKind::Directional, LightKind::Point] {
        scene.lights =
            vec![Light::new(kind, DVec3::new(2.0, 0.5, 0.5), DVec3::new(-2.0, -0.5, -0.5))];
        scene.lights[0].intensity = if kind == LightKind::Point { 7.0 } else { 3.0 };
        for name in [LAVAPIPE, SWIFTSHADER] {
            let pictures = on_devices(&[name], |gpus| {
                let mut team = team(gpus, scene.clone(), [SIDE; 2], LinkChoice::Auto);
                draw(&mut team, &Plan::default(), &[lit_head_on(), without_shadows(lit_head_on())])
            });
            // Flat faces end the light a little before the smooth normals do.
            let differs = |(a, b): (&[u8; 4], &[u8; 4])| a[1].abs_diff(b[1]) > 3 && b[1] > 90;
            let wrong: Vec<_> = pictures[0]
                .pixels
                .iter()
                .zip(&pictures[1].pixels)
                .filter(|&pair| differs(pair))
                .collect();
            assert!(wrong.is_empty(), "{name} {kind:?}: {wrong:?}");
            assert!(pictures[0].fraction(|pixel| pixel[1] > 90) > 0.05);
        }
    }
}

#[test]
fn holes_and_clear_glass_cast_no_shadow() {
    let light = Light::new(LightKind::Point, DVec3::Z * 2.4, DVec3::X);
    for (mode, alpha, casts) in [
        (AlphaMode::Mask(0.5), 100, false),
        (AlphaMode::Mask(0.3), 100, true),
        (AlphaMode::Blend, 100, false),
        (AlphaMode::Blend, 200, true),
    ] {
        let mut card = solid([255, 255, 255, alpha]);
        card.alpha_mode = mode;
        on_each_driver(&wall_and_card(light, card), &lit_head_on(), |picture, name| {
            assert_eq!(picture.at(65, 50)[1] == 0, casts, "{name} {mode:?} {alpha}");
        });
    }
}

#[test]
fn in_sort_last_geometry_on_one_gpu_shadows_geometry_on_another() {
    let light = Light::new(LightKind::Point, DVec3::Z * 1.8, DVec3::X);
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut plan = Plan::new(Split::SortLast);
        // Each GPU gets one of the two rectangles, and holds no other.
        plan.shares = Some(vec![1.0, 1.0]);
        let renderer = SceneRenderer::new(gpus, wall_and_card(light, matte())).unwrap();
        let mut team = quadriga::Team::builder(gpus, renderer)
            .plan(plan.clone())
            .size(SIDE, SIDE)
            .build()
            .unwrap();
        for pipeline in [Pipeline::Deferred, Pipeline::Forward] {
            let mut view = lit_head_on();
            view.pipeline = pipeline;
            let pictures = draw(&mut team, &plan, &[view, without_shadows(view)]);
            let [left, _, right, _] = shadow_edges(&pictures[0], &pictures[1]);
            assert!(left.abs() < 0.01 && (right - 0.9).abs() < 0.01, "{pipeline:?}");
        }
    });
}

#[test]
fn late_shadows_lag_a_moving_light_by_one_frame_and_a_moving_camera_not_at_all() {
    let mut light = Light::new(LightKind::Directional, DVec3::ZERO, DVec3::new(-0.3, 0.0, -1.0));
    light.orbit = Some(Orbit::new(DVec3::ZERO, DVec3::Z, 1.0));
    let late = Plan::new(Split::Single).offload(Offload::new(SceneRenderer::SHADOWS).late());
    // The camera slides along the wall, and every other frame the light stands still.
    let at = |frame: u32, time: u32| {
        let mut view = lit_head_on();
        let slide = DVec3::new(0.04, -0.02, 0.0) * f64::from(frame);
        view.camera.position = DVec3::Z + slide;
        view.camera.focal_point = slide;
        view.time = f64::from(time / 2);
        view
    };
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, wall_and_card(light, matte()), [SIDE; 2], LinkChoice::Auto);
        let views: Vec<_> = (0..7).map(|frame| at(frame, frame)).collect();
        let lagging: Vec<_> = (0..7).map(|frame| at(frame, frame.saturating_sub(1))).collect();
        let dark = |pictures: Vec<Picture>| -> Vec<Vec<bool>> {
            pictures
                .iter()
                .map(|picture| picture.pixels.iter().map(|pixel| pixel[1] == 0).collect())
                .collect()
        };
        let expected = dark(draw(&mut team, &Plan::new(Split::Single), &lagging));
        assert!(expected.windows(2).all(|pair| pair[0] != pair[1]));
        assert!(dark(draw(&mut team, &late, &views)) == expected);
    });
}
