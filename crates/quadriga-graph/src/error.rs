/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a graph could not be compiled or run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Passes that wait for each other. Holds their names; each feeds the next.
    #[error("passes depend on each other in a cycle: {} → {}", .0.join(" → "), .0.first().map_or("", String::as_str))]
    Cycle(Vec<String>),
    /// A pass reads what no pass writes.
    #[error("pass \"{pass}\" reads \"{resource}\", which no pass has written")]
    Unwritten {
        /// The pass's name.
        pass: String,
        /// The resource's name.
        resource: String,
    },
    /// A pass is declared in a way that cannot run.
    #[error("pass \"{pass}\" {problem}")]
    Invalid {
        /// The pass's name.
        pass: String,
        /// What is wrong with it.
        problem: String,
    },
    /// A pass failed while it was being recorded.
    #[error("pass \"{pass}\" on GPU {gpu}: {cause}")]
    Recording {
        /// The pass's name.
        pass: String,
        /// The index of the GPU that it was recorded for.
        gpu: usize,
        /// What its closure returned.
        cause: Box<Error>,
    },
    /// A closure asked for a resource that its pass did not declare.
    #[error("it uses a resource that it did not declare")]
    Undeclared,
    /// A frame recalled what an earlier one did not keep. Holds the resource's name.
    #[error(
        "\"{0}\" cannot be recalled: its frame failed, was not submitted, or is still running on another executor"
    )]
    NotKept(String),
    /// A closure panicked. Holds the message.
    #[error("it panicked: {0}")]
    Panicked(String),
    /// A closure's own failure.
    #[error(transparent)]
    Custom(Box<dyn std::error::Error + Send + Sync>),
    /// A thread could not be started.
    #[error("cannot start a thread: {0}")]
    Thread(std::io::Error),
    /// A GPU or its driver failed.
    #[error(transparent)]
    Gpu(#[from] quadriga_gpu::Error),
}

impl Error {
    /// Wraps the error or message with which a pass's closure fails.
    pub fn custom(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Custom(error.into())
    }

    /// The failure of a GPU or its driver that lies behind it, if one does.
    pub fn gpu_error(&self) -> Option<&quadriga_gpu::Error> {
        match self {
            Self::Gpu(error) => Some(error),
            Self::Recording { cause, .. } => cause.gpu_error(),
            _ => None,
        }
    }

    /// Whether a GPU was lost or stopped answering.
    pub fn is_loss(&self) -> bool {
        self.gpu_error().is_some_and(quadriga_gpu::Error::is_loss)
    }

    /// Whether an allocation failed.
    pub fn is_out_of_memory(&self) -> bool {
        self.gpu_error().is_some_and(quadriga_gpu::Error::is_out_of_memory)
    }
}
