//! What a reader finds wrong with a file.

use std::io;
use std::path::Path;

use crate::{Error, Place};

/// An [`Error`] that does not know its file yet.
#[derive(Debug)]
pub(super) enum ReadError {
    Io(io::Error),
    Malformed(Place, String),
}

impl ReadError {
    pub fn file(cause: impl Into<String>) -> Self {
        Self::Malformed(Place::File, cause.into())
    }

    pub fn line(line: u64, cause: impl Into<String>) -> Self {
        Self::Malformed(Place::Line(line), cause.into())
    }

    /// An error in the record of this `kind` at `index`, counted from 0.
    pub fn record(kind: &str, index: u64, cause: impl Into<String>) -> Self {
        Self::Malformed(Place::Record { kind: kind.into(), number: index + 1 }, cause.into())
    }

    pub fn entry(array: &'static str, index: usize, cause: impl Into<String>) -> Self {
        Self::Malformed(Place::Entry { array, index }, cause.into())
    }

    pub fn in_file(self, path: &Path) -> Error {
        let path = path.to_owned();
        match self {
            Self::Io(cause) => Error::Io { path, cause },
            Self::Malformed(place, cause) => Error::Malformed { path, place, cause },
        }
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
