use glam::{DAffine3, DVec3, DVec4};
use quadriga::gpu::LinkChoice;
use quadriga::{Plan, Split};
use quadriga_scene::{AlphaMode, Scene};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::*;

/// A colour, and a depth of z + slope × x.
type Pane = ([u8; 4], f64, f64);

/// They cut through each other and through an opaque one, so their order changes along x.
const PANES: [Pane; 5] = [
    ([255, 0, 0, 128], -0.30, 0.31),
    ([0, 255, 0, 200], -0.25, -0.23),
    (WHITE, -0.35, 0.13),
    ([0, 0, 255, 60], -0.40, -0.41),
    ([255, 255, 0, 100], -0.21, 0.0),
];

fn scene_of(panes: &[Pane]) -> Scene {
    let mut scene = Scene::default();
    for &(color, z, slope) in panes {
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
    let distance = |&(_, z, slope): &Pane| (1.0 - z) / (1.0 + slope * across);
    let mut panes = panes.to_vec();
    panes.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    panes.iter().fold(DVec4::ZERO, |behind, (color, ..)| {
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
                    let (found, expected) = (premultiplied(picture.at(x, y)), traced(panes, x));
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
    let panes: Vec<Pane> = (0..9).map(|nth| (colors[nth % 3], -0.07 * nth as f64, 0.0)).collect();
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, scene_of(&panes), [100, 100], LinkChoice::Auto);
        let single = draw(&mut team, &Plan::new(Split::Single), &[head_on()]);
        let (found, expected) = (premultiplied(single[0].at(50, 50)), traced(&panes, 50));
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
