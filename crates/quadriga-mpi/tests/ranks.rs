//! Each test starts this program again as the ranks of a job, which run that test alone.

use std::path::Path;
use std::time::Duration;

use quadriga_mpi::{Compositor, Delivery, Error, Job};

/// This variable is set for a rank, and names the folder in which it leaves its marker.
const AS_RANK: &str = "QUADRIGA_TEST_RANK";

/// Runs `test` on every rank of a job of each size.
fn on_ranks(sizes: &[usize], test: impl Fn(Job)) {
    for &ranks in sizes {
        let Some((status, said)) = launch(ranks, &test) else { return };
        assert_eq!(status, Some(0), "{ranks} ranks: {said}");
    }
}

/// Gives the job's exit status and what it said, or `None` on a rank of it.
fn launch(ranks: usize, test: impl Fn(Job)) -> Option<(Option<i32>, String)> {
    if let Some(folder) = std::env::var_os(AS_RANK) {
        let job = Job::join().unwrap();
        let marker = Path::new(&folder).join(job.rank().to_string());
        test(job);
        std::fs::write(marker, "").unwrap();
        return None;
    }
    // What ranks print gets mixed, so each leaves a file to show that it ran the test.
    let folder = tempfile::tempdir().unwrap();
    let mut launcher = quadriga_testing::mpirun(ranks);
    launcher.arg(std::env::current_exe().unwrap()).env(AS_RANK, folder.path());
    launcher.args(["--exact", "--nocapture", std::thread::current().name().unwrap()]);
    let output = launcher.output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let markers = folder.path().read_dir().unwrap().count();
    assert!(!output.status.success() || markers == ranks, "{markers} of {ranks} ran: {said}");
    Some((output.status.code(), said))
}

/// Patches of few depths, so that there are ties, with a colour that tells rank and pixel.
fn picture(rank: usize, pixels: usize) -> (Vec<f32>, Vec<u32>) {
    let mut random = fastrand::Rng::with_seed((rank * pixels) as u64);
    let mut depth = Vec::new();
    while depth.len() < pixels {
        let level = if rank == 2 || random.u8(..4) > 0 { 0 } else { random.u8(1..4) };
        depth.extend(vec![f32::from(level) / 4.0; 1 << random.u8(..9)]);
    }
    depth.truncate(pixels);
    (depth, (0..pixels).map(|at| (at << 8 | rank) as u32).collect())
}

#[test]
fn the_nearest_pixel_wins_and_of_equals_the_lowest_ranks() {
    // Eleven ranks are one large group, and twelve need two rounds.
    on_ranks(&[1, 2, 3, 5, 11, 12], |job| {
        let mut compositor = Compositor::new();
        for pixels in [50_021, 0, 1, 700, 50_000] {
            let all: Vec<_> = (0..job.ranks()).map(|rank| picture(rank, pixels)).collect();
            let nearest = |at: usize| {
                let pixels = all.iter().rev().map(|(depth, color)| (depth[at], color[at]));
                pixels.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
            };
            let expected: (Vec<f32>, Vec<u32>) = (0..pixels).map(nearest).unzip();
            let (depth, color) = &all[job.rank()];
            for delivery in [Delivery::Color, Delivery::ColorAndDepth] {
                compositor.composite(&job, depth, color, delivery).unwrap();
                assert!(job.rank() > 0 || compositor.color() == expected.1);
            }
            compositor.spread_depth(&job).unwrap();
            assert!(compositor.depth() == expected.0);
        }
        job.finish().unwrap();
    });
}

#[test]
fn a_merge_of_the_callers_sees_each_covered_pixel_once() {
    on_ranks(&[3, 10], |job| {
        let pixels = 9000;
        let mut compositor = Compositor::new();
        let marks = |rank: usize| -> Vec<[u16; 3]> {
            picture(rank, pixels).0.iter().map(|&it| [u16::from(it > 0.0) << rank; 3]).collect()
        };
        let add = |a: [u16; 3], b: [u16; 3]| [a[0] + b[0]; 3];
        let depth = picture(job.rank(), pixels).0;
        let own = marks(job.rank());
        compositor.composite_with(&job, &depth, &own, Delivery::Color, add).unwrap();
        let sum = |a: Vec<_>, b: Vec<_>| a.into_iter().zip(b).map(|(a, b)| add(a, b)).collect();
        let expected = (0..job.ranks()).map(marks).reduce(sum).unwrap();
        assert!(job.rank() > 0 || compositor.color() == expected);
        job.finish().unwrap();
    });
}

#[test]
fn only_covered_pixels_are_sent() {
    on_ranks(&[2], |job| {
        let mut depth = vec![0.0; 1 << 20];
        let mut compositor = Compositor::new();
        compositor.composite(&job, &depth, &vec![7u32; 1 << 20], Delivery::Color).unwrap();
        assert_eq!(compositor.sent_bytes(), 0);
        // The first pixels are rank 0's to merge.
        depth[..100].fill(0.5);
        compositor.composite(&job, &depth, &vec![7u32; 1 << 20], Delivery::Color).unwrap();
        assert_eq!(job.exchange(&compositor.sent_bytes()).unwrap(), [0, 8 + 100 * 8]);
        job.finish().unwrap();
    });
}

#[test]
fn values_and_bytes_arrive_whole_and_in_order() {
    on_ranks(&[3], |job| {
        let value = |rank: usize| ("é".repeat(rank), 0.1 + rank as f64 / 3.0);
        assert_eq!(job.exchange(&value(job.rank())).unwrap(), [0, 1, 2].map(value));
        let bytes = |rank: usize| vec![rank as u8; rank % 2 * 100_000];
        let mut taken = Vec::new();
        job.collect(&bytes(job.rank()), |rank, it| taken.push((rank, it.to_vec()))).unwrap();
        let expected = [0, 1, 2].map(|rank| (rank, bytes(rank)));
        assert_eq!(taken, expected[..if job.rank() == 0 { 3 } else { 0 }]);
        job.finish().unwrap();
    });
}

#[test]
fn a_failure_reaches_every_rank_whatever_it_is_doing() {
    on_ranks(&[4], |job| {
        let error = match job.rank() {
            0 => Compositor::new().composite(&job, &[1.0], &[0u32], Delivery::Color).unwrap_err(),
            1 => job.finish().unwrap_err(),
            rank => job.fail(rank as u8, &format!("trouble {rank}")),
        };
        assert!(matches!(error, Error::Failed { rank: 2, status: 2, .. }));
        assert_eq!(error.to_string(), "rank 2: trouble 2");
        assert_eq!(job.exchange(&0u8), Err(error));
    });
}

#[test]
fn a_rank_that_leaves_fails_the_job() {
    on_ranks(&[2], |job| {
        if job.rank() == 0 {
            let error = job.finish().unwrap_err();
            assert_eq!(error.to_string(), "rank 1: it left the job early");
        }
    });
}

#[test]
fn a_failure_ends_a_rank_that_never_comes_to_hear_of_it() {
    let ended = launch(2, |job| match job.rank() {
        0 => std::thread::sleep(Duration::MAX),
        _ => drop(job.fail(7, "trouble")),
    });
    let Some((status, said)) = ended else { return };
    assert_eq!(status, Some(7), "{said}");
    assert!(said.contains("error: rank 1: trouble\n"), "{said}");
}

#[test]
fn pictures_of_different_sizes_are_refused() {
    on_ranks(&[2], |job| {
        let depth = vec![1.0; 100 + job.rank()];
        let mut compositor = Compositor::new();
        let unequal = compositor.composite(&job, &depth, &[0.0], Delivery::Color);
        assert!(matches!(unequal, Err(Error::Misuse(_))));
        let outcome = compositor.composite(&job, &depth, &depth, Delivery::Color);
        assert_eq!(outcome, Err(Error::OutOfStep));
    });
}

#[test]
fn empty_values_and_messages_arrive_too() {
    on_ranks(&[2], |job| {
        assert_eq!(job.exchange(&()).unwrap(), [(), ()]);
        assert_eq!(job.fail(1, "").to_string(), "rank 0: ");
    });
}
