//! The crate's error type.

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
    /// A picture needs [tiles](crate::Team::strips), and its effects reach too far for them.
    #[error("effects that reach {reach} pixels do not fit in tiles of {side} pixels a side")]
    Reach {
        /// The renderer's [reach](crate::Renderer::post_reach).
        reach: u32,
        /// The largest tiles that the settings and the GPUs allow.
        side: u32,
    },
    /// The GPUs have no room for what the plan asks of them.
    #[error("{0}")]
    Memory(Box<crate::Shortfall>),
    /// A renderer's own failure.
    #[error(transparent)]
    Renderer(Box<dyn std::error::Error + Send + Sync>),
    /// Every GPU is lost. Holds what happened to the first.
    #[error("{0}, and no GPU is left")]
    NoGpuLeft(quadriga_gpu::Error),
    /// A GPU was lost, and the others cannot do its work.
    #[error("{loss}, and the other GPUs cannot take over: {cause}")]
    Takeover {
        /// What happened to the GPU.
        loss: quadriga_gpu::Error,
        /// Why the others cannot.
        cause: Box<Error>,
    },
    /// A file could not be written. What was at its path is unchanged.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A [split of your own](crate::split) assigned a frame in a way that would not give the picture.
    #[error("the split \"{split}\" {problem}")]
    #[non_exhaustive]
    Assignment {
        /// The split's name.
        split: &'static str,
        /// What it did wrong.
        problem: String,
    },
}

impl Error {
    /// Wraps a renderer's own error or message.
    pub fn renderer(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Renderer(error.into())
    }

    /// Whether a GPU was lost or stopped answering, however deep that lies in the error.
    pub fn is_loss(&self) -> bool {
        self.cause(quadriga_gpu::Error::is_loss).is_some()
    }

    /// Whether an allocation failed or would have, however deep that lies in the error.
    pub fn is_out_of_memory(&self) -> bool {
        match self {
            Self::Memory(_) => true,
            Self::Takeover { cause, .. } => cause.is_out_of_memory(),
            _ => self.shortage().is_some(),
        }
    }

    /// The allocation that failed.
    pub(crate) fn shortage(&self) -> Option<&quadriga_gpu::Error> {
        self.cause(quadriga_gpu::Error::is_out_of_memory)
    }

    /// The first GPU error within this one that passes `test`.
    fn cause(&self, test: fn(&quadriga_gpu::Error) -> bool) -> Option<&quadriga_gpu::Error> {
        let passes = |error: &&quadriga_gpu::Error| test(error);
        match self {
            Self::Gpu(error) | Self::NoGpuLeft(error) => Some(error).filter(passes),
            Self::Graph(error) => error.gpu_error().filter(passes),
            Self::Takeover { loss, cause } => Some(loss).filter(passes).or(cause.cause(test)),
            Self::Renderer(error) => {
                let first: &(dyn std::error::Error + 'static) = &**error;
                std::iter::successors(Some(first), |error| error.source()).find_map(|error| {
                    let in_graph = error.downcast_ref().and_then(quadriga_graph::Error::gpu_error);
                    let own = || error.downcast_ref::<Self>()?.cause(test);
                    error.downcast_ref().or(in_graph).filter(passes).or_else(own)
                })
            }
            Self::Setting(_)
            | Self::Assignment { .. }
            | Self::Reach { .. }
            | Self::Memory(_)
            | Self::Write { .. } => None,
        }
    }
}
