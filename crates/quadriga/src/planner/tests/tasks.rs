//! Tasks are predicted from their descriptions, whatever they are called.

use super::*;
use crate::planner::sample::PassClass;

/// Two equal GPUs that draw a frame in 100 ms, and one task of which each item takes 40 ms.
fn with_task(task: Task) -> Planner {
    planner(&[1.0; 2], |_, work| work.tasks = vec![load(task, 0.04)])
}

/// All that a ranking says, with each task's name replaced.
fn ranking_with_names(planner: &Planner, goal: Goal, names: &[(&str, &str)]) -> String {
    let text = format!("{:#?}", planner.rank(&Plan::default(), goal).unwrap());
    names.iter().fold(text, |text, (from, to)| text.replace(from, to))
}

#[test]
fn a_task_divides_by_what_it_says() {
    let task = || Task::new("work", 1);
    for (task, by_screen, by_data) in [
        (task(), 50.0 + 40.0, 50.0 + 40.0),
        (task().divides_by_data(), 50.0 + 40.0, 70.0),
        (task().divides_by_screen(), 70.0, 70.0),
    ] {
        let planner = with_task(task);
        assert_takes(&planner, Plan::new(Split::Single), 140.0);
        assert_takes(&planner, Plan::new(Split::SortFirst), by_screen);
        assert_takes(&planner, Plan::new(Split::SortLast), by_data);
        assert_takes(&planner, offloading(Offload::new("work")), 100.0);
    }
}

#[test]
fn only_work_that_divides_by_screen_grows_with_the_picture() {
    let mut lamps = load(Task::new("lamps", 1).divides_by_data().screen_passes(&["mask"]), 0.01);
    lamps.screen_cost = Cost::Scaled(0.02);
    let tasks = vec![lamps, load(Task::new("occlusion", 1).divides_by_screen(), 0.03)];
    let doubled = Workload { size: [10, 10], tasks, ..Workload::default() }.resized([20, 10]).tasks;
    let costs = [&doubled[0].cost, &doubled[0].screen_cost, &doubled[1].cost];
    assert_eq!(costs, [0.01, 0.04, 0.06].map(Cost::Scaled).each_ref());
}

#[test]
fn what_a_task_sends_is_paid_for_when_it_is_offloaded() {
    let task = || Task::new("work", 1).runs_ahead();
    // A million pixels of 80 bits are 10 MB too.
    for task in [task().sends_bytes(10_000_000), task().sends_bits_per_pixel(80)] {
        let planner = planner(&[1.0; 2], |rig, work| {
            for gpu in &mut rig.gpus {
                gpu.rates.bus = 1e9;
                gpu.rates.queues.clear();
            }
            work.tasks = vec![load(task, 0.04)];
        });
        // Downloading the picture takes 4 ms.
        assert_takes(&planner, Plan::new(Split::Single), 140.0 + 4.0);
        assert_takes(&planner, offloading(Offload::new("work")), 100.0 + 4.0 + 10.0);
    }
}

#[test]
fn a_lone_frame_waits_for_a_task_unless_that_runs_ahead_or_is_late() {
    let takes = |task: Task, offload: Offload, milliseconds: f64| {
        let planner = planner(&[1.0; 2], |rig, work| {
            rig.frames_in_flight = Some(1);
            work.tasks = vec![load(task, 0.04)];
        });
        assert_takes(&planner, offloading(offload), milliseconds);
    };
    let task = || Task::new("work", 1);
    let offload = || Offload::new("work");
    takes(task(), offload(), 140.0);
    takes(task(), offload().late(), 140.0);
    takes(task().may_be_late(), offload(), 140.0);
    takes(task().may_be_late(), offload().late(), 100.0);
    takes(task().runs_ahead(), offload(), 100.0);
}

#[test]
fn late_plans_are_listed_only_for_a_task_that_may_be_late() {
    let late_plan = |task: Task| {
        let ranking = with_task(task).rank(&Plan::default(), Goal::Throughput).unwrap();
        ranking.into_iter().find(|prediction| prediction.plan.changes_picture())
    };
    assert!(late_plan(Task::new("mirror", 1)).is_none());
    let reason = late_plan(Task::new("mirror", 1).may_be_late()).unwrap().reason;
    assert!(reason.ends_with("the mirror lags by a frame, so auto never takes it"), "{reason}");
}

#[test]
fn a_helper_holds_the_data_only_for_a_task_that_draws_it() {
    let helper_holds_data = |task: Task| {
        let planner = planner(&[1.0; 2], |_, work| {
            work.data_bytes = 1 << 30;
            work.tasks = vec![load(task, 0.04)];
        });
        planner.predict(&offloading(Offload::new("work"))).unwrap().memory[1] >= 1 << 30
    };
    assert!(helper_holds_data(Task::new("work", 1).divides_by_data()));
    assert!(!helper_holds_data(Task::new("work", 1)));
}

#[test]
fn the_best_count_is_found_for_each_of_several_tasks() {
    let planner = planner(&[1.0; 2], |_, work| {
        work.tasks = ["wind", "rain"].map(|name| load(Task::new(name, 4), 0.01)).into();
    });
    let both = offloading(Offload::new("wind")).offload(Offload::new("rain"));
    let prediction = assert_takes(&planner, both, 100.0);
    assert!(prediction.plan.offloads.iter().all(|offload| offload.count.is_none()));
}

/// Tasks like those of the built-in renderer, under these names.
fn built_in_tasks(
    shadows: &str,
    mask_passes: &'static [&'static str],
    compute: &str,
) -> Vec<TaskLoad> {
    let lights = Task::new(shadows, 4).divides_by_data().screen_passes(mask_passes);
    let lights = lights.sends_bits_per_pixel(4).may_be_late();
    vec![
        TaskLoad { task: lights, cost: Cost::Scaled(0.01), screen_cost: Cost::Scaled(0.002) },
        load(Task::new(compute, 1).sends_bytes(65536).runs_ahead(), 0.03),
    ]
}

#[test]
fn renaming_the_built_in_tasks_and_passes_changes_no_prediction() {
    let planner_with = |change: &dyn Fn(&mut Workload)| {
        planner(&[1.0, 0.5, 0.2], |rig, work| {
            rig.gpus.iter_mut().for_each(|gpu| gpu.rates.bus = 2e9);
            work.post = Some(Post { cost: Cost::Scaled(0.01), ..Post::default() });
            change(work);
        })
    };
    let in_short = planner_with(&|work| {
        let map = Cost::Scaled(0.01);
        work.shadows = Some(Shadows { lights: 4, map, mask: Cost::Scaled(0.002), mask_bits: 4 });
        work.compute = Some(Compute { cost: Cost::Scaled(0.03), output_bytes: 65536 });
    });
    let renamed = planner_with(&|work| work.tasks = built_in_tasks("lamps", &["draw"], "flock"));
    for goal in [Goal::Throughput, Goal::Latency] {
        let expected = ranking_with_names(&in_short, goal, &[]);
        assert!(expected.contains("\"shadows\"") && expected.contains("\"compute\""));
        let names = [("lamps", "shadows"), ("flock", "compute")];
        assert!(ranking_with_names(&renamed, goal, &names) == expected, "{goal:?}");
    }

    // A description also outweighs a name that stands for another task.
    let swapped = planner_with(&|work| work.tasks = built_in_tasks("compute", &["x"], "shadows"));
    let times = |planner: &Planner| {
        let ranking = planner.rank(&Plan::default(), Goal::Throughput).unwrap();
        ranking.iter().map(|prediction| prediction.frame_time).collect::<Vec<_>>()
    };
    assert_eq!(times(&swapped), times(&in_short));
}

#[test]
fn a_pass_is_classed_by_its_tasks_description_and_not_by_its_name() {
    let tasks = built_in_tasks("lamps", &["resolve"], "flock");
    let mut profile = FrameProfile::begin([8, 8]);
    profile.profiler(&mut (), tasks.into_iter().map(|load| load.task).collect());
    let class = |task: &str, pass: &str| profile.class_of(Some(&task.into()), pass);
    assert_eq!(class("lamps", "resolve"), Some(PassClass::TaskScreen("lamps".into())));
    assert_eq!(class("lamps", "shadow mask"), Some(PassClass::Task("lamps".into())));
    assert_eq!(class("flock", "resolve"), Some(PassClass::Task("flock".into())));
    assert_eq!(class("shadows", "shadow mask"), None);
}

#[test]
fn tasks_that_say_nothing_under_the_two_short_names_are_predicted_as_those_fields() {
    let in_short = planner(&[1.0, 0.5], |_, work| {
        work.shadows = Some(Shadows { lights: 2, map: Cost::Scaled(0.01), ..Shadows::default() });
        work.compute = Some(Compute { cost: Cost::Scaled(0.03), output_bytes: 0 });
    });
    let by_name = planner(&[1.0, 0.5], |_, work| {
        work.tasks = vec![load(Task::new("shadows", 2), 0.01), load(Task::new("compute", 1), 0.03)];
    });
    let ranking = |planner| ranking_with_names(planner, Goal::Latency, &[]);
    assert!(ranking(&by_name) == ranking(&in_short));
}

#[test]
fn a_measured_task_fills_a_short_field_only_if_nothing_is_lost() {
    let abbreviated = |tasks: Vec<TaskLoad>| {
        let mut workload = Workload { tasks, ..Workload::default() };
        workload.abbreviate_tasks();
        workload
    };
    let built_in = abbreviated(built_in_tasks("shadows", &["shadow mask"], "compute"));
    assert_eq!(built_in.shadows.map(|shadows| shadows.mask), Some(Cost::Scaled(0.002)));
    assert_eq!(built_in.compute.map(|compute| compute.output_bytes), Some(65536));
    assert!(built_in.tasks.is_empty());

    let swapped = built_in_tasks("compute", &["shadow mask"], "shadows");
    let kept = abbreviated(swapped.clone());
    assert!(kept.shadows.is_none() && kept.compute.is_none() && kept.tasks == swapped);

    assert_eq!(abbreviated(vec![load(Task::new("shadows", 0), 0.0)]), Workload::default());
}
