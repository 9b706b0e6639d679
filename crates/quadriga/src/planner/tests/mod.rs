//! The cost model on described machines, against what can be worked out on paper.

mod splits;
mod tasks;

use quadriga_gpu::GpuMask;

use super::*;
use crate::{Offload, Plan, Split, Task};

/// GPUs of these speeds, with links and a CPU that cost next to nothing.
fn planner(speeds: &[f64], change: impl FnOnce(&mut Rig, &mut Workload)) -> Planner {
    let gpu = |&speed: &f64| {
        let mut gpu =
            RigGpu { geometry: speed, pixels: speed, compute: speed, ..RigGpu::default() };
        gpu.rates.bus = 1e13;
        gpu.rates.memory = 1e13;
        gpu.rates.latency = 0.0;
        gpu
    };
    let mut rig = Rig { gpus: speeds.iter().map(gpu).collect(), ..Rig::default() };
    let mut work = Workload { size: [1000, 1000], fill: Cost::Scaled(0.1), ..Workload::default() };
    work.repeated_by_screen = 0.0;
    work.repeated_by_data = 0.0;
    work.build = 0.0;
    work.build_per_part = 0.0;
    work.record = 0.0;
    change(&mut rig, &mut work);
    Planner::new(rig, work).unwrap()
}

fn load(task: Task, seconds: f64) -> TaskLoad {
    TaskLoad::new(task, Cost::Scaled(seconds))
}

fn offloading(offload: Offload) -> Plan {
    Plan::new(Split::Single).offload(offload)
}

fn best(planner: &Planner, goal: Goal) -> Prediction {
    let ranking = planner.rank(&Plan::default(), goal).unwrap();
    ranking.into_iter().find(|prediction| !prediction.plan.changes_picture()).unwrap()
}

#[track_caller]
fn assert_takes(planner: &Planner, plan: Plan, milliseconds: f64) -> Prediction {
    let prediction = planner.predict(&plan).unwrap();
    let found = prediction.frame_time * 1000.0;
    assert!((found / milliseconds - 1.0).abs() < 0.025, "{found} ms for {plan:?}");
    prediction
}

#[test]
fn every_split_adds_up_the_speeds_when_nothing_is_repeated() {
    let planner = planner(&[1.0, 0.5, 2.0, 0.5], |_, _| {});
    for split in [Split::SortFirst, Split::SortLast, Split::Alternate, Split::Hybrid] {
        let prediction = assert_takes(&planner, Plan::new(split), 25.0);
        assert!(
            (prediction.shares[2] - 0.5).abs() < 0.01 && (prediction.speed_up - 2.0).abs() < 0.05
        );
    }
    assert_takes(&planner, Plan { samples: 8, ..Plan::new(Split::Subpixel) }, 200.0);
    assert_takes(
        &planner,
        Plan { shares: Some(vec![1.0; 4]), ..Plan::new(Split::SortFirst) },
        50.0,
    );
}

#[test]
fn what_does_not_divide_is_repeated_or_stays_on_the_primary() {
    let planner = planner(&[1.0; 2], |_, work| {
        work.repeated_by_screen = 0.6;
        work.repeated_by_data = 0.2;
        work.shading = Cost::Scaled(0.04);
    });
    assert_takes(&planner, Plan::new(Split::SortFirst), 80.0 + 20.0);
    let by_data = assert_takes(&planner, Plan::new(Split::SortLast), (120.0 + 40.0) / 2.0);
    assert!((by_data.shares[0] - 0.25).abs() < 0.01);
    assert_eq!(best(&planner, Goal::Throughput).plan.split, Split::Alternate);
    assert_eq!(best(&planner, Goal::Latency).plan.split, Split::SortLast);
}

#[test]
fn a_slow_gpu_is_dropped_wherever_it_stands_and_the_reason_names_it() {
    let planner = planner(&[0.02, 1.0, 1.0], |_, work| {
        work.repeated_by_screen = 0.04;
        work.repeated_by_data = 0.04;
    });
    for goal in [Goal::Throughput, Goal::Latency] {
        assert_eq!(best(&planner, goal).plan.mask(), GpuMask::from_iter([1, 2]));
    }
    let reason = planner.predict(&Plan::new(Split::SortFirst)).unwrap().reason;
    assert!(
        reason.starts_with("the first GPU would finish 1") && reason.contains("ms late: its part"),
        "{reason}"
    );
}

#[test]
fn an_offload_pays_only_if_its_bytes_cost_less_than_its_work() {
    let post = Plan::new(Split::Single).offload(Offload::new("post"));
    let with_bus = |bus: f64| {
        planner(&[1.0, 0.5], |rig, work| {
            for gpu in &mut rig.gpus {
                gpu.rates.bus = bus;
                gpu.rates.queues.clear();
            }
            work.post = Some(Post { cost: Cost::Scaled(0.02), input_bytes: 12, ..Post::default() });
        })
    };
    assert!(assert_takes(&with_bus(12e9), post.clone(), 100.0 + 1.0).speed_up > 1.15);
    let slow = assert_takes(&with_bus(0.3e9), post, 100.0 + 40.0);
    assert_eq!(slow.reason, "transfers would cost 27 ms to save 20 ms of work");
}

#[test]
fn lights_are_assigned_by_speed_and_tasks_that_help_are_combined() {
    let planner = planner(&[1.0; 2], |_, work| {
        work.repeated_by_screen = 1.0;
        work.repeated_by_data = 1.0;
        work.shadows = Some(Shadows { lights: 4, map: Cost::Scaled(0.02), ..Shadows::default() });
        work.compute = Some(Compute { cost: Cost::Scaled(0.02), output_bytes: 1000 });
    });
    assert_takes(&planner, Plan::new(Split::SortFirst), 200.0);
    assert_takes(&planner, offloading(Offload::new("shadows").count(1)), 180.0);
    assert_takes(&planner, offloading(Offload::new("shadows")), 120.0);
    let chosen = best(&planner, Goal::Latency);
    let names: Vec<String> = chosen.plan.offloads.iter().map(Offload::to_string).collect();
    assert_eq!(names, ["shadows=4", "compute"]);
    assert_takes(&planner, chosen.plan, 100.0);
}

#[test]
fn data_too_large_for_one_gpu_is_shared_out_by_the_room_on_each() {
    let planner = planner(&[1.0; 2], |rig, work| {
        rig.gpus[0].memory = Some(8 << 30);
        rig.gpus[1].memory = Some(3 << 30);
        work.data_bytes = 10 << 30;
    });
    let ranking = planner.rank(&Plan::default(), Goal::Throughput).unwrap();
    assert!(ranking[0].fits && ranking[0].plan.split == Split::SortLast && !ranking[1].fits);
    assert!((0.7..0.72).contains(&ranking[0].shares[0]));
    assert!(ranking[1].reason.starts_with("the first GPU would need 10.0 GiB, and has 8.0 GiB"));
}

#[test]
fn thirty_two_gpus_are_ranked_from_few_plans_until_the_cpu_sets_the_pace() {
    let planner = planner(&[1.0; 32], |_, work| work.build = 0.01);
    let ranking = planner.rank(&Plan::default(), Goal::Throughput).unwrap();
    assert!(ranking.len() < 50 && ranking.iter().any(|other| other.plan.mask().len() == 32));
    assert_eq!(ranking[0].plan.mask().len(), 12);
    assert!(ranking[0].reason.contains("the CPU needs 10 ms"), "{}", ranking[0].reason);
}

#[test]
fn a_later_timing_rescales_one_gpu() {
    let mut planner = planner(&[1.0; 2], |_, work| work.fill = Cost::Measured(vec![0.1, 0.1]));
    planner.calibrate(1, 1, 0.3).unwrap();
    assert_takes(&planner, Plan::new(Split::SortFirst), 75.0);
    assert!(planner.calibrate(2, 1, 0.3).is_err() && planner.calibrate(0, 1, f64::NAN).is_err());
}

#[test]
fn senseless_descriptions_are_refused_and_extreme_ones_ranked() {
    type Change = fn(&mut Rig, &mut Workload);
    let faults: [(Change, &str); 9] = [
        (|rig, _| rig.gpus.clear(), "from 1 to 32 GPUs"),
        (|rig, _| rig.gpus[1].rates.bus = 0.0, "GPU 1"),
        (|_, work| work.fill = Cost::Scaled(f64::NAN), "times"),
        (|_, work| work.fill = Cost::Measured(vec![1.0]), "each GPU"),
        (|_, work| work.shown_on = Some(2), "shown"),
        (|_, work| work.tasks = vec![load(Task::new("wind", 1), -1.0)], "times"),
        (|_, work| work.tasks = vec![load(Task::new("wind", 1), 0.1); 2], "a name of its own"),
        (|_, work| work.tasks = vec![load(Task::new(Task::POST, 1), 0.1)], "a name of its own"),
        (|_, work| work.tasks = vec![load(Task::new("wind", usize::MAX), 0.1)], "at most"),
    ];
    for (change, cause) in faults {
        let sound = planner(&[1.0; 2], |_, _| {});
        let mut rig = sound.rig().clone();
        let mut workload = sound.workload().clone();
        change(&mut rig, &mut workload);
        assert!(Planner::new(rig, workload).unwrap_err().to_string().contains(cause));
    }

    let mut random = fastrand::Rng::with_seed(7);
    for round in 0..25 {
        let speeds: Vec<f64> =
            (0..random.usize(1..6)).map(|_| 10f64.powi(random.i32(-6..3))).collect();
        let planner = planner(&speeds, |_, work| {
            let mut cost = || Cost::Scaled(random.choice([0.0, 1e-6, 0.01, 100.0]).unwrap());
            work.fill = cost();
            work.shading = cost();
            work.shadows = Some(Shadows { lights: 3, map: cost(), mask: cost(), mask_bits: 1 });
            work.compute = Some(Compute { cost: cost(), output_bytes: 0 });
            let tasks = [
                Task::new("plain", 2),
                Task::new("by data", 1).divides_by_data().sends_bits_per_pixel(1).runs_ahead(),
                Task::new("by screen", 2).divides_by_screen().sends_bytes(9).may_be_late(),
                Task::new("both", 1).screen_passes(&["last"]).runs_ahead(),
            ];
            let task = tasks[round % tasks.len()].clone();
            work.tasks = vec![TaskLoad { task, cost: cost(), screen_cost: cost() }];
            work.post = Some(Post {
                cost: cost(),
                input_bytes: random.u32(1..50),
                reach: random.u32(..9),
                border_cost: 1.0,
            });
            work.size = [random.u32(1..9), random.u32(1..9)];
            work.covered = random.u8(..2).into();
            work.shown_on = random.bool().then_some(0);
        });
        for prediction in
            planner.rank(&Plan { samples: 2, ..Plan::default() }, Goal::Latency).unwrap()
        {
            assert!(prediction.frame_time.is_normal() && prediction.latency.is_finite());
        }
    }
}
