//! The CPU's copy across a staged link.

use rayon::prelude::*;

use crate::thread_pool::LazyThreadPool;

/// One core cannot fill the memory bus, but waking another pays only for a large block.
pub(super) fn parallel_copy(from: &[u8], to: &mut [u8]) {
    const BLOCK: usize = 1 << 20;
    /// About so many threads fill the memory bus.
    const MOST_THREADS: usize = 8;
    static THREADS: LazyThreadPool = LazyThreadPool::new("link copy", MOST_THREADS);
    let threads = if from.len() > BLOCK { THREADS.pool() } else { None };
    match threads {
        Some(threads) => threads.install(|| {
            to.par_chunks_mut(BLOCK)
                .zip(from.par_chunks(BLOCK))
                .for_each(|(to, from)| to.copy_from_slice(from));
        }),
        None => to.copy_from_slice(from),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Barrier, mpsc};
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_copy_finishes_while_every_global_thread_waits_for_it() {
        let all_busy = Barrier::new(rayon::current_num_threads());
        let copied = rayon::broadcast(|_| {
            all_busy.wait();
            let (sender, receiver) = mpsc::channel();
            std::thread::spawn(move || {
                let from = vec![7; 3 << 20];
                let mut to = vec![0; 3 << 20];
                parallel_copy(&from, &mut to);
                sender.send(from == to)
            });
            receiver.recv_timeout(Duration::from_secs(10))
        });
        assert!(copied.iter().all(|&equal| equal == Ok(true)), "{copied:?}");
    }
}
