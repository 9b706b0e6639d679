use std::io;
use std::path::PathBuf;

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What can go wrong in drawing a frame.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A GPU or its driver failed.
    #[error(transparent)]
    Gpu(#[from] quadriga_gpu::Error),
    /// The frame's graph is faulty, or failed as it ran.
    #[error(transparent)]
    Graph(#[from] quadriga_graph::Error),
    /// A plan, a size or another setting cannot work with these GPUs.
    #[error("{0}")]
    Setting(String),
    /// A renderer's own failure.
    #[error(transparent)]
    Renderer(Box<dyn std::error::Error + Send + Sync>),
    /// A file could not be written. What was at its path is unchanged.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

impl Error {
    /// Wraps a renderer's own error or message.
    pub fn renderer(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Renderer(error.into())
    }
}
