//! Dropping things in orders that nobody planned for.

use std::any::Any;

use quadriga_gpu::ValidationLog;

/// Drops what `make` returns, made anew for each of so many orders. Each thing goes first in turn
/// and last in turn, and every other one is dropped on another thread.
///
/// # Panics
/// If the layer says anything to the log that `make` opens its devices with.
pub fn drop_in_many_orders(
    orders: usize,
    make: impl Fn(&ValidationLog) -> Vec<Box<dyn Any + Send>>,
) {
    let log = ValidationLog::new();
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..orders {
        let mut things: Vec<_> = make(&log).into_iter().enumerate().collect();
        let count = things.len();
        things.rotate_left(round % count);
        random.shuffle(&mut things[1..count - 1]);
        if round / count % 2 == 1 {
            things.reverse();
        }
        let order: Vec<usize> = things.iter().map(|(index, _)| *index).collect();
        for (turn, thing) in things.into_iter().enumerate() {
            if (round + turn) % 2 == 0 {
                std::thread::spawn(move || drop(thing)).join().expect("dropping does not panic");
            }
        }
        let messages = log.take();
        assert!(messages.is_empty(), "dropped as {order:?}:\n{}", messages.join("\n\n"));
    }
}
