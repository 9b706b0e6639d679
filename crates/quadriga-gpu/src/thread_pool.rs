use std::sync::OnceLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Threads for one kind of work, one for each core, which start when they are first needed.
///
/// They are not rayon's global pool, whose threads may all be waiting for the frame that needs the
/// work. They are kept, since a new thread often waits for its parent's core while another is idle.
pub(crate) struct LazyThreadPool {
    name: &'static str,
    most: usize,
    pool: OnceLock<Option<ThreadPool>>,
}

impl LazyThreadPool {
    pub const fn new(name: &'static str, most: usize) -> Self {
        Self { name, most, pool: OnceLock::new() }
    }

    /// The pool, or `None` if the system refuses to start its threads.
    pub fn pool(&self) -> Option<&ThreadPool> {
        let name = self.name;
        let start = || {
            let cores = std::thread::available_parallelism().ok()?.get();
            let builder = ThreadPoolBuilder::new().num_threads(cores.min(self.most));
            builder.thread_name(move |index| format!("{name} {index}")).build().ok()
        };
        self.pool.get_or_init(start).as_ref()
    }
}
