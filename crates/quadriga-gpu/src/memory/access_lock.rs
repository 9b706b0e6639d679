//! Keeps the CPU and the GPUs out of the same host memory at the same time.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Accessor {
    /// Any number of submissions, which order themselves.
    Gpus,
    /// Any number of CPU readers.
    Readers,
    /// One CPU writer.
    Writer,
}

/// A lock on a piece of host memory that never blocks: a conflicting access is an error.
#[derive(Clone, Debug, Default)]
pub(crate) struct AccessLock(Arc<Mutex<Option<Holders>>>);

#[derive(Clone, Copy, Debug)]
struct Holders {
    accessor: Accessor,
    count: usize,
}

/// The right to use the memory behind an [`AccessLock`], until dropped.
#[derive(Debug)]
pub(crate) struct AccessGuard(AccessLock);

impl AccessLock {
    /// Takes the lock, or fails with an error in which `name` stands for the memory.
    pub fn try_acquire(&self, accessor: Accessor, name: &str) -> Result<AccessGuard> {
        let mut holders = self.0.lock();
        *holders = match *holders {
            None => Some(Holders { accessor, count: 1 }),
            Some(held) if held.accessor == accessor && accessor != Accessor::Writer => {
                Some(Holders { count: held.count + 1, ..held })
            }
            Some(Holders { accessor: Accessor::Gpus, .. }) => {
                return Err(Error::Misuse(format!(
                    "a GPU still uses {name}; wait for its submission"
                )));
            }
            Some(_) => return Err(Error::Misuse(format!("the CPU still uses {name}"))),
        };
        Ok(AccessGuard(self.clone()))
    }
}

impl Drop for AccessGuard {
    fn drop(&mut self) {
        let Self(AccessLock(holders)) = self;
        let mut holders = holders.lock();
        *holders = match *holders {
            Some(held) if held.count > 1 => Some(Holders { count: held.count - 1, ..held }),
            _ => None,
        };
    }
}
