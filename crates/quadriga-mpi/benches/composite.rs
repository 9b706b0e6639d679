//! Compositing against a plain exchange of the same bytes, between two ranks. It starts them itself.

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
        let (x, y) = (at % SIZE[0], at / SIZE[0]);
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
    let (world, mut compositor) = (SimpleCommunicator::world(), Compositor::new());
    compositor.composite(job, depth, color, Delivery::Color)?;
    // Both swap about as much, and rank 1 then sends the rest.
    let sent = job.exchange(&(compositor.sent_bytes() as usize))?;
    let (swapped, all) = (sent[0], sent[1]);
    let (outbox, mut inbox) = (vec![1u8; all], vec![2u8; all]);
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
        times.push([merging, plain, merging / plain]);
    }
    let quantile = |column: usize, percent: usize| {
        let mut sorted: Vec<f64> = times.iter().map(|round| round[column]).collect();
        sorted.sort_by(f64::total_cmp);
        sorted[(ROUNDS - 1) * percent / 100]
    };
    if job.rank() == 0 {
        let ([merging, plain, ratio], [low, high]) =
            ([0, 1, 2].map(|column| quantile(column, 50)), [10, 90].map(|at| quantile(2, at)));
        println!(
            "{name}: {:.1} MB from rank 1; compositing {merging:.2} ms, a plain exchange \
             {plain:.2} ms; {ratio:.2} times as long (tenth to ninetieth centile {low:.2}–{high:.2})",
            all as f64 / 1e6
        );
    }
    Ok(())
}
