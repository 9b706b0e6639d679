//! The balancers against simulated GPUs, whose timings arrive two frames late.

use std::collections::VecDeque;
use std::ops::Range;

use super::speeds::normalized;
use super::*;

type Density = fn(frame: usize, position: f64) -> f64;

const EVEN: Density = |_, _| 1.0;
const MODEL_IN_THE_MIDDLE: Density = |_, at| 0.05 + bump(at, 0.5, 0.2);
const COSTLY_CORNER: Density = |_, at| 0.1 + bump(at, 0.1, 0.12);
const MOVING: Density = |frame, at| 0.1 + bump(at, 0.5 + 0.4 * (frame as f64 / 75.0).cos(), 0.15);

fn bump(at: f64, middle: f64, width: f64) -> f64 {
    (-((at - middle) / width).powi(2)).exp()
}

fn work(density: Density, frame: usize, range: &Range<f64>) -> f64 {
    let step = (range.end - range.start) / 200.0;
    (0..200).map(|i| density(frame, range.start + step * (f64::from(i) + 0.5)) * step).sum()
}

fn unknown(gpus: usize) -> Speeds {
    Speeds { weights: vec![1.0; gpus], fixed: false }
}

struct SimulatedFrame {
    /// The best possible frame time over the actual one, without noise.
    balance: f64,
    first_cut: f64,
}

/// `slowdown` multiplies the time of a GPU in a frame.
fn simulate(
    speeds: impl Fn(usize) -> Vec<f64>,
    density: Density,
    frames: usize,
    mut slowdown: impl FnMut(usize, usize) -> f64,
) -> Vec<SimulatedFrame> {
    let mut shares = ShareBalancer::new(&unknown(speeds(0).len()));
    let mut in_flight = VecDeque::new();
    let step = |frame| {
        let ranges = shares.ranges().to_vec();
        let speeds = speeds(frame);
        let times: Vec<f64> = ranges
            .iter()
            .zip(&speeds)
            .map(|(range, speed)| work(density, frame, range) / speed)
            .collect();
        let best = work(density, frame, &(0.0..1.0)) / speeds.iter().sum::<f64>();
        let balance = best / times.iter().copied().fold(0.0, f64::max);
        let first_cut = ranges[0].end;
        let load =
            |(gpu, time)| Load { work: time * slowdown(frame, gpu) / 100.0, ..Load::default() };
        in_flight.push_back((ranges, times.into_iter().enumerate().map(load).collect::<Vec<_>>()));
        if in_flight.len() == 3 {
            let (ranges, loads) = in_flight.pop_front().unwrap();
            shares.learn(&ranges, &loads);
        }
        SimulatedFrame { balance, first_cut }
    };
    (0..frames).map(step).collect()
}

fn worst(steps: &[SimulatedFrame]) -> f64 {
    steps.iter().map(|step| step.balance).fold(1.0, f64::min)
}

/// From 2 to 8 GPUs, the extremes `spread` apart, in seeded orders.
fn machines(spread: f64) -> impl Iterator<Item = Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(7);
    (2..=8).flat_map(|gpus| [gpus; 4]).map(move |gpus| {
        let mut speeds = vec![1.0, spread];
        speeds.extend((2..gpus).map(|_| spread.powf(random.f64())));
        random.shuffle(&mut speeds);
        speeds
    })
}

#[test]
fn shares_settle_within_15_frames() {
    for density in [EVEN, MODEL_IN_THE_MIDDLE, COSTLY_CORNER] {
        for speeds in [1.0, 4.0, 20.0].into_iter().flat_map(machines) {
            let steps = simulate(|_| speeds.clone(), density, 60, |_, _| 1.0);
            assert!(worst(&steps[15..]) > 0.9, "{speeds:?}: {}", worst(&steps[15..]));
            assert!(worst(&steps[40..]) > 0.97, "{speeds:?}: {}", worst(&steps[40..]));
        }
    }
}

#[test]
fn shares_follow_a_moving_load() {
    for speeds in [vec![1.0, 1.0], vec![5.0, 1.0], vec![1.0, 2.0, 1.0, 3.0]] {
        let steps = &simulate(|_| speeds.clone(), MOVING, 500, |_, _| 1.0)[15..];
        let mean = steps.iter().map(|step| step.balance).sum::<f64>() / steps.len() as f64;
        assert!(mean > 0.9, "{speeds:?}: {mean}");
    }
}

#[test]
fn shares_settle_again_when_a_gpu_slows_down() {
    let speeds = |frame| vec![1.0, if frame < 50 { 1.0 } else { 0.25 }, 2.0];
    let steps = simulate(speeds, MODEL_IN_THE_MIDDLE, 100, |_, _| 1.0);
    assert!(steps[50].balance < 0.5 && worst(&steps[65..]) > 0.9, "{}", worst(&steps[65..]));
}

#[test]
fn noise_and_stalls_barely_move_the_shares() {
    let mut random = fastrand::Rng::with_seed(3);
    let slowdown = |frame: usize, gpu: usize| match (frame % 37, gpu) {
        (36, 1) => 4.0,
        _ => 0.85 + 0.3 * random.f64(),
    };
    let steps = &simulate(|_| vec![1.0, 1.0], EVEN, 400, slowdown)[20..];
    let furthest = steps.iter().map(|step| (step.first_cut - 0.5).abs()).fold(0.0, f64::max);
    assert!(furthest < 0.06, "{furthest}");
}

#[test]
fn compositing_time_and_a_lag_cost_a_gpu_some_of_its_share() {
    let first_share = |fixed: f64, lag: f64| {
        let mut shares = ShareBalancer::new(&unknown(2));
        for _ in 0..30 {
            let ranges = shares.ranges().to_vec();
            let first = Load { work: ranges[0].end, fixed, lag };
            shares.learn(&ranges, &[first, Load { work: 1.0 - first.work, ..Load::default() }]);
        }
        shares.ranges()[0].end
    };
    assert!((first_share(0.2, 0.0) - 0.4).abs() < 0.005);
    assert!((0.4..0.49).contains(&first_share(0.0, 0.5)));
}

#[test]
fn gpus_stay_busy_while_their_speeds_jump_about() {
    let mut shares = ShareBalancer::new(&unknown(2));
    let mut random = fastrand::Rng::with_seed(9);
    let mut in_flight = VecDeque::new();
    let mut now = 0.0;
    let mut ideal = 0.0;
    let mut free_at = [0.0f64; 2];
    let mut speeds = [1.0, 0.4];
    for frame in 0..2000 {
        if in_flight.len() == 3 {
            let (ranges, loads, end): (Vec<_>, [Load; 2], f64) = in_flight.pop_front().unwrap();
            now = end;
            shares.learn(&ranges, &loads);
        }
        if frame % 5 == 0 {
            let gpu = random.usize(..2);
            speeds[gpu] = [1.0, 0.4][gpu] / [1.0, 1.5][random.usize(..2)];
        }
        let loads = [0, 1].map(|gpu| {
            let work = work(EVEN, frame, &shares.ranges()[gpu]) / speeds[gpu];
            free_at[gpu] = free_at[gpu].max(now) + work;
            Load { work, fixed: 0.0, lag: free_at[gpu] - now }
        });
        in_flight.push_back((shares.ranges().to_vec(), loads, free_at[0].max(free_at[1])));
        ideal += 1.0 / (speeds[0] + speeds[1]);
    }
    assert!(ideal / now > 0.97, "{}", ideal / now);
}

#[test]
fn fixed_shares_stay_and_may_be_empty() {
    let mut shares = ShareBalancer::new(&Speeds { weights: vec![0.0, 3.0, 1.0, 0.0], fixed: true });
    let expected = [0.0..0.0, 0.0..0.75, 0.75..1.0, 1.0..1.0];
    (0..3).for_each(|_| shares.learn(&expected, &[Load { work: 1.0, ..Load::default() }; 4]));
    assert_eq!(shares.ranges(), expected);
}

/// How many of 1000 items each GPU gets, after the first 100.
fn turns(speeds: &[f64], mut scheduler: EarliestFinish) -> Vec<f64> {
    let mut counts = vec![0.0; speeds.len()];
    let mut in_flight = VecDeque::new();
    for item in 0..1100 {
        while in_flight.len() >= scheduler.items_in_flight() {
            let gpu: usize = in_flight.pop_front().unwrap();
            scheduler.learn(gpu, 1, 0.01 / speeds[gpu]);
        }
        in_flight.push_back(scheduler.assign());
        counts[in_flight[in_flight.len() - 1]] += f64::from(item >= 100);
    }
    counts
}

#[test]
fn turns_are_assigned_by_speed() {
    for speeds in [1.0, 20.0].into_iter().flat_map(machines) {
        let counts = turns(&speeds, EarliestFinish::new(&unknown(speeds.len())));
        for (count, share) in counts.iter().zip(normalized(speeds.iter().copied())) {
            assert!((count - 1000.0 * share).abs() < 8.0, "{speeds:?}: {counts:?}");
        }
    }
}

#[test]
fn fixed_turns_ignore_speed() {
    let scheduler = EarliestFinish::new(&Speeds { weights: vec![1.0, 0.0, 3.0], fixed: true });
    assert_eq!(turns(&[9.0, 1.0, 1.0], scheduler), [250.0, 0.0, 750.0]);
}
