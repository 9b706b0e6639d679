//! The built-in splits, and what they send between GPUs.

use quadriga::gpu::{GpuMask, LinkChoice};
use quadriga::{Plan, Split};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::{SPLITS, assert_painted, plan, team};

#[test]
fn frame_k_holds_only_frame_ks_parts_in_every_split() {
    for link in [LinkChoice::Shared, LinkChoice::Staged] {
        on_devices(&[LAVAPIPE, SWIFTSHADER, LAVAPIPE], |gpus| {
            let mut team = team(gpus, link);
            let mut expected_number = 0;
            for split in SPLITS {
                team.set_plan(Plan::new(split)).unwrap();
                for (frame, number) in team.frames(0..12).zip(0..) {
                    let frame = frame.unwrap();
                    assert_eq!(frame.number(), expected_number);
                    assert_painted(&frame, number, 255, &format!("{split} {link:?} {number}"));
                    assert!((frame.shares().iter().sum::<f64>() - 1.0).abs() < 1e-9);
                    expected_number += 1;
                }
            }
            assert_eq!(expected_number, 72);
        });
    }
}

#[test]
fn every_colour_survives_compositing_on_both_drivers() {
    for names in [[LAVAPIPE, SWIFTSHADER], [SWIFTSHADER, LAVAPIPE]] {
        on_devices(&names, |gpus| {
            let mut team = team(gpus, LinkChoice::Auto);
            team.set_plan(plan(Split::SortLast, |plan| plan.shares = Some(vec![0.0, 1.0])))
                .unwrap();
            assert_painted(&team.render(&7).unwrap(), 7, 255, names[0]);
        });
    }
}

#[test]
fn samples_are_averaged_in_linear_light_by_every_split() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        // One sample in n is white: 1/3 and 1/4 of the light are these in sRGB.
        for (samples, blue) in [(3, 156), (4, 137)] {
            for split in SPLITS {
                team.set_plan(plan(split, |plan| plan.samples = samples)).unwrap();
                for (frame, number) in team.frames(0..4).zip(0..) {
                    assert_painted(
                        &frame.unwrap(),
                        number,
                        blue,
                        &format!("{split} {samples} samples"),
                    );
                }
            }
        }
    });
}

#[test]
fn thirty_two_gpus_each_draw_their_share() {
    on_devices(&[LAVAPIPE; 32], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        for split in [Split::SortFirst, Split::SortLast, Split::Hybrid] {
            team.set_plan(plan(split, |plan| plan.shares = Some(vec![1.0; 32]))).unwrap();
            let frame = team.render(&3).unwrap();
            assert_painted(&frame, 3, 255, &format!("{split} on 32"));
            let painters = frame.timings().spans.iter().filter(|span| &*span.name == "paint");
            assert_eq!(painters.map(|span| span.gpu).collect::<GpuMask>(), gpus.mask());
        }
    });
}

#[test]
fn only_what_was_drawn_crosses_a_link_and_a_shared_one_needs_no_copy() {
    for (link, copies) in [(LinkChoice::Shared, 0), (LinkChoice::Staged, 1)] {
        on_devices(&[LAVAPIPE; 2], |gpus| {
            let mut team = team(gpus, link);
            team.resize(128, 10).unwrap();
            team.set_plan(plan(Split::SortLast, |plan| plan.shares = Some(vec![3.0, 1.0])))
                .unwrap();
            let frame = team.render(&0).unwrap();
            let between = frame.timings().traffic.iter().filter(|traffic| traffic.to.is_some());
            let moved =
                between.fold([0, 0], |[all, cpu], t| [all + t.bytes, cpu + t.copied_by_cpu]);
            assert_eq!(moved, [32 * 10 * 8, 32 * 10 * 8 * copies]);

            team.set_plan(Plan::new(Split::SortFirst)).unwrap();
            assert!(team.render(&0).unwrap().timings().traffic.iter().all(|t| t.to.is_none()));
        });
    }
}
