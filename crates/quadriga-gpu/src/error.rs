use std::fmt;
use std::time::Duration;

use ash::vk;

use crate::GpuMask;

const INSTALL_A_DRIVER: &str = if cfg!(target_os = "macos") {
    "install the Vulkan SDK, or MoltenVK and the loader (`brew install molten-vk vulkan-loader`)"
} else if cfg!(windows) {
    "install your GPU's driver from its maker"
} else {
    "install your GPU's Vulkan driver, or Mesa's software driver \
     (`apt install mesa-vulkan-drivers libvulkan1`)"
};

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What can go wrong between a program and its GPUs.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The Vulkan loader or every driver is missing. Holds the cause.
    #[error("no Vulkan driver was found ({0}); {INSTALL_A_DRIVER}")]
    NoDriver(String),
    /// GPUs exist, but not one that can be used. Holds each one's reason.
    #[error("{0}; update the driver, or choose another GPU")]
    Unusable(String),
    /// No GPU has the index or name that was asked for.
    #[error("no GPU matches \"{wanted}\"; choose by index or name from: {available}")]
    UnknownGpu {
        /// The index or part of a name.
        wanted: String,
        /// The GPUs that there are.
        available: String,
    },
    /// The machine has fewer GPUs than were asked for.
    #[error("{wanted} GPUs were asked for, but there {} only {found}", if *found == 1 { "is" } else { "are" })]
    TooFewGpus {
        /// How many were asked for.
        wanted: usize,
        /// How many there are.
        found: usize,
    },
    /// A count of GPUs that a [`GpuMask`](crate::GpuMask) cannot hold.
    #[error("{0} GPUs were asked for; choose from 1 to 32")]
    GpuCount(usize),
    /// Validation was asked for and its layer is missing.
    #[error(
        "the Vulkan validation layer is not installed; install the Vulkan SDK or \
         `apt install vulkan-validationlayers`, or turn validation off"
    )]
    NoValidationLayer,
    /// An allocation would have passed the GPU's budget, or its driver refused it.
    #[error("{gpu} ran out of memory for {what}{}", shortage.map_or(String::new(), |s| format!(": {s}")))]
    OutOfMemory {
        /// The GPU's label.
        gpu: String,
        /// What the memory was for.
        what: String,
        /// The figures, unless the memory was the host's or the driver's own.
        shortage: Option<Shortage>,
    },
    /// The driver reset or lost the GPU. Holds its label.
    #[error("{0} was lost: its driver stopped or reset it")]
    DeviceLost(String),
    /// The GPU finished nothing within its [hang timeout](crate::GpusBuilder::patience), and counts
    /// as lost.
    #[error("{gpu} stopped answering: it finished nothing for {patience:?}")]
    Unresponsive {
        /// The GPU's label.
        gpu: String,
        /// How long it was given.
        patience: Duration,
    },
    /// The GPU cannot do what was asked.
    #[error("{gpu} does not support {what}")]
    Unsupported {
        /// The GPU's label.
        gpu: String,
        /// The format, size or feature.
        what: String,
    },
    /// A shader does not compile, or does not fit its pipeline.
    #[error("shader {name}: {message}")]
    Shader {
        /// The shader's name.
        name: String,
        /// The compiler's message, with the line where there is one.
        message: String,
    },
    /// A resource was wanted on a GPU outside the mask that it was made on.
    #[error("{name} does not exist on {gpu}; it was made on GPUs {exists_on:?}")]
    Absent {
        /// The resource's name.
        name: String,
        /// The GPU's label.
        gpu: String,
        /// The GPUs that have it.
        exists_on: GpuMask,
    },
    /// A link could not be opened as asked.
    #[error("the link from {from} to {to} cannot be opened: {cause}")]
    Link {
        /// The sending GPU's label.
        from: String,
        /// The receiver's label.
        to: String,
        /// Why not.
        cause: String,
    },
    /// The calling code broke a rule of this crate. Nothing was sent to the driver.
    #[error("{0}")]
    Misuse(String),
    /// Any other failure of a driver or the system.
    #[error("{gpu}: {call} failed: {cause}")]
    Driver {
        /// The GPU's label.
        gpu: String,
        /// The call that failed.
        call: &'static str,
        /// What it returned.
        cause: String,
    },
}

impl Error {
    /// Whether a GPU was lost or stopped answering. [`Gpu::is_lost`](crate::Gpu::is_lost) says
    /// which.
    pub fn is_loss(&self) -> bool {
        matches!(self, Self::DeviceLost(_) | Self::Unresponsive { .. })
    }

    /// Whether an allocation failed. The GPU goes on working.
    pub fn is_out_of_memory(&self) -> bool {
        matches!(self, Self::OutOfMemory { .. })
    }

    pub(crate) fn vulkan(gpu: &str, call: &'static str, result: vk::Result) -> Self {
        let gpu = gpu.to_owned();
        match result {
            vk::Result::ERROR_DEVICE_LOST => Self::DeviceLost(gpu),
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                Self::OutOfMemory { gpu, what: call.to_owned(), shortage: None }
            }
            _ => Self::Driver { gpu, call, cause: format!("{result:?}") },
        }
    }
}

/// The figures of an allocation that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortage {
    /// The size of the allocation.
    pub wanted_bytes: u64,
    /// What the GPU held without it.
    pub held_bytes: u64,
    /// The GPU's budget. A driver can run out below it.
    pub budget_bytes: u64,
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const KIB: u64 = 1 << 10;
        const MIB: u64 = 1 << 20;
        let [wanted, held, budget] =
            [self.wanted_bytes, self.held_bytes, self.budget_bytes].map(|bytes| match bytes {
                ..MIB => format!("{} KiB", bytes.div_ceil(KIB)),
                _ => format!("{:.1} MiB", bytes as f64 / MIB as f64),
            });
        write!(f, "it needs {wanted} more, and holds {held} of a budget of {budget}")
    }
}

/// Returns [`Error::Misuse`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::Error::Misuse(format!($($message)+)));
        }
    };
}
pub(crate) use require;
