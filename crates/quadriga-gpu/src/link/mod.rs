//! Moving bytes from a GPU to another GPU or to the host, whatever their drivers.

mod host;
mod peer;
mod proof;

use std::fmt;

use rayon::prelude::*;

use crate::threads::Threads;
pub use host::{HostBytes, HostLink, HostTarget};
pub use peer::{Channel, Link};

use crate::{Error, Gpu, Result};

/// How a link moves bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkKind {
    /// Both ends use one host allocation, so the CPU copies nothing.
    Shared,
    /// Each end has a buffer of its own, and the CPU copies between them.
    Staged,
    /// The sender copies straight into the memory of another GPU of its device group.
    Peer,
}

/// Which kind of link to open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkChoice {
    /// Peer copies within a device group, shared where the drivers promise it and it works, and
    /// otherwise staged.
    #[default]
    Auto,
    /// Shared, or an error.
    Shared,
    /// Staged.
    Staged,
}

impl fmt::Display for LinkKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Shared => "shared",
            Self::Staged => "staged",
            Self::Peer => "peer",
        })
    }
}

impl LinkChoice {
    /// The first kind allowed by this choice that passes `prove`.
    fn settle(
        self,
        from: &Gpu,
        to: Option<&Gpu>,
        prove: impl Fn(LinkKind) -> Result<bool>,
    ) -> Result<LinkKind> {
        let attempt = |kind| {
            let cause = match prove(kind) {
                Ok(true) => return Ok(kind),
                Ok(false) => format!("a test pattern came through the {kind} link changed"),
                Err(error) if error.is_loss() || error.is_out_of_memory() => return Err(error),
                Err(error) => error.to_string(),
            };
            let to = to.map_or("the host".into(), Gpu::to_string);
            Err(Error::Link { from: from.to_string(), to, cause })
        };
        let unconfirmed = |gpu: &Gpu| gpu.adapter().workarounds.import_unconfirmed;
        match self {
            Self::Auto if to.is_some_and(|to| from.is_linked_with(to)) => {
                attempt(LinkKind::Peer).or_else(|_| attempt(LinkKind::Staged))
            }
            Self::Auto if unconfirmed(from) || to.is_some_and(unconfirmed) => {
                attempt(LinkKind::Staged)
            }
            Self::Auto => attempt(LinkKind::Shared).or_else(|_| attempt(LinkKind::Staged)),
            Self::Shared => attempt(LinkKind::Shared),
            Self::Staged => attempt(LinkKind::Staged),
        }
    }
}

/// The alignment at which all of `gpus` can import one allocation.
fn import_alignment<'a>(gpus: impl IntoIterator<Item = &'a Gpu>) -> u64 {
    const PAGE: u64 = 4096;
    gpus.into_iter().filter_map(|gpu| gpu.adapter().host_import_alignment).fold(PAGE, u64::max)
}

/// One core cannot fill the memory bus, but waking another pays only for a large block.
fn parallel_copy(from: &[u8], to: &mut [u8]) {
    const BLOCK: usize = 1 << 20;
    /// So many fill it.
    static THREADS: Threads = Threads::new("link copy", 8);
    match (from.len() > BLOCK).then(|| THREADS.pool()).flatten() {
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
                let (from, mut to) = (vec![7; 3 << 20], vec![0; 3 << 20]);
                parallel_copy(&from, &mut to);
                sender.send(from == to)
            });
            receiver.recv_timeout(Duration::from_secs(10))
        });
        assert!(copied.iter().all(|&equal| equal == Ok(true)), "{copied:?}");
    }
}
