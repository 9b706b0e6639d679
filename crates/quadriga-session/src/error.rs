//! What can go wrong in a session.

use std::path::PathBuf;
use std::{fmt, io};

use quadriga::gpu::ValidationLog;

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its message is complete, and names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options cannot work, or a call came at a time when it cannot.
    #[error("{0}")]
    Usage(String),
    /// A model or a panorama could not be read.
    #[error(transparent)]
    Scene(#[from] quadriga_scene::Error),
    /// The GPUs could not be opened, or a frame could not be drawn or written.
    #[error(transparent)]
    Render(#[from] quadriga::Error),
    /// The GPUs have no room for the scene and its frames.
    #[error("{0}")]
    Memory(Box<OutOfMemory>),
    /// The input has these warnings, and [`Options::strict`](crate::Options::strict) is set.
    #[error("{}", .0.join("\n"))]
    Strict(Vec<String>),
    /// A picture with a transparent background was to be written as a JPEG file.
    #[error("JPEG cannot be transparent; write PNG or EXR")]
    TransparentJpeg,
    /// A picture needs tiles, and an effect reads pixels from too far away for them.
    #[error(
        "{effect} cannot be drawn in tiles here: it reaches {reach} pixels each way, and tiles can \
         have only {side} a side"
    )]
    #[non_exhaustive]
    EffectReach {
        /// The name of the effect that reaches furthest.
        effect: &'static str,
        /// How many pixels the effects reach together.
        reach: u32,
        /// The largest tiles that the options and the GPUs allow.
        side: u32,
        /// Whether [`TileMode::AtMost`](crate::TileMode::AtMost) asked for the tiles.
        is_side_given: bool,
    },
    /// A file other than a model could not be read.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A rig file holds something that its format does not allow.
    #[error("{}:{line}: {cause}", path.display())]
    RigFile {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// What is wrong there.
        cause: String,
    },
    /// A picture or a report has nowhere to go.
    #[error("{0}")]
    Output(String),
    /// Vulkan's validation layer gave these messages.
    #[error("Vulkan validation failed; please report this:\n{}", .0.join("\n"))]
    Validation(Vec<String>),
}

/// A refusal for lack of GPU memory. Each remedy that it names has been checked by a dry run.
#[derive(Debug)]
#[non_exhaustive]
pub struct OutOfMemory {
    /// What is short, with the plans, budgets and picture sizes that would be enough.
    pub message: String,
    /// The changes to the scene or the view that would each be enough too.
    pub remedies: Vec<Remedy>,
    /// The team's own error.
    pub refusal: quadriga::Error,
}

/// A change to the scene or the view with which a render fits the GPUs' memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Start a session with [`Options::compress_textures`](crate::Options::compress_textures).
    CompressTextures {
        /// What the scene then takes on one GPU.
        scene_bytes: u64,
    },
    /// Lower [`View::shadow_side`](crate::View::shadow_side) to this.
    ShadowSide(u32),
    /// Switch [`View::shadows`](crate::View::shadows) off.
    NoShadows,
    /// Switch off the [effects](crate::View::effects), apart from the outlines of toon shading.
    NoEffects,
}

impl Error {
    /// The team's or a GPU's error, if this is one.
    pub fn render_error(&self) -> Option<&quadriga::Error> {
        match self {
            Self::Render(error) => Some(error),
            Self::Memory(memory) => Some(&memory.refusal),
            _ => None,
        }
    }

    /// Whether an allocation on a GPU failed, or would have.
    pub fn is_out_of_memory(&self) -> bool {
        self.render_error().is_some_and(quadriga::Error::is_out_of_memory)
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::Usage(message.to_string())
    }
}

impl From<quadriga::gpu::Error> for Error {
    fn from(error: quadriga::gpu::Error) -> Self {
        Self::Render(error.into())
    }
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.remedies.iter().try_for_each(|remedy| write!(f, "; or {remedy}"))
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CompressTextures { scene_bytes } => {
                let mebibytes = scene_bytes.div_ceil(1 << 20);
                write!(f, "compressed textures, with which the scene needs {mebibytes} MiB")
            }
            Self::ShadowSide(side) => write!(f, "shadow maps of {side} texels a side"),
            Self::NoShadows => f.write_str("no shadows"),
            Self::NoEffects => f.write_str("no effects"),
        }
    }
}

/// Fails if the validation layer has said anything since the last check.
pub fn check_validation(log: &ValidationLog) -> Result<()> {
    let messages = log.take();
    if messages.is_empty() { Ok(()) } else { Err(Error::Validation(messages)) }
}
