//! Splits that are written outside the library, with only its public API.

#[path = "../../examples/own_split/rings.rs"]
pub mod rings;

use std::sync::atomic::{AtomicBool, Ordering};

use quadriga::gpu::{Fault, GpuMask, LinkChoice, Rect};
use quadriga::graph::Region;
use quadriga::planner::{Cost, Planner, Rig, RigGpu, Workload};
use quadriga::split::{
    Assigner, Assignment, Candidate, Load, Participants, PlanningContext, RegionAssignment, Setup,
    Strategy,
};
use quadriga::{Error, Goal, Plan, Result, Split, Team};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::{Columns, assert_painted, team};
use rings::Rings;

/// The seconds that two GPUs take in the first and the last of 40 frames, and their last shares.
struct Balance {
    first: [f64; 2],
    last: [f64; 2],
    shares: Vec<f64>,
}

/// Balances rings with no GPU, where `cost` gives the seconds that a GPU takes for a region.
fn balance(cost: impl Fn(usize, &Region) -> f64) -> Balance {
    let mut assigner = Rings.start(Setup::new(Participants::alike(2)));
    let mut times = Vec::new();
    for _ in 0..40 {
        let assignment = assigner.assign([640, 400]);
        let seconds = [0, 1].map(|gpu| cost(gpu, &assignment.regions()[gpu].region));
        assigner.learn(&assignment, &seconds.map(Load::of_work));
        times.push(seconds);
    }
    Balance {
        first: times[0],
        last: times[39],
        shares: assigner.assign([640, 400]).shares().into(),
    }
}

#[test]
fn rings_follow_the_speeds_of_the_gpus() {
    let Balance { shares, .. } = balance(|gpu, region| [3e-7, 1e-7][gpu] * region.area() as f64);
    assert!((shares[0] - 0.25).abs() < 0.01, "{shares:?}");
}

#[test]
fn the_inner_ring_shrinks_where_the_middle_is_costly() {
    let middle = Region::from(Rect::new(200, 80, 240, 240));
    let Balance { first, last, shares } = balance(|_, region| {
        1e-7 * (region.area() + 9 * region.intersection(&middle).area()) as f64
    });
    assert!(first[0] > 4.0 * first[1], "{first:?}");
    assert!((last[0] / last[1] - 1.0).abs() < 0.05, "{last:?}");
    assert!(shares[0] < 0.2, "{shares:?}");
}

#[test]
fn rings_give_one_gpus_picture_with_any_shares_and_samples() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        for samples in [1, 3] {
            let mut plan = Plan::new(Split::Single);
            plan.samples = samples;
            team.set_plan(plan.clone()).unwrap();
            let alone = team.render(&7).unwrap();
            for shares in [None, Some(vec![1.0, 5.0, 2.0]), Some(vec![0.0, 1.0, 1.0])] {
                plan.shares = shares;
                team.set_plan(plan.clone().with_strategy(&Rings)).unwrap();
                for frame in team.frames([7; 6]) {
                    assert!(frame.unwrap().pixels() == alone.pixels(), "{plan:?}");
                }
            }
        }
    });
}

#[test]
fn rings_go_on_when_a_gpu_is_lost() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        team.set_plan(Plan::from_strategy(&Rings)).unwrap();
        let frame = team.render(&0).unwrap();
        let painters = frame.timings().spans.iter().filter(|span| &*span.name == "paint");
        assert_eq!(painters.map(|span| span.gpu).collect::<GpuMask>(), gpus.mask());

        gpus[0].inject_fault(Fault::Loss, 0);
        let frames: Vec<_> = team.frames(0..8).map(Result::unwrap).collect();
        assert_eq!(frames.len(), 8);
        for (frame, number) in frames.iter().zip(0..) {
            assert_painted(frame, number, 255, "rings after a loss");
        }
        assert_eq!(team.take_warnings().len(), 1);
        assert_eq!(team.plan().to_string(), "rings on GPUs 1 and 2");
    });
}

#[test]
fn the_planner_predicts_rings_once_it_is_told_of_them() {
    let mut rig = Rig::default();
    rig.gpus = vec![RigGpu::default(); 2];
    let mut workload = Workload::default();
    workload.fill = Cost::Scaled(0.040);
    let planner = Planner::new(rig, workload).unwrap();
    let speed_up = |planner: &Planner| {
        let ranking = planner.rank(&Plan::default(), Goal::Throughput).unwrap();
        ranking.iter().find(|it| it.plan.strategy().name() == "rings").map(|it| it.speed_up)
    };
    assert_eq!(speed_up(&planner), None);
    assert!(speed_up(&planner.consider(&Rings)).unwrap() > 1.5);
}

/// Rings that note whether a planner has asked for their candidates.
struct WatchedRings {
    was_asked: AtomicBool,
}

impl Strategy for WatchedRings {
    fn name(&self) -> &'static str {
        Rings.name()
    }

    fn summary(&self) -> &'static str {
        Rings.summary()
    }

    fn start(&self, setup: Setup) -> Box<dyn Assigner> {
        Rings.start(setup)
    }

    fn candidates(&self, context: &PlanningContext<'_>) -> Vec<Candidate> {
        self.was_asked.store(true, Ordering::Relaxed);
        Rings.candidates(context)
    }
}

#[test]
fn auto_weighs_a_split_that_the_builder_names() {
    static WATCHED: WatchedRings = WatchedRings { was_asked: AtomicBool::new(false) };
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let builder = Team::builder(gpus, Columns::new(gpus)).size(70, 66);
        let mut team = builder.consider(&WATCHED).build().unwrap();
        let views = (0..100_000).take_while(|_| !WATCHED.was_asked.load(Ordering::Relaxed));
        for (frame, number) in team.frames(views.map(|number| number % 256)).zip(0..) {
            assert_painted(&frame.unwrap(), number % 256, 255, "auto with rings");
        }
        assert!(WATCHED.was_asked.load(Ordering::Relaxed));
    });
}

/// Gives the whole picture to every GPU.
struct Overlapping;

impl Strategy for Overlapping {
    fn name(&self) -> &'static str {
        "overlapping"
    }

    fn summary(&self) -> &'static str {
        "Each GPU draws everything"
    }

    fn start(&self, setup: Setup) -> Box<dyn Assigner> {
        Box::new(OverlappingAssigner(setup.participants))
    }
}

struct OverlappingAssigner(Participants);

impl Assigner for OverlappingAssigner {
    fn assign(&mut self, [width, height]: [u32; 2]) -> Assignment {
        let whole = |&gpu| RegionAssignment::on_gpu(Rect::sized(width, height).into(), gpu, 1);
        Assignment::new(self.0.gpus().iter().map(whole).collect(), Vec::new())
    }
}

#[test]
fn a_faulty_split_is_an_error_that_names_it_and_leaves_the_team_working() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        let mut plan = Plan::from_strategy(&Overlapping);
        team.set_plan(plan.clone()).unwrap();
        assert_eq!(
            team.render(&1).unwrap_err().to_string(),
            "the split \"overlapping\" assigned regions that overlap at pixel (0, 0)"
        );
        assert!(matches!(team.set_plan(Plan::new(Split::Custom)), Err(Error::Setting(_))));

        plan.split = Split::SortLast;
        team.set_plan(plan).unwrap();
        assert_eq!(team.plan().strategy().name(), "sort-last");
        assert_painted(&team.render(&2).unwrap(), 2, 255, "after a faulty split");
    });
}
