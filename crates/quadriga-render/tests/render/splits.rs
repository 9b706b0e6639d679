//! Every split against a single GPU.

use std::collections::BTreeSet;

use glam::{DAffine3, DVec3};
use quadriga::gpu::LinkChoice;
use quadriga::{Plan, Split, Tiling};
use quadriga_scene::{BuiltIn, Camera, MeshData, Scene, Topology};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

use crate::support::*;

/// Where surfaces on different GPUs are exactly as near, either may win.
const DEPTH_TIES: f64 = 0.0001;

fn plans() -> Vec<Plan> {
    let tiled = |split, tiling| {
        let mut plan = Plan::new(split);
        plan.tiling = tiling;
        plan
    };
    let mut plans =
        [Split::SortFirst, Split::SortLast, Split::Alternate, Split::Hybrid, Split::Subpixel]
            .map(Plan::new)
            .to_vec();
    plans.extend([
        tiled(Split::SortFirst, Tiling::Columns),
        tiled(Split::SortFirst, Tiling::Grid),
        tiled(Split::SortFirst, Tiling::Checker),
        tiled(Split::Hybrid, Tiling::Checker),
    ]);
    plans
}

#[track_caller]
fn assert_like_single(pictures: &[Picture], single: &[Picture], plan: &Plan, what: &str) {
    assert_eq!(pictures.len(), single.len());
    let ties = if matches!(plan.split, Split::SortLast | Split::Hybrid) { DEPTH_TIES } else { 0.0 };
    for (frame, (picture, single)) in pictures.iter().zip(single).enumerate() {
        picture.assert_near(
            single,
            0,
            ties,
            &format!("{what} {} {} frame {frame}", plan.split, plan.tiling),
        );
    }
}

fn every_plan_gives_the_single_picture(gpus: usize, link: LinkChoice) {
    let scene = BuiltIn::Demo.build(0.15).unwrap();
    let views = orbit(&scene, 12, 23.0);
    on_devices(&vec![LAVAPIPE; gpus], |opened| {
        let mut team = team(opened, scene, ODD_SIZE, link);
        let single = draw(&mut team, &Plan::new(Split::Single), &views);
        assert!(single.windows(2).all(|pair| pair[0] != pair[1]));
        for plan in plans() {
            team.set_plan(plan.clone()).unwrap();
            let frames: Vec<_> = team.frames(views.iter().copied()).map(Result::unwrap).collect();
            assert_ne!(
                frames[0].shares(),
                frames[11].shares(),
                "the shares of {} stood still",
                plan.split
            );
            let pictures: Vec<_> = frames.iter().map(picture).collect();
            assert_like_single(&pictures, &single, &plan, &format!("{gpus} {link:?}"));
        }
    });
}

#[test]
fn two_gpus_give_the_single_picture_while_camera_and_shares_move() {
    every_plan_gives_the_single_picture(2, LinkChoice::Shared);
    every_plan_gives_the_single_picture(2, LinkChoice::Staged);
}

#[test]
fn three_gpus_give_the_single_picture_while_camera_and_shares_move() {
    every_plan_gives_the_single_picture(3, LinkChoice::Shared);
    every_plan_gives_the_single_picture(3, LinkChoice::Staged);
}

#[test]
fn four_gpus_give_the_single_picture_while_camera_and_shares_move() {
    every_plan_gives_the_single_picture(4, LinkChoice::Shared);
    every_plan_gives_the_single_picture(4, LinkChoice::Staged);
}

#[test]
fn more_gpus_than_rows_or_clusters_and_empty_parts_do_no_harm() {
    let mut scene = Scene::default();
    add_quad(&mut scene, solid(RED), [-9.0, -0.9, 0.3, 0.9], 0.0);
    add_quad(&mut scene, solid(GREEN), [-0.3, -0.9, 9.0, 0.9], -0.1);
    let shares = [
        None,
        Some(vec![0.0, 1.0, 0.0, 1.0]),
        Some(vec![1.0, 0.0, 0.0, 0.0]),
        Some(vec![0.0, 0.0, 95.0, 5.0]),
    ];
    for link in [LinkChoice::Shared, LinkChoice::Staged] {
        on_devices(&[LAVAPIPE; 4], |gpus| {
            let mut team = team(gpus, scene.clone(), ODD_SIZE, link);
            for [width, height] in [[1, 1], [37, 2], ODD_SIZE] {
                team.resize(width, height).unwrap();
                let single = draw(&mut team, &Plan::new(Split::Single), &[head_on(); 2]);
                assert!(single[0].fraction(|pixel| pixel == RED) > 0.2);
                for (mut plan, shares) in plans()
                    .into_iter()
                    .flat_map(|plan| shares.iter().map(move |s| (plan.clone(), s)))
                {
                    plan.shares = shares.clone();
                    let pictures = draw(&mut team, &plan, &[head_on(); 2]);
                    assert_like_single(
                        &pictures,
                        &single,
                        &plan,
                        &format!("{height} rows {shares:?}"),
                    );
                }
            }
        });
    }
}

#[test]
fn several_samples_and_full_screen_shaders_split_alike() {
    for (built_in, samples) in [(BuiltIn::Demo, 3), (BuiltIn::Pixels, 1), (BuiltIn::Lopsided, 2)] {
        let mut scene = built_in.build(0.05).unwrap();
        scene.cameras.push(head_on().camera);
        let views = orbit(&scene, 5, 40.0);
        on_devices(&[LAVAPIPE; 3], |gpus| {
            let mut team = team(gpus, scene, [201, 133], LinkChoice::Auto);
            let mut single = Plan::new(Split::Single);
            single.samples = samples;
            let single = draw(&mut team, &single, &views);
            assert!(single[0] != single[1]);
            for mut plan in plans() {
                plan.samples = samples;
                assert_like_single(
                    &draw(&mut team, &plan, &views),
                    &single,
                    &plan,
                    built_in.name(),
                );
            }
        });
    }
}

#[test]
fn lines_and_points_split_like_triangles() {
    let mut scene = Scene::default();
    for (topology, color, turns) in [(Topology::Points, GREEN, 2.4), (Topology::Lines, RED, 0.05)] {
        let count = 50_000;
        let on_sphere = |index: u32| {
            let y = f64::from(index) / 25_000.0 - 1.0;
            let angle = f64::from(index) * turns;
            DVec3::new(angle.cos() * (1.0 - y * y).sqrt(), y, angle.sin() * (1.0 - y * y).sqrt())
                * turns.sqrt().max(1.0)
        };
        let mut data = MeshData::new(
            (0..count).map(on_sphere).collect(),
            (0..count).collect(),
            scene.add_material(solid(color)),
        );
        data.topology = topology;
        place(&mut scene, data, DAffine3::IDENTITY);
    }
    scene.cameras.push(Camera::new(DVec3::new(0.0, 1.0, 4.0), DVec3::ZERO, DVec3::Y, 40.0));
    let mut views = orbit(&scene, 3, 10.0);
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, scene, [640, 427], LinkChoice::Auto);
        views.iter_mut().for_each(|view| view.cull = false);
        let single = draw(&mut team, &Plan::new(Split::Single), &views);
        assert!(
            [RED, GREEN].iter().all(|&color| single[0].fraction(|pixel| pixel == color) > 0.05)
        );
        views.iter_mut().for_each(|view| view.cull = true);
        for plan in plans() {
            assert_like_single(&draw(&mut team, &plan, &views), &single, &plan, "lines and points");
        }
    });
}

#[test]
fn lavapipe_with_swiftshader_agrees_but_for_edges() {
    for built_in in [BuiltIn::Demo, BuiltIn::Pixels] {
        let mut scene = built_in.build(0.05).unwrap();
        scene.cameras.push(head_on().camera);
        let views = orbit(&scene, 2, 30.0);
        for (names, link) in [
            ([LAVAPIPE, SWIFTSHADER], LinkChoice::Shared),
            ([SWIFTSHADER, LAVAPIPE], LinkChoice::Staged),
        ] {
            on_devices(&names, |gpus| {
                let mut team = team(gpus, scene.clone(), [640, 427], link);
                let single = draw(&mut team, &Plan::new(Split::Single), &views);
                for split in [Split::SortFirst, Split::SortLast] {
                    for (picture, single) in
                        draw(&mut team, &Plan::new(split), &views).iter().zip(&single)
                    {
                        picture.assert_near(
                            single,
                            12,
                            0.01,
                            &format!("{built_in} {split} {}", names[0]),
                        );
                    }
                }
            });
        }
    }
}

#[test]
fn in_sort_last_every_gpu_draws_and_holds_only_its_share() {
    let scene = BuiltIn::Scan.build(0.25).unwrap();
    let mut view = orbit(&scene, 1, 0.0)[0];
    view.tint_gpus = true;
    view.shading = quadriga_render::Shading::Unlit;
    view.background = None;
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut plan = Plan::new(Split::SortLast);
        plan.shares = Some(vec![2.0, 1.0, 1.0]);
        let mut team = team(gpus, scene, ODD_SIZE, LinkChoice::Shared);
        let tinted = draw(&mut team, &plan, &[view]).remove(0);
        let tints: BTreeSet<[u8; 4]> =
            tinted.pixels.iter().copied().filter(|&pixel| pixel != EMPTY).collect();
        assert_eq!(tints.len(), 3);

        // The primary holds everything, since it began as the single GPU.
        let held = |gpu: usize| gpus[gpu].memory_usage().bytes;
        assert!(held(1) < held(0) / 2 && held(2) < held(0) / 2);
    });
}
