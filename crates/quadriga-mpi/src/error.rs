/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What can go wrong in a job.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// MPI cannot be started.
    #[error("cannot start MPI: {0}")]
    Start(&'static str),
    /// A rank has [failed](crate::Job::fail). Every rank gets this, from then on.
    #[error("rank {rank}: {message}")]
    #[non_exhaustive]
    Failed {
        /// The first of those that failed.
        rank: usize,
        /// The exit status that it asked for.
        status: u8,
        /// What it said.
        message: String,
    },
    /// The ranks made different calls, or gave pictures of different sizes.
    #[error("the ranks are out of step; all must run the same program with the same settings")]
    OutOfStep,
    /// An argument of this rank's cannot be used. The other ranks have not been told.
    #[error("{0}")]
    Misuse(String),
}
