//! Every offload with every split, against one GPU.

use quadriga::gpu::LinkChoice;
use quadriga::{Frame, Offload, Plan, Split, Task, Tiling};
use quadriga_render::{Pipeline, SceneRenderer, SceneTask, View};
use quadriga_scene::{BuiltIn, Scene};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::*;

const SIZE: [u32; 2] = [203, 131];
const SPLITS: [Split; 6] = [
    Split::Single,
    Split::SortFirst,
    Split::SortLast,
    Split::Alternate,
    Split::Hybrid,
    Split::Subpixel,
];

fn shadows() -> Offload {
    Offload::new(SceneRenderer::SHADOWS)
}

fn views(scene: &Scene, change: impl Fn(&mut View)) -> Vec<View> {
    let mut views = orbit(scene, 3, 7.0);
    for view in &mut views {
        view.time /= 2.0;
        view.time_step = 0.5;
        view.shadow_side = 512;
        change(view);
    }
    views
}

/// Compares one GPU with each split, and with checkered tiles, under each set of offloads.
fn assert_plans_agree(
    scene: Scene,
    views: &[View],
    samples: u32,
    offloads: &[&[Offload]],
    what: &str,
) {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, scene, SIZE, LinkChoice::Auto);
        let mut single = Plan::new(Split::Single);
        single.samples = samples;
        let expected = draw(&mut team, &single, views);
        assert!(expected[0] != expected[1]);
        let tilings = SPLITS.map(|split| (split, Tiling::Bands));
        for (split, tiling) in tilings.into_iter().chain([(Split::SortFirst, Tiling::Checker)]) {
            for offloads in offloads {
                let mut plan = single.clone();
                plan.split = split;
                plan.tiling = tiling;
                plan.offloads = offloads.to_vec();
                let what = format!("{what} {split} {tiling} {}", offloads.len());
                assert_alike(&draw(&mut team, &plan, views), &expected, &what);
            }
        }
    });
}

#[test]
fn shadows_of_moving_lights_are_the_same_wherever_they_are_made() {
    for pipeline in [Pipeline::Deferred, Pipeline::Forward] {
        let scene = BuiltIn::Lights.build(0.05).unwrap();
        let views = views(&scene, |view| view.pipeline = pipeline);
        let offload = if pipeline == Pipeline::Forward { shadows().count(3) } else { shadows() };
        assert_plans_agree(scene, &views, 1, &[&[], &[offload]], "lights");
    }
}

#[test]
fn late_shadows_of_still_lights_transparency_and_every_effect_leave_no_seam() {
    let scene = BuiltIn::Glass.build(0.05).unwrap();
    let views = views(&scene, |View { effects, exposure, .. }| {
        effects.bloom = true;
        effects.depth_of_field = true;
        effects.fxaa = true;
        effects.outline = true;
        *exposure = 1.5;
    });
    let both = [shadows().late(), Offload::new(Task::POST)];
    assert_plans_agree(scene, &views, 2, &[&[], &both], "glass");
}

#[test]
fn a_swarm_is_the_same_wherever_and_whenever_it_is_stepped() {
    let mut scene = BuiltIn::Swarm.build(0.1).unwrap();
    scene.lights = BuiltIn::Glass.build(0.01).unwrap().lights;
    let mut views = views(&scene, |_| {});
    // The second frame's step is made ahead, and the third's is not the one that was expected.
    views[2].time = 9.0;
    let compute = Offload::new(SceneRenderer::COMPUTE);
    assert_plans_agree(scene, &views, 1, &[&[], &[compute, shadows()]], "swarm");
}

#[test]
fn forward_equals_deferred() {
    for built_in in [BuiltIn::Demo, BuiltIn::Lights, BuiltIn::Glass, BuiltIn::Swarm, BuiltIn::Scan]
    {
        let scene = built_in.build(0.05).unwrap();
        let [forward, deferred] = [Pipeline::Forward, Pipeline::Deferred]
            .map(|pipeline| views(&scene, |view| view.pipeline = pipeline));
        on_devices(&[LAVAPIPE], |gpus| {
            let mut team = team(gpus, scene, ODD_SIZE, LinkChoice::Auto);
            let plan = Plan::default();
            let expected = draw(&mut team, &plan, &forward);
            assert_alike(&draw(&mut team, &plan, &deferred), &expected, built_in.name());
        });
    }
}

/// The GPU of each pass with this name, in order of the GPUs.
fn gpus_of_pass(frame: &Frame, pass: &str) -> Vec<usize> {
    let spans = frame.timings().spans.iter().filter(|span| &*span.name == pass);
    let mut gpus: Vec<usize> = spans.map(|span| span.gpu).collect();
    gpus.sort_unstable();
    gpus
}

fn bytes(frame: &Frame, from: usize, to: Option<usize>) -> u64 {
    let traffic = frame.timings().traffic.iter().filter(|link| (link.from, link.to) == (from, to));
    traffic.map(|link| link.bytes).sum()
}

#[test]
fn each_task_runs_once_where_the_plan_puts_it_and_sends_no_more_than_it_must() {
    const PIXELS: u64 = 256 * 128;
    let scene = BuiltIn::Lights.build(0.05).unwrap();
    let mut view = views(&scene, |_| {})[0];
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, scene, [256, 128], LinkChoice::Auto);
        let mut frame = |mut plan: Plan, seconds: f64, bloom: bool| {
            plan.shares = Some(vec![3.0, 1.0]);
            team.set_plan(plan).unwrap();
            view.time += seconds;
            view.effects.bloom = bloom;
            team.render(&view).unwrap()
        };
        let faces =
            |gpus: &[usize]| -> Vec<usize> { gpus.iter().flat_map(|&gpu| [gpu; 6]).collect() };

        let three = frame(Plan::new(Split::Single).offload(shadows().count(3)), 1.0, false);
        assert_eq!(gpus_of_pass(&three, "shadow map"), faces(&[0, 1, 1, 1]));
        assert_eq!(
            [bytes(&three, 1, Some(0)), bytes(&three, 0, Some(1))],
            [3 * PIXELS / 2, 4 * PIXELS]
        );
        let still = frame(Plan::new(Split::Single).offload(shadows().count(3)), 0.0, false);
        assert_eq!(
            (gpus_of_pass(&still, "shadow map"), gpus_of_pass(&still, "shadow mask")),
            (vec![], vec![0, 1, 1, 1])
        );

        assert_eq!(
            gpus_of_pass(&frame(Plan::new(Split::SortFirst), 1.0, false), "shadow map").len(),
            48
        );
        let shared = frame(Plan::new(Split::SortFirst).offload(shadows()), 1.0, false);
        assert_eq!(gpus_of_pass(&shared, "shadow map"), faces(&[0, 0, 1, 1]));
        // Each gets two masks of its own region, and the other's depth.
        let large = PIXELS * 3 / 4;
        let small = PIXELS / 4;
        assert_eq!(
            [bytes(&shared, 1, Some(0)), bytes(&shared, 0, Some(1))],
            [large + 4 * small, small + 4 * large]
        );

        let post = frame(Plan::new(Split::Single).offload(Offload::new(Task::POST)), 0.0, true);
        assert_eq!(gpus_of_pass(&post, "tone map"), [1]);
        assert_eq!(
            [bytes(&post, 0, Some(1)), bytes(&post, 1, None), bytes(&post, 0, None)],
            [8 * PIXELS, 4 * PIXELS, 0]
        );
    });
}

#[test]
fn an_offloaded_step_is_made_a_frame_ahead_and_only_once() {
    let scene = BuiltIn::Swarm.build(0.1).unwrap();
    let views = views(&scene, |_| {});
    let passes = scene.swarm.as_ref().unwrap().iterations as usize + 1;
    for devices in [&[LAVAPIPE; 2][..], &[LAVAPIPE]] {
        on_devices(devices, |gpus| {
            let mut team = team(gpus, scene.clone(), SIZE, LinkChoice::Auto);
            team.set_plan(Plan::new(Split::Single).offload(Offload::new(SceneRenderer::COMPUTE)))
                .unwrap();
            let frames: Vec<Frame> = views.iter().map(|view| team.render(view).unwrap()).collect();
            for frame in &frames {
                assert_eq!(gpus_of_pass(frame, "simulate"), vec![gpus.len() - 1; passes]);
            }
            // A frame for a time that was not expected also gets the step that was.
            let mut surprise = views[2];
            surprise.time = 7.0;
            assert_eq!(
                gpus_of_pass(&team.render(&surprise).unwrap(), "simulate").len(),
                2 * passes
            );
        });
    }
}

#[test]
fn each_listed_task_has_work_to_move_in_its_example() {
    for task in SceneTask::ALL {
        let scene = task.example_scene.build(0.02).unwrap();
        let view = views(&scene, |view| task.enable_in(view))[0];
        on_devices(&[LAVAPIPE; 2], |gpus| {
            let mut team = team(gpus, scene, [64, 48], LinkChoice::Auto);
            let mut plan = Plan::new(Split::Single).offload(Offload::new(task.name));
            plan.primary = Some(0);
            team.set_plan(plan).unwrap();
            let frame = team.render(&view).unwrap();
            assert!(frame.timings().spans.iter().any(|span| span.gpu == 1), "{}", task.name);
        });
    }
}
