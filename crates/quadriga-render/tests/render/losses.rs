//! Losing GPUs that hold offloaded tasks, and what those keep from frame to frame.

use quadriga::gpu::{Fault, LinkChoice};
use quadriga::{Offload, Plan, Split, Task};
use quadriga_render::SceneRenderer;
use quadriga_scene::BuiltIn;
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::*;

const FRAMES: u32 = 6;

/// Loses the helper of a pair, and then the primary of the next pair.
fn lose_each_in_turn(built_in: BuiltIn, split: Split, offload: Offload, seed: u64) {
    let scene = built_in.build(0.03).unwrap();
    let mut random = fastrand::Rng::with_seed(seed);
    let mut views = orbit(&scene, FRAMES, 5.0);
    for view in &mut views {
        view.time_step = 1.0;
        view.shadow_side = 128;
        view.effects.bloom = offload.task == Task::POST;
    }
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, scene, [96, 64], LinkChoice::Auto);
        let on = |pair: [usize; 2], offload: Offload| {
            let mut plan = Plan::new(split).offload(offload);
            plan.gpus = Some(pair.into_iter().collect());
            plan
        };
        // Every light is late or none is, so a frame is one of these two.
        let on_time = draw(&mut team, &Plan::new(Split::Single), &views);
        let late = offload.late.then(|| draw(&mut team, &on([0, 1], offload.clone()), &views));
        assert!(late.as_ref() != Some(&on_time) && on_time[0] != on_time[1]);

        for (pair, lost_gpu) in [([0, 1], 1), ([0, 2], 0)] {
            team.set_plan(on(pair, offload.clone())).unwrap();
            let mut number = team.render(&views[0]).unwrap().number();
            let fault = [Fault::Loss, Fault::Hang][random.usize(0..2)];
            let moment = random.u32(0..20);
            gpus[lost_gpu].inject_fault(fault, moment);
            let what = format!("{offload} with {fault:?} of GPU {lost_gpu} after {moment} calls");
            for (frame, nth) in team.frames(views[1..].iter().copied()).zip(1..) {
                let frame = frame.unwrap_or_else(|error| panic!("{what}: {error}"));
                number += 1;
                assert_eq!(frame.number(), number, "{what}");
                let drawn = picture(&frame);
                if late.as_ref().is_none_or(|late| late[nth] != drawn) {
                    drawn.assert_same(&on_time[nth], &format!("{what} frame {nth}"));
                }
            }
            assert!(gpus[lost_gpu].is_lost() && team.take_warnings().len() == 1, "{what}");
            assert_eq!(team.render(&views[0]).unwrap().number(), number + 1, "{what}");
        }
    });
}

#[test]
fn shadows_survive_a_loss() {
    lose_each_in_turn(BuiltIn::Lights, Split::SortFirst, Offload::new(SceneRenderer::SHADOWS), 1);
}

#[test]
fn late_shadows_survive_a_loss() {
    let late = Offload::new(SceneRenderer::SHADOWS).count(4).late();
    lose_each_in_turn(BuiltIn::Lights, Split::Single, late, 2);
}

#[test]
fn post_processing_survives_a_loss() {
    lose_each_in_turn(BuiltIn::Lights, Split::Single, Offload::new(Task::POST), 3);
}

#[test]
fn a_simulation_survives_a_loss() {
    lose_each_in_turn(BuiltIn::Swarm, Split::Single, Offload::new(SceneRenderer::COMPUTE), 4);
}
