//! The kinds of queue.

/// The kinds of work that a queue takes. A queue of one kind also takes the kinds after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum QueueKind {
    /// Drawing.
    #[default]
    Graphics,
    /// Compute shaders.
    #[doc(alias = "async compute")]
    Compute,
    /// Copies.
    #[doc(alias("copy queue", "DMA"))]
    Transfer,
}

impl QueueKind {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Graphics, Self::Compute, Self::Transfer];

    /// The kind as a lower-case word.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Graphics => "graphics",
            Self::Compute => "compute",
            Self::Transfer => "transfer",
        }
    }
}
