//! Scenes that are too large for one GPU, and allocations that fail.

use quadriga::gpu::{Fault, Gpus, LinkChoice};
use quadriga::{Error, Plan, Result, Split, Team};
use quadriga_render::{SceneRenderer, View};
use quadriga_scene::{BuiltIn, Scene};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices, on_devices_with};

use crate::support::*;

const BUDGET: u64 = 20 << 20;
const SIZE: [u32; 2] = [128, 96];

/// Twelve textures with their mip levels take 256 MiB at a scale of 1.
fn terrain(budgets: f64) -> Scene {
    BuiltIn::Terrain.build(budgets * BUDGET as f64 / f64::from(256 << 20)).unwrap()
}

fn on_budget<T>(count: usize, test: impl FnOnce(&Gpus) -> T) -> T {
    on_devices_with(&vec![LAVAPIPE; count], |builder| builder.memory_budget(BUDGET), test)
}

fn build(gpus: &Gpus, scene: &Scene, split: Split, size: [u32; 2]) -> Result<Team<SceneRenderer>> {
    let renderer = SceneRenderer::new(gpus, scene.clone())?;
    Team::builder(gpus, renderer).split(split).size(size[0], size[1]).build()
}

fn unlimited(scene: &Scene, size: [u32; 2], views: &[View]) -> Vec<Picture> {
    on_devices(&[LAVAPIPE], |gpus| {
        draw(&mut team(gpus, scene.clone(), size, LinkChoice::Auto), &Plan::default(), views)
    })
}

fn frames(team: &mut Team<SceneRenderer>, views: &[View]) -> Vec<Picture> {
    team.frames(views.iter().copied()).map(|frame| picture(&frame.unwrap())).collect()
}

#[test]
fn a_terrain_too_large_for_one_gpu_is_refused_there_and_drawn_on_three() {
    let scene = terrain(2.4);
    let views = orbit(&scene, 24, 5.0);
    on_budget(1, |gpus| {
        let Err(Error::Memory(shortfall)) = build(gpus, &scene, Split::Auto, SIZE) else {
            panic!()
        };
        assert!(shortfall.data_bytes as f64 >= 2.4 * BUDGET as f64, "{shortfall}");
        assert_eq!(
            (shortfall.gpus_needed(), &shortfall.available[..]),
            (Some(3), &[(0, BUDGET)][..])
        );
        assert_eq!(gpus[0].memory_usage().peak_bytes, 0, "nothing is uploaded");
    });
    let expected = unlimited(&scene, SIZE, &views);
    on_budget(3, |gpus| {
        let Err(Error::Memory(shortfall)) = build(gpus, &scene, Split::SortFirst, SIZE) else {
            panic!()
        };
        assert!(shortfall.fits_divided, "{shortfall}");

        let mut team = build(gpus, &scene, Split::Auto, SIZE).unwrap();
        assert_alike(&frames(&mut team, &views), &expected, "pooled");
        assert_eq!(team.plan().split, Split::SortLast);
        for usage in gpus.iter().map(|gpu| gpu.memory_usage()) {
            assert!((BUDGET / 2..=BUDGET).contains(&usage.peak_bytes), "{usage:?}");
        }
        assert!(team.set_plan(Plan::new(Split::Alternate)).unwrap_err().is_out_of_memory());
        assert_alike(&frames(&mut team, &views[..1]), &expected[..1], "after a refusal");

        gpus[1].inject_fault(Fault::Loss, 0);
        let error = team.render(&views[0]).unwrap_err();
        assert!(matches!(error, Error::Takeover { .. }) && error.is_out_of_memory(), "{error}");
    });
}

#[test]
fn three_gpus_hold_nearly_three_times_what_one_does() {
    // Each size is drawn, so that a cautious estimate cannot make one GPU look small.
    let mut fits = 0.75;
    let mut too_large = 1.0;
    on_budget(1, |gpus| {
        for _ in 0..5 {
            let size = f64::midpoint(fits, too_large);
            let scene = terrain(size);
            let drawn = build(gpus, &scene, Split::Auto, SIZE)
                .and_then(|mut team| team.render(&orbit(&scene, 1, 0.0)[0]));
            assert!(drawn.as_ref().err().is_none_or(Error::is_out_of_memory), "{drawn:?}");
            if drawn.is_ok() {
                fits = size;
            } else {
                too_large = size;
            }
        }
    });
    assert!(fits > 0.75 && too_large < 1.0, "{fits} {too_large}");
    let scene = terrain(2.7 * too_large);
    let views = orbit(&scene, 2, 30.0);
    let drawn =
        on_budget(3, |gpus| frames(&mut build(gpus, &scene, Split::Auto, SIZE).unwrap(), &views));
    assert_alike(&drawn, &unlimited(&scene, SIZE, &views), "largest");
}

#[test]
fn the_survivors_of_a_loss_divide_the_scene_anew() {
    let scene = terrain(1.4);
    let views = orbit(&scene, 6, 20.0);
    let expected = unlimited(&scene, SIZE, &views);
    for lost_gpu in [0, 2] {
        on_budget(3, |gpus| {
            let mut team = build(gpus, &scene, Split::Auto, SIZE).unwrap();
            let mut plan = Plan::default();
            plan.primary = Some(0);
            team.set_plan(plan).unwrap();
            gpus[lost_gpu].inject_fault(Fault::Loss, 9);
            assert_alike(&frames(&mut team, &views), &expected, "after a loss");
            assert_eq!(team.take_warnings().len(), 1);
        });
    }
}

#[test]
fn a_failed_allocation_leads_to_a_plan_that_fits() {
    let scene = terrain(0.4);
    let views = orbit(&scene, 4, 20.0);
    let expected = unlimited(&scene, SIZE, &views);
    on_budget(2, |gpus| {
        // These moments fall in the upload and in the first frames.
        for moment in (0..36).step_by(5) {
            gpus[moment as usize % 2].inject_fault(Fault::OutOfMemory, moment);
            let mut team = build(gpus, &scene, Split::Auto, SIZE).unwrap();
            assert_alike(&frames(&mut team, &views), &expected, &format!("allocation {moment}"));
        }
    });
}

#[test]
fn frames_that_take_more_than_was_thought_overlap_less_and_then_displace_data() {
    let mut scene = terrain(0.68);
    scene.lights = BuiltIn::Demo.build(0.01).unwrap().lights;
    let mut views = orbit(&scene, 5, 20.0);
    let size = [400, 300];
    views.iter_mut().for_each(|view| (view.shadow_side, view.effects.bloom) = (256, true));
    let expected = unlimited(&scene, size, &views);
    on_budget(2, |gpus| {
        let mut team = build(gpus, &scene, Split::Auto, size).unwrap();
        assert_eq!((team.plan().split, team.frames_in_flight()), (Split::SortFirst, 3));
        assert_alike(&frames(&mut team, &views), &expected, "crowded");
        assert!(team.frames_in_flight() < 3 && team.plan().split == Split::SortLast);

        views[0].shadow_side = 4096;
        let error = team.render(&views[0]).unwrap_err().to_string();
        assert!(
            error.contains("as an allocation showed") && error.contains("shadow map"),
            "{error}"
        );
    });
}

#[test]
fn a_budget_that_holds_one_shadowed_frame_holds_them_all() {
    let scene = BuiltIn::Lights.build(0.02).unwrap();
    let views = orbit(&scene, 4, 5.0);
    let size = [300, 200];
    let peak = on_budget(1, |gpus| {
        frames(&mut build(gpus, &scene, Split::Single, size).unwrap(), &views[..1]);
        gpus[0].memory_usage().peak_bytes
    });
    on_devices_with(
        &[LAVAPIPE],
        |builder| builder.memory_budget(peak + (1 << 20)),
        |gpus| {
            let mut team = build(gpus, &scene, Split::Single, size).unwrap();
            assert_eq!((frames(&mut team, &views).len(), team.frames_in_flight()), (4, 1));
        },
    );
}

#[test]
fn compressed_textures_take_a_fraction_of_the_memory_and_look_alike() {
    let scene = terrain(1.5);
    let views = orbit(&scene, 1, 0.0);
    let size = [320, 240];
    let compressed = |gpus: &Gpus| {
        let renderer = SceneRenderer::builder(gpus, scene.clone()).compress_textures(true);
        let mut team =
            Team::builder(gpus, renderer.build().unwrap()).size(size[0], size[1]).build().unwrap();
        (frames(&mut team, &views).remove(0), team.renderer().warnings())
    };
    let expected = unlimited(&scene, size, &views).remove(0);
    let (drawn, warnings) = on_budget(1, |gpus| {
        let drawn = compressed(gpus);
        assert!(gpus[0].memory_usage().peak_bytes < BUDGET / 2, "{:?}", gpus[0].memory_usage());
        drawn
    });
    drawn.assert_near(&expected, 24, 0.03, "compressed");
    assert!(drawn != expected && warnings.is_empty());

    let (expanded, warnings) = on_devices(&[SWIFTSHADER], compressed);
    expanded.assert_near(&drawn, 24, 0.05, "expanded");
    assert!(warnings[0].contains("save no memory"), "{warnings:?}");
}
