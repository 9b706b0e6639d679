//! Compositing against a plain exchange of the same bytes, between two ranks. It starts them
//! itself.

use std::hint::black_box;
use std::process::{Command, ExitCode};
use std::time::Instant;

use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use quadriga_mpi::{Compositor, Delivery, Job, Result};

const SIZE: [usize; 2] = [1920, 1080];
const PIXELS: usize = SIZE[0] * SIZE[1];
const ROUNDS: usize = 201;

/// The milliseconds that one round took in each way.
struct Round {
    merging: f64,
    plain: f64,
}

impl Round {
    fn ratio(&self) -> f64 {
        self.merging / self.plain
    }
}

fn main() -> Result<ExitCode> {
    if !std::env::args().any(|argument| argument == "--rank") {
        let mut launcher: Command = quadriga_testing::mpirun(2);
        let program = std::env::current_exe().expect("a program has a path");
        let status = launcher.arg(program).arg("--rank").status().expect("mpirun is installed");
        return Ok(ExitCode::from(u8::from(!status.success())));
    }
    let job = Job::join()?;
    let mut random = fastrand::Rng::with_seed(job.rank() as u64);
    let dense: Vec<f32> = (0..PIXELS).map(|_| 0.5 + random.f32() / 2.0).collect();
    // A disc for each rank, which overlap.
    let in_disc = |at: usize| {
        let x = at % SIZE[0];
        let y = at / SIZE[0];
        x.abs_diff(760 + 400 * job.rank()).pow(2) + y.abs_diff(540).pow(2) < 360 * 360
    };
    let sparse: Vec<f32> =
        (0..PIXELS).map(|at| if in_disc(at) { dense[at] } else { 0.0 }).collect();
    let color: Vec<u32> = (0..PIXELS).map(|_| random.u32(..)).collect();
    for (name, depth) in [("dense", &dense), ("a fifth covered", &sparse)] {
        compare(&job, name, depth, &color)?;
    }
    job.finish().map(|()| ExitCode::SUCCESS)
}

fn compare(job: &Job, name: &str, depth: &[f32], color: &[u32]) -> Result<()> {
    let world = SimpleCommunicator::world();
    let mut compositor = Compositor::new();
    compositor.composite(job, depth, color, Delivery::Color)?;
    // Both ranks swap about as many bytes as rank 0 sends, and rank 1 then sends its others.
    let sent = job.exchange(&(compositor.sent_bytes() as usize))?;
    let swapped = sent[0];
    let all = sent[1];
    let outbox = vec![1u8; all];
    let mut inbox = vec![2u8; all];
    let peer = world.process_at_rank(1 - world.rank());
    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        world.barrier();
        let start = Instant::now();
        send_receive_into(&outbox[..swapped], &peer, &mut inbox[..swapped], &peer);
        match job.rank() {
            0 => _ = peer.receive_into(&mut inbox[swapped..]),
            _ => peer.send(&outbox[swapped..]),
        }
        let plain = start.elapsed().as_secs_f64() * 1e3;
        world.barrier();
        let start = Instant::now();
        compositor.composite(job, depth, color, Delivery::Color)?;
        let merging = start.elapsed().as_secs_f64() * 1e3;
        black_box((compositor.color(), &inbox));
        times.push(Round { merging, plain });
    }
    let quantile = |measure: fn(&Round) -> f64, percent: usize| {
        let mut sorted: Vec<f64> = times.iter().map(measure).collect();
        sorted.sort_by(f64::total_cmp);
        sorted[(ROUNDS - 1) * percent / 100]
    };
    if job.rank() == 0 {
        let merging = quantile(|round| round.merging, 50);
        let plain = quantile(|round| round.plain, 50);
        let [low, ratio, high] = [10, 50, 90].map(|percent| quantile(Round::ratio, percent));
        println!(
            "{name}: {:.1} MB from rank 1; compositing {merging:.2} ms, a plain exchange \
             {plain:.2} ms; {ratio:.2} times as long (tenth to ninetieth centile {low:.2}–{high:.2})",
            all as f64 / 1e6
        );
    }
    Ok(())
}
