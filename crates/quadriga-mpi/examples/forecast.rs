//! Prints the predicted frame times in `docs/benchmarks.md`.

use quadriga_mpi::Network;

const PIXELS: u64 = 1920 * 1080;
/// What one rank would take to draw all of the model.
const DRAWING_SECONDS: f64 = 4.0;
const MERGE_RATE: f64 = 10e9;

/// A compact share of a model that fills the screen covers about this much of it.
fn covered(share: f64) -> f64 {
    share.powf(2.0 / 3.0)
}

fn main() {
    let ten_gigabit = Network::new(30e-6, 1.25e9, MERGE_RATE);
    let hundred_gigabit = Network::new(2e-6, 12.5e9, MERGE_RATE);
    for ranks in [2, 4, 16, 64, 256, 1024] {
        let drawing = DRAWING_SECONDS / ranks as f64;
        print!("| {ranks} | {:.1} |", drawing * 1e3);
        for network in [ten_gigabit, hundred_gigabit] {
            let merging =
                network.seconds(ranks, PIXELS, |some| covered(some as f64 / ranks as f64));
            // A frame is merged while the next is drawn.
            print!(" {:.1} | {:.0} |", merging * 1e3, DRAWING_SECONDS / drawing.max(merging));
        }
        println!();
    }
}
