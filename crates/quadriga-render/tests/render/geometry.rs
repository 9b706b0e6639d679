//! One GPU's picture against what projection says.

use glam::{DAffine3, DVec3};
use quadriga::gpu::LinkChoice;
use quadriga::{Plan, Split};
use quadriga_scene::{MeshData, Scene, Topology};
use quadriga_testing::{LAVAPIPE, Picture, on_devices};

use crate::support::*;

fn upper_right(x: u32, y: u32) -> bool {
    (60..90).contains(&x) && (10..40).contains(&y)
}

#[test]
fn a_rectangle_covers_the_pixels_that_its_projection_says() {
    let mut scene = Scene::default();
    // Twice as far from the eye, so it looks half as large.
    add_quad(&mut scene, solid(RED), [0.4, 0.4, 1.6, 1.6], -1.0);
    let expected = painted(|x, y| if upper_right(x, y) { RED } else { EMPTY });
    on_each_driver(&scene, &head_on(), |picture, name| picture.assert_same(&expected, name));
}

#[test]
fn an_orthographic_camera_shows_far_things_no_smaller() {
    let mut scene = Scene::default();
    let mut view = head_on();
    add_quad(&mut scene, solid(RED), [0.2, 0.2, 0.8, 0.8], -1.0);
    view.camera.orthographic = true;
    let expected = painted(|x, y| if upper_right(x, y) { RED } else { EMPTY });
    on_each_driver(&scene, &view, |picture, name| picture.assert_same(&expected, name));
}

#[test]
fn the_view_angle_is_vertical() {
    let mut scene = Scene::default();
    add_quad(&mut scene, solid(RED), [-1.0, -0.5, 1.0, 0.5], 0.0);
    let wide = on_devices(&[LAVAPIPE], |gpus| {
        picture(&team(gpus, scene, [200, 40], LinkChoice::Auto).render(&head_on()).unwrap())
    });
    let inside = |at: u32| (80..120).contains(&(at % 200)) && (10..30).contains(&(at / 200));
    let pixels = (0..8000).map(|at| if inside(at) { RED } else { EMPTY }).collect();
    wide.assert_same(&Picture { size: [200, 40], pixels }, "wide");
}

#[test]
fn the_nearer_surface_wins_whichever_is_drawn_first() {
    let mut scene = Scene::default();
    add_quad(&mut scene, solid(RED), [-1.0, -1.0, 1.0, 1.0], 0.0);
    // It passes through the other at x = 0.
    let data = quad(&mut scene, solid(GREEN), [-3.0, -3.0, 3.0, 3.0], 0.0);
    place(&mut scene, data, DAffine3::from_rotation_y(-0.1));
    let expected = painted(|x, _| if x < 50 { RED } else { GREEN });
    on_each_driver(&scene, &head_on(), |picture, name| picture.assert_same(&expected, name));
}

#[test]
fn place_and_size_in_the_world_do_not_matter() {
    let expected = painted(|x, y| if upper_right(x, y) { RED } else { GREEN });
    let survey = DVec3::new(500_000.0, 6_700_000.0, 300.0);
    for (scale, origin) in [(0.01, survey), (1e-6, DVec3::ZERO), (1e6, DVec3::ZERO)] {
        let mut scene = Scene::default();
        for (color, edges, z) in
            [(GREEN, [-2.0, -2.0, 2.0, 2.0], -1e-4), (RED, [0.2, 0.2, 0.8, 0.8], 0.0)]
        {
            let mut data = quad(&mut scene, solid(color), edges, z);
            data.positions.iter_mut().for_each(|position| *position = origin + *position * scale);
            place(&mut scene, data, DAffine3::IDENTITY);
        }
        let mut view = head_on();
        view.camera.position = origin + DVec3::Z * scale;
        view.camera.focal_point = origin;
        on_each_driver(&scene, &view, |picture, name| {
            picture.assert_same(&expected, &format!("{name} {scale}"))
        });
    }
}

#[test]
fn a_floor_that_passes_behind_the_eye_fills_the_lower_half() {
    let mut scene = Scene::default();
    let data = quad(&mut scene, solid(BLUE), [-200.0, -200.0, 200.0, 200.0], -0.5);
    place(&mut scene, data, DAffine3::from_rotation_x(-std::f64::consts::FRAC_PI_2));
    let expected = painted(|_, y| if y >= 50 { BLUE } else { EMPTY });
    on_each_driver(&scene, &head_on(), |picture, name| picture.assert_same(&expected, name));
}

#[test]
fn a_single_sided_surface_shows_its_front_even_when_mirrored() {
    let mut scene = Scene::default();
    let turned = DAffine3::from_rotation_y(std::f64::consts::PI);
    let mirrored = DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0));
    for (color, edges, transform, double_sided) in [
        (RED, [-1.0, 0.0, 0.0, 1.0], DAffine3::IDENTITY, false),
        (GREEN, [-1.0, 0.0, 0.0, 1.0], mirrored, false),
        (WHITE, [0.0, -1.0, 1.0, 0.0], turned, false),
        (BLUE, [-1.0, -1.0, 0.0, 0.0], turned, true),
    ] {
        let mut material = solid(color);
        material.double_sided = double_sided;
        let data = quad(&mut scene, material, edges, 0.0);
        place(&mut scene, data, transform);
    }
    let expected = painted(|x, y| [[RED, GREEN], [EMPTY, BLUE]][y as usize / 50][x as usize / 50]);
    on_each_driver(&scene, &head_on(), |picture, name| picture.assert_same(&expected, name));
}

#[test]
fn lines_and_points_are_drawn_where_they_lie() {
    let mut scene = Scene::default();
    let line = vec![DVec3::new(-0.8, 0.49, 0.0), DVec3::new(0.8, 0.49, 0.0)];
    let points = vec![DVec3::new(-0.501, -0.501, 0.0), DVec3::new(0.501, -0.501, 0.0)];
    for (color, topology, positions) in
        [(RED, Topology::Lines, line), (GREEN, Topology::Points, points)]
    {
        let mut data = MeshData::new(positions, vec![0, 1], scene.add_material(solid(color)));
        data.topology = topology;
        place(&mut scene, data, DAffine3::IDENTITY);
    }
    on_each_driver(&scene, &head_on(), |picture, name| {
        assert!((11..89).all(|x| picture.at(x, 25) == RED), "{name}");
        assert_eq!([picture.at(24, 75), picture.at(75, 75)], [GREEN; 2], "{name}");
        assert!(picture.fraction(|pixel| pixel != EMPTY) < 0.01, "{name}");
    });
}

#[test]
fn samples_shade_an_edge_by_how_much_of_the_pixel_it_covers() {
    let mut scene = Scene::default();
    // The right edge is a quarter into column 60, and the lower one three quarters into row 70.
    add_quad(&mut scene, solid(RED), [-1.5, -0.415, 0.205, 1.5], 0.0);
    let mut plan = Plan::new(Split::Subpixel);
    plan.samples = 8;
    let smooth = on_devices(&[LAVAPIPE; 2], |gpus| {
        draw(&mut team(gpus, scene, [100, 100], LinkChoice::Auto), &plan, &[head_on()]).remove(0)
    });
    assert_eq!([59, 60, 61].map(|x| smooth.at(x, 30)), [RED, [255, 0, 0, 64], EMPTY]);
    assert_eq!([69, 70, 71].map(|y| smooth.at(30, y)), [RED, [255, 0, 0, 191], EMPTY]);
}
