//! Blended surfaces against what a ray through them finds.

use glam::{DAffine3, DVec3, DVec4};
use quadriga::gpu::LinkChoice;
use quadriga::{Plan, Split};
use quadriga_scene::{AlphaMode, Scene};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::*;

/// A sheet that lies at z + slope × x.
#[derive(Clone, Copy)]
struct Pane {
    color: [u8; 4],
    z: f64,
    slope: f64,
}

/// They cut through each other and through an opaque one, so their order changes along x.
const PANES: [Pane; 5] = [
    Pane { color: [255, 0, 0, 128], z: -0.30, slope: 0.31 },
    Pane { color: [0, 255, 0, 200], z: -0.25, slope: -0.23 },
    Pane { color: WHITE, z: -0.35, slope: 0.13 },
    Pane { color: [0, 0, 255, 60], z: -0.40, slope: -0.41 },
    Pane { color: [255, 255, 0, 100], z: -0.21, slope: 0.0 },
];

fn scene_of(panes: &[Pane]) -> Scene {
    let mut scene = Scene::default();
    for &Pane { color, z, slope } in panes {
        let mut material = solid(color);
        material.alpha_mode = if color[3] < 255 { AlphaMode::Blend } else { AlphaMode::Opaque };
        let mut data = quad(&mut scene, material, [-2.5, -4.0, 2.5, 4.0], z);
        data.positions.iter_mut().for_each(|point| point.z += slope * point.x);
        place(&mut scene, data, DAffine3::from_translation(DVec3::Y * slope));
    }
    scene
}

/// What a ray finds in this column, premultiplied.
fn traced(panes: &[Pane], column: u32) -> DVec4 {
    let across = (f64::from(column) - 49.5) / 50.0;
    let distance = |&Pane { z, slope, .. }: &Pane| (1.0 - z) / (1.0 + slope * across);
    let mut panes = panes.to_vec();
    panes.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    panes.iter().fold(DVec4::ZERO, |behind, Pane { color, .. }| {
        let color = DVec4::from(color.map(|part| f64::from(part) / 255.0));
        behind.lerp(color.with_w(1.0), color.w)
    })
}

fn premultiplied(pixel: [u8; 4]) -> DVec4 {
    DVec4::new(linear(pixel[0]), linear(pixel[1]), linear(pixel[2]), 1.0) * f64::from(pixel[3])
        / 255.0
}

#[test]
fn interlocking_panes_blend_as_a_ray_finds_them_on_whichever_gpus_they_are() {
    let without_opaque = [PANES[0], PANES[1], PANES[3], PANES[4]];
    for panes in [&PANES[..], &without_opaque] {
        on_devices(&[LAVAPIPE; 4], |gpus| {
            let mut team = team(gpus, scene_of(panes), [100, 100], LinkChoice::Auto);
            for split in [Split::Single, Split::SortFirst, Split::SortLast, Split::Hybrid] {
                let picture = draw(&mut team, &Plan::new(split), &[head_on()]).remove(0);
                for (x, y) in (0..100).flat_map(|x| [(x, 10), (x, 90)]) {
                    let found = premultiplied(picture.at(x, y));
                    let expected = traced(panes, x);
                    assert!(
                        found.abs_diff_eq(expected, 0.012),
                        "{split} at {x}: {found}, not {expected}"
                    );
                }
            }
        });
    }
}

#[test]
fn layers_beyond_the_fourth_hide_as_much_as_they_should_in_any_split() {
    let colors = [[255, 0, 0, 40], [0, 255, 0, 60], [0, 0, 255, 50]];
    let panes: Vec<Pane> = (0..9)
        .map(|nth| Pane { color: colors[nth % 3], z: -0.07 * nth as f64, slope: 0.0 })
        .collect();
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, scene_of(&panes), [100, 100], LinkChoice::Auto);
        let single = draw(&mut team, &Plan::new(Split::Single), &[head_on()]);
        let found = premultiplied(single[0].at(50, 50));
        let expected = traced(&panes, 50);
        assert!(
            (found.w - expected.w).abs() < 0.005 && found.abs_diff_eq(expected, 0.04),
            "{found}"
        );
        assert_alike(
            &draw(&mut team, &Plan::new(Split::SortLast), &[head_on()]),
            &single,
            "nine panes",
        );
    });
}
