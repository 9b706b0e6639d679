//! Culling saves work and changes no pixel.

use glam::DVec3;
use quadriga::gpu::LinkChoice;
use quadriga::{Plan, Split, Tiling};
use quadriga_render::View;
use quadriga_scene::{BuiltIn, Camera, Scene};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::support::*;

/// Around the scene, close to it, inside it, and looking away from it.
fn views(scene: &Scene) -> Vec<View> {
    let mut views = orbit(scene, 6, 47.0);
    let (middle, size) = scene.bounds().map(|bounds| (bounds.center(), bounds.size())).unwrap();
    views[2].camera.view_angle /= 5.0;
    views[3].camera.position = middle + size * DVec3::new(0.1, 0.05, 0.2);
    views[4].camera.position = middle + size * DVec3::new(0.48, -0.1, 0.1);
    views[4].camera.view_angle = 120.0;
    views[5].camera.focal_point = 2.0 * views[5].camera.position - middle;
    views
}

fn culling_changes_nothing(name: &str, driver: &str, scene: Scene) {
    let culled = views(&scene);
    let mut whole = culled.clone();
    whole.iter_mut().for_each(|view| view.cull = false);
    on_devices(&[driver; 2], |gpus| {
        let mut team = team(gpus, scene, ODD_SIZE, LinkChoice::Auto);
        let expected = draw(&mut team, &Plan::new(Split::Single), &whole);
        let spans = team.render(&culled[0]).unwrap().timings().spans.clone();
        assert!(spans.iter().any(|span| &*span.name == "occluders"), "{name} is too small to cull");

        let mut checker = Plan::new(Split::SortFirst);
        checker.tiling = Tiling::Checker;
        for plan in [Plan::new(Split::Single), Plan::new(Split::SortFirst), checker] {
            for (view, picture) in draw(&mut team, &plan, &culled).iter().enumerate() {
                picture.assert_same(
                    &expected[view],
                    &format!("{name} {} {} view {view}", plan.split, plan.tiling),
                );
            }
        }
    });
}

#[test]
fn a_scan_looks_the_same_with_culling() {
    culling_changes_nothing("scan", LAVAPIPE, BuiltIn::Scan.build(0.1).unwrap());
}

#[test]
fn a_plant_of_many_parts_looks_the_same_with_culling() {
    culling_changes_nothing("plant", LAVAPIPE, BuiltIn::Plant.build(0.1).unwrap());
}

#[test]
fn mirrored_single_sided_surfaces_look_the_same_with_culling() {
    let mut scene = BuiltIn::Demo.build(0.5).unwrap();
    let clusters =
        scene.meshes.iter().flat_map(|mesh| &mesh.chunks).flat_map(|chunk| &chunk.clusters);
    assert!(clusters.filter(|cluster| cluster.cone.cutoff > 0.0).count() > 100);
    for node in scene.nodes.iter_mut().filter(|node| node.parent.is_none()) {
        node.transform = glam::DAffine3::from_scale(DVec3::new(-1.0, 1.4, 0.8)) * node.transform;
    }
    culling_changes_nothing("demo", LAVAPIPE, scene);
}

#[test]
fn culling_changes_nothing_on_another_driver() {
    culling_changes_nothing("scan on swiftshader", SWIFTSHADER, BuiltIn::Scan.build(0.03).unwrap());
}

#[test]
fn sort_last_sends_a_small_part_of_the_picture() {
    let scene = BuiltIn::Scan.build(0.05).unwrap();
    let view = View::new(Camera::framing(&scene.bounds().unwrap(), DVec3::Y, 4.0 / 3.0, 30.0));
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, scene, [1024, 768], LinkChoice::Auto);
        team.set_plan(Plan::new(Split::SortLast)).unwrap();
        let frame = team.render(&view).unwrap();
        let sent: u64 =
            frame.timings().traffic.iter().filter(|t| t.from == 1).map(|t| t.bytes).sum();
        assert!((1..=1024 * 768 * 8 / 4).contains(&sent), "{sent}");
    });
}
