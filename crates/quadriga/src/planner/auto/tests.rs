//! The state machine against made-up GPUs, whose speeds drift as those of shared cores do.

use std::collections::VecDeque;

use quadriga_gpu::GpuMask;

use super::*;
use crate::division::Division;
use crate::planner::sample::{Piece, Spent, Stage};
use crate::planner::{RigGpu, Workload};

struct World {
    auto: Auto,
    /// Each GPU's time for a whole frame.
    whole: Vec<f64>,
    repeated_by_screen: f64,
    repeated_by_data: f64,
    /// Stretches a split's frames with waits that no pass shows, and so no model foresees.
    stall: Option<(Split, f64)>,
    /// How far each GPU's speed swings about its mean, over a few seconds.
    drift: f64,
    size: [u32; 2],
    random: fastrand::Rng,
    phases: Vec<f64>,
    now: f64,
    free: Vec<f64>,
    underway: VecDeque<(Plan, Sample)>,
    plans: Vec<Plan>,
    switches: usize,
}

impl World {
    fn new(whole: &[f64], goal: Goal, wish: Plan, seed: u64) -> Self {
        let rig = Rig { gpus: vec![RigGpu::default(); whole.len()], ..Rig::default() };
        let first = wish.clone().settled(rig.mask()).unwrap();
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            auto: Auto::new(wish, first, goal, rig),
            whole: whole.to_vec(),
            repeated_by_screen: 0.0,
            repeated_by_data: 0.5,
            stall: None,
            drift: 0.4,
            size: [640, 480],
            phases: whole.iter().map(|_| random.f64() * 6.3).collect(),
            random,
            now: 0.0,
            free: vec![0.0; whole.len()],
            underway: VecDeque::new(),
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

    fn deal(&self, plan: &Plan) -> Vec<Piece> {
        let (members, piece) =
            (plan.mask(), |gpu, area, data| Piece { gpu, area, data, covered: None });
        let rate: f64 = members.iter().map(|gpu| self.whole_now(gpu).recip()).sum();
        let share = |gpu: usize| self.whole_now(gpu).recip() / rate;
        let finish = |gpu: &usize| self.free[*gpu].max(self.now) + self.whole_now(*gpu);
        match plan.split {
            Split::SortFirst => members.iter().map(|gpu| piece(gpu, share(gpu), 1.0)).collect(),
            Split::SortLast => members.iter().map(|gpu| piece(gpu, 1.0, share(gpu))).collect(),
            _ => vec![piece(
                members.iter().min_by(|a, b| finish(a).total_cmp(&finish(b))).unwrap(),
                1.0,
                1.0,
            )],
        }
    }

    fn submit(&mut self) {
        let number = self.plans.len() as u64;
        let plan =
            self.auto.next(number, self.size).unwrap_or_else(|| self.auto.in_force().clone());
        let (pieces, mut finished) = (self.deal(&plan), self.now);
        let mut gpus = vec![Spent::default(); self.whole.len()];
        for &Piece { gpu, area, data, .. } in &pieces {
            let part = |repeated: f64, share: f64| repeated + (1.0 - repeated) * share;
            let fraction = part(self.repeated_by_screen, area) * part(self.repeated_by_data, data);
            let busy = self.whole_now(gpu) * fraction * (0.97 + 0.06 * self.random.f64());
            (gpus[gpu].busy, gpus[gpu].stages[Stage::Draw as usize]) = (busy, busy);
            let stall =
                self.stall.filter(|stall| stall.0 == plan.split).map_or(1.0, |stall| stall.1);
            self.free[gpu] = self.free[gpu].max(self.now) + busy * stall;
            finished = finished.max(self.free[gpu]);
        }
        let sample = Sample {
            number,
            outline: Workload { size: self.size, ..Workload::default() },
            tiling: plan.tiling,
            samples: 1.0,
            began: self.now,
            finished,
            build: 1e-4,
            overlap: self.underway.len() + 1,
            pieces,
            border: 0.0,
            gpus,
        };
        self.plans.push(plan.clone());
        self.underway.push_back((plan, sample));
    }

    /// Returns the mean frame time.
    fn run(&mut self, frames: usize) -> f64 {
        let start = self.now;
        for _ in 0..frames {
            let division =
                Division::new(self.auto.in_force().clone(), &vec![1.0; self.whole.len()]);
            while self.underway.len() < self.auto.goal.frames_in_flight(&division) {
                self.submit();
            }
            let ((plan, sample), before) =
                (self.underway.pop_front().unwrap(), self.auto.chosen.clone());
            self.now = self.now.max(sample.finished);
            self.auto.observe(&plan, sample);
            self.switches += usize::from(self.auto.chosen != before);
        }
        (self.now - start) / frames as f64
    }

    fn choice(&self) -> (Split, Vec<usize>) {
        (self.auto.chosen.split, self.auto.chosen.mask().iter().collect())
    }
}

const SEEDS: std::ops::Range<u64> = 0..8;

#[test]
fn a_still_picture_and_a_few_frames_get_the_first_plan() {
    let mut world = World::pair(Goal::Throughput, 0);
    world.repeated_by_screen = 0.9;
    world.run(9);
    assert!(world.plans.iter().all(|plan| *plan == world.auto.first));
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
        (world.repeated_by_screen, world.repeated_by_data) = (0.9, 0.05);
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
        (world.repeated_by_screen, world.stall) = (0.2, Some((Split::Alternate, 3.0)));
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
        assert!(alone < 100, "{alone} frames of surveys with seed {seed}");
    }
}

#[test]
fn it_picks_again_when_the_size_the_load_or_a_speed_changes() {
    type Change = fn(&mut World);
    let changes: [(Change, Split); 3] = [
        (|world| (world.size, world.repeated_by_screen) = ([320, 240], 0.9), Split::SortLast),
        (|world| (world.whole, world.repeated_by_screen) = (vec![0.4; 2], 0.9), Split::SortLast),
        (|world| world.whole[1] = 5.0, Split::Single),
    ];
    for (change, split) in changes {
        let mut world = World::pair(Goal::Latency, 1);
        (world.repeated_by_screen, world.repeated_by_data, world.drift) = (0.1, 0.3, 0.1);
        world.run(200);
        assert!(world.auto.is_settled() && world.choice().0 == Split::SortFirst);
        change(&mut world);
        world.run(150);
        assert_eq!(world.choice().0, split);
    }
}

#[test]
fn what_the_user_gave_stays_in_every_frame() {
    let mut wish = Plan { tiling: crate::Tiling::Grid, samples: 1, ..Plan::default() };
    wish.gpus = Some(GpuMask::from_iter([0, 2]));
    let shares = Plan { shares: Some(vec![3.0, 1.0]), ..wish.clone() };
    for wish in [wish, shares] {
        let mut world = World::new(&[0.1, 0.01, 0.1], Goal::Throughput, wish.clone(), 2);
        world.repeated_by_screen = 0.9;
        world.run(300);
        for plan in &world.plans {
            assert_eq!(
                (plan.gpus, &plan.shares, plan.tiling),
                (wish.gpus, &wish.shares, wish.tiling)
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
    let (refused, before) = (world.auto.chosen.clone(), world.plans.len());
    world.auto.refuse(refused.clone(), &world.auto.first.clone());
    world.run(300);
    assert!(!world.plans[before..].contains(&refused));
}
