//! What can go wrong, and where.

use std::path::PathBuf;
use std::{fmt, io};

/// The result of everything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its message is complete: it names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or folder could not be read.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the operating system said.
        cause: io::Error,
    },
    /// A file holds something other than its format allows.
    #[error("{}: {place}{cause}", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// Where in the file.
        place: Place,
        /// What is wrong there.
        cause: String,
    },
    /// There is nothing to load.
    #[error("no models to load: {0}")]
    NoModels(String),
    /// An image cannot be used.
    #[error("{name}: unusable image: {cause}")]
    Image {
        /// The texture's name, which is its path if it came from a file.
        name: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A mesh or node built in code contradicts itself or the scene.
    #[error("invalid scene: {0}")]
    InvalidScene(String),
    /// A camera defines no view.
    #[error("invalid camera: {0}")]
    InvalidCamera(&'static str),
    /// No built-in scene has this name.
    #[error("there is no built-in scene `{0}`; choose one of {names}", names = crate::BuiltIn::ALL.map(crate::BuiltIn::name).join(", "))]
    UnknownScene(String),
    /// A built-in scene cannot be made at this scale.
    #[error("the scale of `{scene}` must be above 0 and at most {max}, not {scale}")]
    Scale {
        /// The scene's name.
        scene: &'static str,
        /// The scale asked for.
        scale: f64,
        /// The largest scale of this scene.
        max: f64,
    },
}

/// The location of an error in a file. It displays as the prefix of a message, such as `line 7: `.
#[doc(alias = "location")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The file as a whole.
    File,
    /// A line of text, counted from 1.
    Line(u64),
    /// A record of binary data.
    Record {
        /// What the format calls it, such as `face`.
        kind: String,
        /// Its position among its kind, counted from 1.
        number: u64,
    },
    /// An entry of an array in a glTF document.
    Entry {
        /// The array's name, such as `accessors`.
        array: &'static str,
        /// The entry's index, counted from 0 as the file does.
        index: usize,
    },
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File => Ok(()),
            Self::Line(line) => write!(f, "line {line}: "),
            Self::Record { kind, number } => write!(f, "{kind} {number}: "),
            Self::Entry { array, index } => write!(f, "{array}[{index}]: "),
        }
    }
}
