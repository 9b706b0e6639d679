//! Keeps the CPU and the GPUs out of the same host memory at the same time.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum User {
    /// Any number of submissions, which order themselves.
    Gpus,
    /// Any number of CPU readers.
    Readers,
    /// One CPU writer.
    Writer,
}

/// Who uses a piece of host memory now, and how many of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gate(Arc<Mutex<Option<(User, usize)>>>);

/// The right to use the memory behind a [`Gate`], until dropped.
#[derive(Debug)]
pub(crate) struct Lease(Gate);

impl Gate {
    pub fn enter(&self, user: User, name: &str) -> Result<Lease> {
        let mut state = self.0.lock();
        *state = match *state {
            None => Some((user, 1)),
            Some((inside, count)) if inside == user && user != User::Writer => {
                Some((user, count + 1))
            }
            Some((User::Gpus, _)) => {
                return Err(Error::Misuse(format!(
                    "a GPU still uses {name}; wait for its submission"
                )));
            }
            Some(_) => return Err(Error::Misuse(format!("the CPU still uses {name}"))),
        };
        Ok(Lease(self.clone()))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut state = self.0.0.lock();
        *state = state.filter(|&(_, count)| count > 1).map(|(user, count)| (user, count - 1));
    }
}
