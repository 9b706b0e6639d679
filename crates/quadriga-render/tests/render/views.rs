//! Eyes and walls against single cameras.

use quadriga::gpu::{LinkChoice, Rect};
use quadriga::{Offload, Plan, Split, Task};
use quadriga_render::View;
use quadriga_scene::{BuiltIn, Scene};
use quadriga_testing::{LAVAPIPE, Picture, on_devices};

use crate::support::*;

fn stereo(split: Split) -> Plan {
    let mut plan = Plan::new(split);
    plan.stereo = true;
    plan
}

fn cropped(picture: &Picture, area: Rect) -> Picture {
    let row = |y| (area.x..area.right()).map(move |x| picture.at(x, y));
    Picture {
        size: [area.width, area.height],
        pixels: (area.y..area.bottom()).flat_map(row).collect(),
    }
}

#[test]
fn each_eye_sees_what_a_camera_in_its_place_does_in_every_split() {
    let [width, height] = [160, 120];
    let shift = 8;
    let scene = BuiltIn::Demo.build(0.05).unwrap();
    let mut view = View::new(scene.cameras[0]);
    let camera = view.camera;
    let ahead = view.camera.focal_point - view.camera.position;
    // So far aside, a camera that looks the same way sees the focal plane moved by whole pixels.
    let pixel = 2.0 * (camera.view_angle.to_radians() / 2.0).tan() / f64::from(height);
    let offset = f64::from(shift) * pixel * ahead.length();
    view.eye_separation = Some(2.0 * offset);
    view.shadow_side = 256;
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, scene, [width + 2 * shift, height], LinkChoice::Auto);
        let expected = [(-offset, 2 * shift), (offset, 0)].map(|(offset, left)| {
            let mut single = view;
            let step = ahead.cross(camera.view_up).normalize() * offset;
            single.camera.position += step;
            single.camera.focal_point += step;
            cropped(&picture(&team.render(&single).unwrap()), Rect::new(left, 0, width, height))
        });
        team.resize(2 * width, height).unwrap();
        for split in [Split::Views, Split::Single, Split::SortFirst, Split::SortLast] {
            let both = draw(&mut team, &stereo(split), &[view]).remove(0);
            for (area, expected) in stereo(split).views(both.size).into_iter().zip(&expected) {
                let what = format!("{split} eye at {}", area.x);
                cropped(&both, area).assert_near(expected, 3, 0.001, &what);
            }
        }
    });
}

#[test]
fn disparity_follows_depth_and_is_never_vertical() {
    // The eyes are at x = ∓0.2, z = 1, and look at the plane z = 0, where 1 is 50 pixels.
    let mut scene = Scene::default();
    add_quad(&mut scene, solid(RED), [-0.1, 0.2, 0.1, 0.3], 0.5);
    add_quad(&mut scene, solid(GREEN), [0.6, -0.2, 0.8, 0.2], 0.0);
    add_quad(&mut scene, solid(BLUE), [-0.4, -1.6, 0.4, -0.8], -1.0);
    let mut view = head_on();
    view.eye_separation = Some(0.4);
    let both = on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, scene, [200, 100], LinkChoice::Auto);
        draw(&mut team, &stereo(Split::Views), &[view]).remove(0)
    });
    for (left, side) in [(0, -1.0), (100, 1.0)] {
        let moved = |x: f64, distance: f64| (x + 50.0 * 0.2 * side * (1.0 - 1.0 / distance)) as u32;
        let quads = [
            (RED, Rect::new(moved(40.0, 0.5), 20, 20, 10)),
            (GREEN, Rect::new(moved(80.0, 1.0), 40, 10, 20)),
            (BLUE, Rect::new(moved(40.0, 2.0), 70, 20, 20)),
        ];
        let expected = painted(|x, y| {
            let hit = quads.iter().find(|(_, area)| area.contains(Rect::new(x, y, 1, 1)));
            hit.map_or(EMPTY, |(color, _)| *color)
        });
        cropped(&both, Rect::new(left, 0, 100, 100)).assert_same(&expected, "disparity");
    }
}

#[test]
fn effects_stay_within_an_eye_and_run_across_a_wall() {
    let scene = BuiltIn::Lights.build(0.05).unwrap();
    let mut view = View::new(scene.cameras[0]);
    view.shadow_side = 128;
    view.exposure = 2.0;
    view.eye_separation = Some(0.0);
    view.effects.bloom = true;
    view.effects.depth_of_field = true;
    view.effects.fxaa = true;
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, scene, [131, 90], LinkChoice::Auto);
        let single = picture(&team.render(&view).unwrap());
        let mut wall = Plan::new(Split::Views);
        wall.wall = [4, 2];
        draw(&mut team, &wall, &[view])[0].assert_same(&single, "wall");

        wall.stereo = true;
        team.resize(262, 90).unwrap();
        for plan in [wall, stereo(Split::Alternate).offload(Offload::new(Task::POST))] {
            let both = draw(&mut team, &plan, &[view]).remove(0);
            for left in [0, 131] {
                let what = format!("{} eye at {left} with effects", plan.split);
                cropped(&both, Rect::new(left, 0, 131, 90)).assert_same(&single, &what);
            }
        }
    });
}
