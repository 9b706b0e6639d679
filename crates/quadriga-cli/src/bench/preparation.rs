//! What comes before the rounds: drivers compile, the planner probes, and balancers settle. Each
//! step shrinks to the time that it is given.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use quadriga::Plan;
use quadriga_session::{Session, ViewPath};

use super::deadline::seconds_until;

/// The frames that a balancer gets to settle, if there is time.
const SETTLING_FRAMES: usize = 15;
/// How often the planner's probe times each kind of frame, if there is time.
const PROBE_ROUNDS: usize = 3;

/// The seconds that each GPU alone takes for a frame. `time` is that of the whole benchmark.
pub fn time_single_gpus(sessions: &mut [Session], path: &ViewPath, time: f64) -> Result<Vec<f64>> {
    let mut draw = |frame: f64| {
        sessions.iter_mut().try_for_each(|session| session.submit(&path.at(frame)))?;
        let seconds = sessions.iter_mut().map(|session| {
            let frame = session.next_frame()?.context("a frame was lost")?;
            Ok((frame.timings().finished - frame.timings().submitted).as_secs_f64().max(1e-6))
        });
        seconds.collect::<Result<Vec<f64>>>()
    };
    // Drivers compile shaders during the first frame, so it serves only if a second costs too much.
    let first = draw(-2.0)?;
    if first.iter().all(|&seconds| seconds < time / 2.0) { draw(-1.0) } else { Ok(first) }
}

/// The most rounds of the planner's probe that fit in `time`, which may be none.
pub fn probe_rounds(frame_times: &[f64], tilings: usize, time: f64) -> usize {
    let fits = |&rounds: &usize| probe_time(frame_times, tilings, rounds) <= time;
    (1..=PROBE_ROUNDS).rfind(fits).unwrap_or(0)
}

/// The seconds that so many rounds of the probe take. `frame_times` are those of each GPU alone.
pub fn probe_time(frame_times: &[f64], tilings: usize, rounds: usize) -> f64 {
    let each_gpu: f64 = frame_times.iter().sum();
    let fastest = frame_times.iter().copied().fold(f64::INFINITY, f64::min);
    // The fastest GPU draws each tiling and sort-last, with a whole frame after each.
    let round = each_gpu + 2.0 * (tilings + 1) as f64 * fastest;
    let warm_up = 2.0 * each_gpu + fastest;
    if rounds == 0 { 0.0 } else { warm_up + rounds as f64 * round }
}

/// A plan's share of the time for settling. `auto` tries several plans, so it gets the time of several.
pub fn weight(plan: &Plan) -> u32 {
    if plan.is_auto() { 4 } else { 1 }
}

/// Draws frames under the session's plan until it has settled, or for about so long. Returns the
/// seconds that the last of them took each, if there was time for any at `guess` seconds each.
pub fn settle(
    session: &mut Session,
    path: &ViewPath,
    time: Duration,
    guess: f64,
) -> Result<Option<f64>> {
    let end = Instant::now() + time;
    let mut deliveries = vec![Instant::now()];
    let mut submitted = 0;
    loop {
        // Only the latter half of the frames is timed, since the first are slow and badly balanced.
        let recent = &deliveries[(deliveries.len() - 1) / 2..];
        let elapsed = (recent[recent.len() - 1] - recent[0]).as_secs_f64();
        let each = (recent.len() > 1).then(|| elapsed / (recent.len() - 1) as f64);
        while session.has_room()
            && (submitted < SETTLING_FRAMES || !session.is_settled())
            && (session.in_flight() + 1) as f64 * each.unwrap_or(guess) <= seconds_until(end)
        {
            session.submit(&path.at(submitted as f64))?;
            submitted += 1;
        }
        if session.next_frame()?.is_none() {
            // Frames that overlap arrive in bunches, so a few of them say little.
            let all = (deliveries[submitted] - deliveries[0]).as_secs_f64() / submitted as f64;
            return Ok(if submitted < SETTLING_FRAMES { each.map(|_| all) } else { each });
        }
        deliveries.push(Instant::now());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_probe_gets_the_rounds_that_fit_after_its_warm_up() {
        // The warm-up takes 7 s, and each round 7 s.
        let rounds = |time| probe_rounds(&[1.0, 2.0], 1, time);
        assert_eq!([0.0, 13.9, 14.0, 21.0, 1000.0].map(rounds), [0, 0, 1, 2, 3]);
    }
}
