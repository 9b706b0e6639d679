//! The ranks of a job, kept in step.
//!
//! Whatever they do together starts with a synchronisation, in which each says what it is about to
//! do or that it has failed. So a failure reaches the others wherever they are, and none waits for
//! a message that will never come.

use std::cell::OnceCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::marker::PhantomData;
use std::thread;
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// How long a rank that has failed waits for the others, which may be loading for minutes.
const ABORT_TIMEOUT: Duration = Duration::from_secs(10);
/// MPI's own waits spin, on a core that the next frame needs. So a wait here spins only this long.
const SPIN: Duration = Duration::from_micros(50);
/// After spinning, a wait sleeps between polls for one part in so many of the time that it has
/// taken.
const SLEEP_DIVISOR: u32 = 8;
const LONGEST_SLEEP: Duration = Duration::from_micros(500);
/// The most bytes in one message, since MPI counts them in 32 bits.
const MOST_BYTES: usize = 1 << 30;
/// This byte is appended to a buffer that could be empty. An empty vector has the address 1, which
/// Open MPI takes for `MPI_IN_PLACE`.
const PADDING: u8 = 0;
/// What a rank that has not failed gives in place of its number. Every rank's number is less.
const NO_FAILURE: i64 = i64::MAX;
/// The exit status of a Rust program that panics.
const PANIC_STATUS: i32 = 101;
/// The exit status of a job that a rank has left without finishing it.
const LEFT_EARLY_STATUS: u8 = 1;

/// Why a rank ends the job.
#[derive(Clone, Copy, Default)]
struct Failure<'a> {
    status: u8,
    message: &'a str,
}

/// This process's place in an MPI job. Without a launcher, it is a job of one rank.
///
/// All ranks make the same calls in the same order, from the thread that joined. A rank that drops
/// its job before [`finish`](Self::finish) fails it.
#[doc(alias("communicator", "MPI_COMM_WORLD"))]
pub struct Job {
    pub(crate) world: SimpleCommunicator,
    /// How it ended, once no rank will synchronise again.
    end: OnceCell<Error>,
    _universe: Universe,
    /// Some libraries' handles are plain numbers, which would let it move to another thread.
    _on_one_thread: PhantomData<*const ()>,
}

impl Job {
    /// Starts MPI, which a process can do only once.
    pub fn join() -> Result<Self> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or(Error::Start("this process has started it before"))?;
        if threading < Threading::Funneled {
            return Err(Error::Start("this MPI library allows no other threads beside it"));
        }
        let world = universe.world();
        let end = OnceCell::new();
        tracing::debug!("joined an MPI job as rank {} of {}", world.rank(), world.size());
        Ok(Self { world, end, _universe: universe, _on_one_thread: PhantomData })
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    /// How many ranks there are.
    pub fn ranks(&self) -> usize {
        self.world.size() as usize
    }

    /// The name of this rank's machine.
    pub fn host(&self) -> String {
        mpi::environment::processor_name()
            .unwrap_or_else(|name| String::from_utf8_lossy(name.as_bytes()).into_owned())
    }

    /// Gives every rank each rank's small value, in their order. Numbers arrive exactly.
    #[doc(alias = "all_gather")]
    pub fn exchange<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<Vec<T>> {
        let own = postcard::to_allocvec(&(own, PADDING))
            .map_err(|cause| Error::Misuse(format!("a value cannot be sent: {cause}")))?;
        self.synchronise("exchange")?;
        let mut lengths = vec![0u64; self.ranks()];
        self.world.all_gather_into(&(own.len() as u64), &mut lengths[..]);
        let total = lengths.iter().sum::<u64>() as usize;
        if total > MOST_BYTES {
            return Err(Error::Misuse(format!("{total} bytes are too many to exchange")));
        }
        let lengths: Vec<i32> = lengths.into_iter().map(|length| length as i32).collect();
        let starts =
            lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length)));
        let starts: Vec<i32> = starts.collect();
        let mut all = vec![0u8; total];
        let mut parts = PartitionMut::new(&mut all[..], &lengths[..], &starts[..]);
        self.world.all_gather_varcount_into(&own[..], &mut parts);
        let value = |&start: &i32| postcard::from_bytes(&all[start as usize..]);
        starts.iter().map(|start| value(start).map_err(|_| Error::OutOfStep)).collect()
    }

    /// Sends bytes to rank 0, where `take` gets each rank's in turn, with its number.
    #[doc(alias = "gather")]
    pub fn collect(&self, own: &[u8], mut take: impl FnMut(usize, &[u8])) -> Result<()> {
        self.synchronise("collect")?;
        if self.rank() > 0 {
            let root = self.world.process_at_rank(0);
            // An empty message ends the series.
            own.chunks(MOST_BYTES).chain([&[][..]]).for_each(|piece| root.send(piece));
            return Ok(());
        }
        take(0, own);
        for rank in 1..self.ranks() {
            let from = self.world.process_at_rank(rank as i32);
            let piece = || Some(from.receive_vec::<u8>().0).filter(|piece| !piece.is_empty());
            take(rank, &std::iter::from_fn(piece).collect::<Vec<_>>().concat());
        }
        Ok(())
    }

    /// Waits until all ranks have got this far, and ends the job's calls. MPI stops at its drop.
    pub fn finish(&self) -> Result<()> {
        self.synchronise("finish")?;
        self.end.get_or_init(|| Error::Misuse("the job has finished".into()));
        Ok(())
    }

    /// Ends the job: every rank's next call gives the same [`Error::Failed`], which this returns.
    /// If the job has ended already, it returns why.
    ///
    /// If the others make no call within ten seconds, this rank's error goes to standard error, and
    /// MPI kills them all.
    pub fn fail(&self, status: u8, message: &str) -> Error {
        // The purpose is not compared once a rank has failed.
        let any_purpose = 0;
        self.agree(any_purpose, Some(Failure { status, message })).err().unwrap_or(Error::OutOfStep)
    }

    /// Waits for all ranks, which must have come for the same `purpose`.
    pub(crate) fn synchronise(&self, purpose: impl Hash) -> Result<()> {
        let mut hasher = DefaultHasher::new();
        purpose.hash(&mut hasher);
        self.agree(i64::from(hasher.finish() as u32), None)
    }

    /// Tells all ranks this one's purpose or failure, and succeeds if all have the same purpose.
    fn agree(&self, purpose: i64, failure: Option<Failure<'_>>) -> Result<()> {
        if let Some(end) = self.end.get() {
            return Err(end.clone());
        }
        // One reduction to the minimum finds the first rank that failed and the least purpose, and
        // by negation the greatest.
        let own = [failure.map_or(NO_FAILURE, |_| self.rank() as i64), purpose, -purpose];
        let [failed, least, negated_most] = self.all_reduce_minimum(own, failure);
        let end = match failed {
            NO_FAILURE if least == -negated_most => return Ok(()),
            NO_FAILURE => Error::OutOfStep,
            rank => self.broadcast_failure(rank as usize, failure.unwrap_or_default()),
        };
        Err(self.end.get_or_init(|| end).clone())
    }

    fn all_reduce_minimum(&self, own: [i64; 3], failure: Option<Failure<'_>>) -> [i64; 3] {
        let mut least = own;
        let start = Instant::now();
        mpi::request::scope(|scope| {
            let own = &own[..];
            let least = &mut least[..];
            let min = SystemOperation::min();
            let mut request = self.world.immediate_all_reduce_into(scope, own, least, min);
            while let Err(unfinished) = request.test() {
                request = unfinished;
                match (start.elapsed(), failure) {
                    (waited, Some(Failure { status, message })) if waited > ABORT_TIMEOUT => {
                        // The line goes out in one write, since other ranks may be writing too.
                        let line = format!("error: rank {}: {message}\n", self.rank());
                        let _ = io::stderr().write_all(line.as_bytes());
                        self.world.abort(status.into())
                    }
                    (waited, _) if waited > SPIN => {
                        thread::sleep(LONGEST_SLEEP.min(waited / SLEEP_DIVISOR))
                    }
                    _ => {}
                }
            }
        });
        least
    }

    /// Tells every rank the failure of `rank`. On the other ranks, `own` is ignored.
    fn broadcast_failure(&self, rank: usize, own: Failure<'_>) -> Error {
        let failed = self.world.process_at_rank(rank as i32);
        let mut message = Vec::from(own.message);
        let mut header = [own.status.into(), message.len().min(MOST_BYTES)];
        failed.broadcast_into(&mut header[..]);
        let [status, length] = header;
        message.resize(length + 1, PADDING);
        failed.broadcast_into(&mut message[..]);
        let message = String::from_utf8_lossy(&message[..length]).into_owned();
        Error::Failed { rank, status: status as u8, message }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        // A panic can come in the middle of an exchange, where the ranks cannot synchronise.
        if thread::panicking() {
            self.world.abort(PANIC_STATUS);
        }
        self.fail(LEFT_EARLY_STATUS, "it left the job early");
    }
}
