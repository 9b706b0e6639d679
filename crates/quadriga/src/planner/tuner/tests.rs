//! The state machine against made-up GPUs, whose speeds drift as those of shared cores do.

use std::collections::VecDeque;

use quadriga_gpu::GpuMask;

use super::search::PlanSearch;
use crate::active_plan::ActivePlan;
use crate::planner::sample::{DrawnPart, FrameSample, GpuUsage, PassClass};
use crate::planner::{Goal, Rig, RigGpu, Workload};
use crate::{Offload, Plan, Split, Task, Tiling};

/// A program that draws frames under the plans that a search names.
struct World {
    search: PlanSearch,
    /// Each GPU's time for a whole frame.
    whole: Vec<f64>,
    repeated_by_screen: f64,
    repeated_by_data: f64,
    /// Stretches a split's frames with waits that no pass shows, and so no model foresees.
    stall: Option<Stall>,
    /// Tasks of one item that divide by nothing and run ahead.
    tasks: Vec<Task>,
    /// What each of them costs, against a whole frame's drawing.
    task_cost: f64,
    /// How far each GPU's speed swings about its mean, over a few seconds.
    drift: f64,
    size: [u32; 2],
    random: fastrand::Rng,
    /// Where each GPU's speed is in its swing at the start.
    phases: Vec<f64>,
    now: f64,
    /// When each GPU will have finished all that it has been given.
    free: Vec<f64>,
    in_flight: VecDeque<(Plan, FrameSample)>,
    /// The plan of every frame so far.
    plans: Vec<Plan>,
    /// How often the chosen plan has changed.
    switches: usize,
}

#[derive(Clone, Copy)]
struct Stall {
    split: Split,
    factor: f64,
}

impl World {
    fn new(whole: &[f64], goal: Goal, requested: Plan, seed: u64) -> Self {
        let rig = Rig { gpus: vec![RigGpu::default(); whole.len()], ..Rig::default() };
        let initial = requested.clone().resolved(rig.mask()).unwrap();
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            search: PlanSearch::new(requested, initial, goal, rig),
            whole: whole.to_vec(),
            repeated_by_screen: 0.0,
            repeated_by_data: 0.5,
            stall: None,
            tasks: Vec::new(),
            task_cost: 0.0,
            drift: 0.4,
            size: [640, 480],
            phases: whole.iter().map(|_| random.f64() * 6.3).collect(),
            random,
            now: 0.0,
            free: vec![0.0; whole.len()],
            in_flight: VecDeque::new(),
            plans: Vec::new(),
            switches: 0,
        }
    }

    fn pair(goal: Goal, seed: u64) -> Self {
        Self::new(&[0.1, 0.1], goal, Plan::default(), seed)
    }

    fn whole_now(&self, gpu: usize) -> f64 {
        let period = 7.0 + 2.0 * gpu as f64;
        self.whole[gpu] * (1.0 + self.drift * (self.phases[gpu] + 6.3 * self.now / period).sin())
    }

    fn assign(&self, plan: &Plan) -> Vec<DrawnPart> {
        let members = plan.mask();
        let part = |gpu, area, data| DrawnPart { gpu, area, data, covered: None };
        let rate: f64 = members.iter().map(|gpu| self.whole_now(gpu).recip()).sum();
        let share = |gpu: usize| self.whole_now(gpu).recip() / rate;
        let finish = |gpu: &usize| self.free[*gpu].max(self.now) + self.whole_now(*gpu);
        match plan.split {
            Split::SortFirst => members.iter().map(|gpu| part(gpu, share(gpu), 1.0)).collect(),
            Split::SortLast => members.iter().map(|gpu| part(gpu, 1.0, share(gpu))).collect(),
            Split::Single => vec![part(plan.primary_gpu(), 1.0, 1.0)],
            _ => vec![part(
                members.iter().min_by(|a, b| finish(a).total_cmp(&finish(b))).unwrap(),
                1.0,
                1.0,
            )],
        }
    }

    fn submit(&mut self) {
        let number = self.plans.len() as u64;
        let probe = self.search.begin_frame(number, self.size);
        let plan = probe.unwrap_or_else(|| self.search.active().clone());
        let mut sample = FrameSample {
            number,
            shape: Workload { size: self.size, ..Workload::default() },
            tiling: plan.tiling,
            samples_per_pixel: 1.0,
            began: self.now,
            finished: self.now,
            build: 1e-4,
            in_flight: self.in_flight.len() + 1,
            parts: self.assign(&plan),
            border: 0.0,
            gpus: vec![GpuUsage::default(); self.whole.len()],
            pass_times: Vec::new(),
        };
        let stall = self.stall.filter(|stall| stall.split == plan.split);
        let stall = stall.map_or(1.0, |stall| stall.factor);
        let (offloaded, own): (Vec<Task>, Vec<Task>) = (self.tasks.iter().cloned())
            .partition(|task| plan.offloads.iter().any(|offload| offload.task == task.name));
        for DrawnPart { gpu, area, data, .. } in sample.parts.clone() {
            for task in &own {
                self.run_task(&mut sample, task, gpu);
            }
            let part = |repeated: f64, share: f64| repeated + (1.0 - repeated) * share;
            let fraction = part(self.repeated_by_screen, area) * part(self.repeated_by_data, data);
            let busy = self.whole_now(gpu) * fraction * (0.97 + 0.06 * self.random.f64());
            sample.gpus[gpu].busy += busy;
            sample.add_time(gpu, PassClass::Draw, busy);
            self.free[gpu] = self.free[gpu].max(self.now) + busy * stall;
            sample.finished = sample.finished.max(self.free[gpu]);
        }
        for task in &offloaded {
            let helper = plan.members()[1];
            // The frame waits only for the result that the frame before it asked for.
            sample.finished = sample.finished.max(self.free[helper]);
            self.run_task(&mut sample, task, helper);
        }
        self.plans.push(plan.clone());
        self.in_flight.push_back((plan, sample));
    }

    fn run_task(&mut self, sample: &mut FrameSample, task: &Task, gpu: usize) {
        let seconds = self.whole_now(gpu) * self.task_cost;
        sample.gpus[gpu].busy += seconds;
        sample.add_time(gpu, PassClass::Task(task.name.as_str().into()), seconds);
        self.free[gpu] = self.free[gpu].max(self.now) + seconds;
    }

    /// Returns the mean frame time.
    fn run(&mut self, frames: usize) -> f64 {
        let start = self.now;
        for _ in 0..frames {
            let active =
                ActivePlan::new(self.search.active().clone(), &vec![1.0; self.whole.len()]);
            while self.in_flight.len() < self.search.goal.frames_in_flight(&active) {
                self.submit();
            }
            let (plan, sample) = self.in_flight.pop_front().unwrap();
            let before = self.search.chosen.clone();
            self.now = self.now.max(sample.finished);
            self.search.observe(&plan, &self.tasks, sample);
            self.switches += usize::from(self.search.chosen != before);
        }
        (self.now - start) / frames as f64
    }

    fn choice(&self) -> (Split, Vec<usize>) {
        (self.search.chosen.split, self.search.chosen.mask().iter().collect())
    }
}

const SEEDS: std::ops::Range<u64> = 0..8;

#[test]
fn a_still_picture_and_a_few_frames_get_the_first_plan() {
    let mut world = World::pair(Goal::Throughput, 0);
    world.repeated_by_screen = 0.9;
    world.run(9);
    assert!(world.plans.iter().all(|plan| *plan == world.search.initial));
}

#[test]
fn gpus_take_turns_where_the_screen_divides_badly_unless_latency_counts() {
    for seed in SEEDS {
        for (goal, split) in
            [(Goal::Throughput, Split::Alternate), (Goal::Latency, Split::SortFirst)]
        {
            let mut world = World::pair(goal, seed);
            world.repeated_by_screen = 0.25;
            world.run(150);
            assert_eq!(world.choice(), (split, vec![0, 1]), "{goal:?} {seed}");
        }
    }
}

#[test]
fn the_data_is_divided_only_where_that_may_win() {
    for seed in SEEDS {
        let mut world = World::pair(Goal::Latency, seed);
        world.repeated_by_screen = 0.9;
        world.repeated_by_data = 0.05;
        world.run(150);
        assert_eq!(world.choice().0, Split::SortLast, "{seed}");

        let mut world = World::pair(Goal::Throughput, seed);
        world.run(150);
        assert!(world.plans.iter().all(|plan| plan.split != Split::SortLast), "{seed}");
    }
}

#[test]
fn a_gpu_that_does_not_help_is_dropped_and_taken_back_once_it_does() {
    for seed in SEEDS {
        let mut world = World::new(&[2.0, 0.02], Goal::Throughput, Plan::default(), seed);
        world.repeated_by_screen = 0.1;
        world.run(60);
        assert_eq!(world.choice(), (Split::Single, vec![1]), "{seed}");
        world.whole[0] = 0.02;
        world.run(10_000);
        assert_eq!(world.choice().1, [0, 1], "{seed}");
    }
}

#[test]
fn a_plan_that_is_slower_than_predicted_is_given_up() {
    for seed in SEEDS {
        let mut world = World::pair(Goal::Throughput, seed);
        world.repeated_by_screen = 0.2;
        world.stall = Some(Stall { split: Split::Alternate, factor: 3.0 });
        world.run(200);
        assert!(world.plans.iter().filter(|plan| plan.split == Split::Alternate).count() > 6);
        assert_eq!(world.choice().0, Split::SortFirst, "{seed}");
    }
}

#[test]
fn drift_causes_no_flapping_and_trials_cost_little() {
    for seed in SEEDS {
        let mut world = World::pair(Goal::Throughput, seed);
        let frame_time = world.run(6000);
        assert!(world.switches <= 2, "{} switches with seed {seed}", world.switches);
        assert!(frame_time < 0.05, "{frame_time} with seed {seed}");
        let alone = world.plans.iter().filter(|plan| plan.split == Split::Single).count();
        assert!(alone < 100, "{alone} frames of calibration with seed {seed}");
    }
}

#[test]
fn it_picks_again_when_the_size_the_load_or_a_speed_changes() {
    type Change = fn(&mut World);
    let resize: Change = |world| {
        world.size = [320, 240];
        world.repeated_by_screen = 0.9;
    };
    let add_load: Change = |world| {
        world.whole = vec![0.4; 2];
        world.repeated_by_screen = 0.9;
    };
    let slow_one_gpu: Change = |world| world.whole[1] = 5.0;
    let changes: [(Change, Split); 3] =
        [(resize, Split::SortLast), (add_load, Split::SortLast), (slow_one_gpu, Split::Single)];
    for (change, split) in changes {
        let mut world = World::pair(Goal::Latency, 1);
        world.repeated_by_screen = 0.1;
        world.repeated_by_data = 0.3;
        world.drift = 0.1;
        world.run(200);
        assert!(world.search.is_settled() && world.choice().0 == Split::SortFirst);
        change(&mut world);
        world.run(150);
        assert_eq!(world.choice().0, split);
    }
}

#[test]
fn what_the_user_gave_stays_in_every_frame() {
    let mut requested = Plan { tiling: Tiling::Grid, samples: 1, ..Plan::default() };
    requested.gpus = Some(GpuMask::from_iter([0, 2]));
    let shares = Plan { shares: Some(vec![3.0, 1.0]), ..requested.clone() };
    for requested in [requested, shares] {
        let mut world = World::new(&[0.1, 0.01, 0.1], Goal::Throughput, requested.clone(), 2);
        world.repeated_by_screen = 0.9;
        world.run(300);
        for plan in &world.plans {
            assert_eq!(
                (plan.gpus, &plan.shares, plan.tiling),
                (requested.gpus, &requested.shares, requested.tiling)
            );
        }
        assert_ne!(world.choice().0, Split::SortFirst);
    }
}

#[test]
fn a_plan_that_cannot_be_set_up_is_not_named_again() {
    let mut world = World::pair(Goal::Throughput, 3);
    world.repeated_by_screen = 0.5;
    while world.choice().0 != Split::Alternate {
        world.run(1);
    }
    let rejected = world.search.chosen.clone();
    let before = world.plans.len();
    world.search.reject(rejected.clone(), &world.search.initial.clone());
    world.run(300);
    assert!(!world.plans[before..].contains(&rejected));
}

/// Two GPUs whose drawing divides badly, with a task of the user's that costs as much again.
fn with_task(task: Task, seed: u64) -> World {
    let mut world = World::pair(Goal::Latency, seed);
    world.repeated_by_screen = 0.9;
    world.repeated_by_data = 0.9;
    world.drift = 0.1;
    world.tasks = vec![task];
    world.task_cost = 1.0;
    world
}

#[test]
fn a_users_task_is_moved_where_that_pays() {
    for seed in SEEDS {
        let mut world = with_task(Task::new("flocking", 1).sends_bytes(4096).runs_ahead(), seed);
        world.run(200);
        assert_eq!(world.choice(), (Split::Single, vec![0, 1]), "{seed}");
        assert_eq!(world.search.chosen.offloads, [Offload::new("flocking")], "{seed}");
        let frame_time = world.run(100);
        assert!(frame_time < 0.115, "{frame_time} with seed {seed}");
    }
}

#[test]
fn a_task_that_says_it_sends_too_much_is_never_tried() {
    for seed in SEEDS {
        let mut world =
            with_task(Task::new("flocking", 1).sends_bytes(20 << 30).runs_ahead(), seed);
        world.run(200);
        assert!(world.search.is_settled(), "{seed}");
        assert!(world.plans.iter().all(|plan| plan.offloads.is_empty()), "{seed}");
    }
}

#[test]
fn an_offload_that_is_slower_than_predicted_is_taken_back() {
    for seed in SEEDS {
        let mut world = with_task(Task::new("flocking", 1).runs_ahead(), seed);
        world.stall = Some(Stall { split: Split::Single, factor: 5.0 });
        world.run(300);
        let is_helped = |plan: &Plan| plan.split == Split::Single && !plan.offloads.is_empty();
        assert!(world.plans.iter().any(is_helped), "{seed}");
        assert_ne!(world.choice().0, Split::Single, "{seed}");
    }
}
