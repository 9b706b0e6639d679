//! Frames in flight, and what may change while they are.

use quadriga::gpu::{GpuMask, LinkChoice};
use quadriga::{Plan, Result, Split, Team, Tiling};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::{Columns, SPLITS, assert_painted, plan, team};

#[test]
fn plans_and_sizes_change_while_frames_are_in_flight() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        let mut random = fastrand::Rng::with_seed(5);
        let sizes: Vec<[u32; 2]> =
            (0..60).map(|_| [random.u32(1..200), random.u32(1..100)]).collect();
        for (number, &[width, height]) in (0..).zip(&sizes) {
            let mut plan = Plan::new(random.choice(SPLITS).unwrap());
            plan.tiling = random.choice([Tiling::Bands, Tiling::Grid, Tiling::Checker]).unwrap();
            plan.gpus = Some(GpuMask::from_bits(random.u32(1..8)));
            team.set_plan(plan).unwrap();
            team.resize(width, height).unwrap();
            team.submit(&number).unwrap();
        }
        assert_eq!(team.render(&200).unwrap().number(), 60);
        for (number, size) in (0..).zip(sizes) {
            let frame = team.next_frame().unwrap().unwrap();
            assert_eq!(frame.size(), size);
            assert_painted(&frame, number, 255, &format!("changing {number}"));
        }
        assert!(team.next_frame().unwrap().is_none());
    });
}

#[test]
fn with_one_frame_in_flight_no_frame_starts_before_the_last_has_ended() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        for (in_flight, overlaps) in [(1, false), (3, true)] {
            let mut team = Team::builder(gpus, Columns::new(gpus))
                .frames_in_flight(in_flight)
                .build()
                .unwrap();
            let mut frames = team.frames(0..3);
            let _first = frames.next().unwrap().unwrap();
            let delivered = std::time::Instant::now();
            assert_eq!(frames.next().unwrap().unwrap().timings().submitted < delivered, overlaps);
        }
    });
}

#[test]
fn steady_frames_need_no_more_memory() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        team.set_plan(plan(Split::SortLast, |plan| plan.shares = Some(vec![1.0, 1.0]))).unwrap();
        let mut peak_after = |frames| {
            assert_eq!(team.frames(0..frames).filter(Result::is_ok).count(), frames as usize);
            gpus[0].memory_usage().peak_bytes
        };
        // One more command buffer may be needed when frames happen to overlap more.
        assert!(peak_after(20) + 100_000 > peak_after(200));
    });
}

#[test]
fn what_a_frame_reads_back_comes_with_it() {
    on_devices(&[LAVAPIPE], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        let mut readback = None;
        team.submit_with(&4, |graph, portions| {
            readback = Some(graph.read_back(portions[0].color));
            Ok(())
        })
        .unwrap();
        let mut frame = team.next_frame().unwrap().unwrap();
        assert_eq!(frame.take(readback.unwrap()).unwrap()[4..8], [1, 4, 255, 255]);
        assert!(frame.write_png(Vec::new()).unwrap_err().to_string().contains("no pixels"));
    });
}

#[test]
fn a_refused_plan_or_view_leaves_the_team_working() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        assert!(team.set_plan(plan(Split::SortLast, |plan| plan.samples = 0)).is_err());
        assert!(team.resize(0, 5).unwrap_err().to_string().contains("0×5"));
        assert_eq!(team.render(&256).unwrap_err().to_string(), "the number does not fit");
        assert_eq!(team.plan().split, Split::SortFirst);
        assert_painted(&team.render(&9).unwrap(), 9, 255, "after errors");
    });
}
