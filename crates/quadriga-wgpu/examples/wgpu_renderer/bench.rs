//! Measures how near each split comes to the machine's limit.
//!
//! Efficiency is a split's frame rate over the sum of each GPU's rate while all draw whole frames
//! of their own at once. A machine's speed drifts, so short blocks of the two alternate, and each
//! round gives one ratio.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use quadriga::gpu::Gpus;
use quadriga::{Plan, Result, Split, Team};

use crate::OnEveryGpu;

const SPLITS: [Split; 3] = [Split::SortFirst, Split::SortLast, Split::Alternate];
/// The rounds that count, after one that warms up.
const ROUNDS: usize = 7;
/// The frames that a block times.
const FRAMES: usize = 12;
/// The frames before those, which fill the pipeline.
const LEAD_IN: usize = 4;

pub fn run(gpus: &Gpus, renderer: &OnEveryGpu, [width, height]: [u32; 2]) -> Result<()> {
    let team = |plan| Team::builder(gpus, renderer.clone()).plan(plan).size(width, height).build();
    let alone = |gpu| {
        let mut plan = Plan::new(Split::Single);
        plan.primary = Some(gpu);
        team(plan)
    };
    let mut singles = (0..gpus.len()).map(alone).collect::<Result<Vec<_>>>()?;
    let mut teams = SPLITS.map(Plan::new).into_iter().map(team).collect::<Result<Vec<_>>>()?;

    let mut results = SPLITS.map(|_| (Vec::new(), Vec::new()));
    let mut before = rate_together(&mut singles)?;
    for round in 0..=ROUNDS {
        for (team, (rates, efficiencies)) in teams.iter_mut().zip(&mut results) {
            let rate = rate_together(std::slice::from_mut(team))?;
            let after = rate_together(&mut singles)?;
            if round > 0 {
                rates.push(rate);
                efficiencies.push(rate / before.midpoint(after));
            }
            before = after;
        }
    }

    println!("{:?} at {width}×{height}: the median and range of {ROUNDS} rounds", &gpus[..]);
    for (split, (rates, efficiencies)) in SPLITS.iter().zip(results) {
        println!("{split:<11} {} frames/s   efficiency {}", spread(rates), spread(efficiencies));
    }
    Ok(())
}

/// The sum of the teams' frames per second, delivered to host memory while all of them draw.
fn rate_together(teams: &mut [Team<OnEveryGpu>]) -> Result<f64> {
    let timing = &AtomicUsize::new(teams.len());
    let rate = move |team: &mut Team<OnEveryGpu>| {
        // A team goes on until all have been timed, so that none has the machine to itself.
        let angles = (0..).map(|frame| 0.5 + frame as f32 * 0.02);
        let mut frames = team.frames(angles.take_while(|_| timing.load(Ordering::Relaxed) > 0));
        let mut time = |count| {
            let start = Instant::now();
            frames
                .by_ref()
                .take(count)
                .try_for_each(|frame| frame.map(drop))
                .map(|()| start.elapsed())
        };
        let elapsed = time(LEAD_IN).and_then(|_| time(FRAMES));
        timing.fetch_sub(1, Ordering::Relaxed);
        time(usize::MAX)?;
        Ok(FRAMES as f64 / elapsed?.as_secs_f64())
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            teams.iter_mut().map(|team| scope.spawn(move || rate(team))).collect();
        threads.into_iter().map(|thread| thread.join().expect("a team does not panic")).sum()
    })
}

fn spread(mut values: Vec<f64>) -> String {
    values.sort_by(f64::total_cmp);
    let [least, median, most] = [0, values.len() / 2, values.len() - 1].map(|nth| values[nth]);
    format!("{median:.2} ({least:.2} to {most:.2})")
}
