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
        /// The largest tiles that the settings, the GPUs and their memory leave.
        side: u32,
    },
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
}

impl Error {
    /// Wraps a renderer's own error or message.
    pub fn renderer(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Renderer(error.into())
    }

    /// Whether a GPU was lost or stopped answering, however deep that lies in the error.
    pub fn is_loss(&self) -> bool {
        self.stems_from(quadriga_gpu::Error::is_loss)
    }

    /// Whether an allocation failed, however deep that lies in the error.
    pub fn is_out_of_memory(&self) -> bool {
        self.stems_from(quadriga_gpu::Error::is_out_of_memory)
    }

    fn stems_from(&self, test: fn(&quadriga_gpu::Error) -> bool) -> bool {
        match self {
            Self::Gpu(error) | Self::NoGpuLeft(error) => test(error),
            Self::Graph(error) => error.gpu_error().is_some_and(test),
            Self::Takeover { loss, cause } => test(loss) || cause.stems_from(test),
            Self::Renderer(error) => {
                let first: &(dyn std::error::Error + 'static) = &**error;
                std::iter::successors(Some(first), |error| error.source()).any(|error| {
                    let in_graph = error.downcast_ref().and_then(quadriga_graph::Error::gpu_error);
                    error.downcast_ref().or(in_graph).is_some_and(test)
                        || error.downcast_ref::<Self>().is_some_and(|own| own.stems_from(test))
                })
            }
            Self::Setting(_) | Self::Reach { .. } | Self::Write { .. } => false,
        }
    }
}
