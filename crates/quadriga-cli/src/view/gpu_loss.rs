//! Keeping track of lost GPUs. The session recovers the model by itself, but the swapchains, the
//! overlay and the settings are the viewer's to repair.

use std::collections::HashSet;

use anyhow::Result;
use quadriga::Error;
use quadriga::gpu::{self, GpuMask, Gpus};
use quadriga_session::internal::InjectedLosses;

use crate::errors;

pub struct GpuLossTracker {
    gpus: Gpus,
    /// The GPUs that worked when the viewer last recovered.
    working: GpuMask,
    /// The warnings that have been shown. Each new model's session reports all losses again.
    shown_warnings: HashSet<String>,
    injected: InjectedLosses,
    /// How many frames have been started, over all models. Injected losses go by this count.
    frames_started: u64,
}

impl GpuLossTracker {
    pub fn new(gpus: &Gpus, injected: InjectedLosses) -> Self {
        Self {
            gpus: gpus.clone(),
            working: gpus.mask(),
            shown_warnings: HashSet::new(),
            injected,
            frames_started: 0,
        }
    }

    /// The GPUs that worked when a loss was last acknowledged.
    pub fn working(&self) -> GpuMask {
        self.working
    }

    /// Whether a GPU has been lost since the last acknowledgement.
    pub fn has_new_loss(&self) -> bool {
        self.gpus.working() != self.working
    }

    /// Takes note of the losses so far, and returns the GPUs that are left. It fails if none is.
    pub fn acknowledge(&mut self) -> Result<GpuMask> {
        self.working = self.gpus.working();
        if self.working.is_empty() {
            self.gpus[0].check().map_err(Error::NoGpuLeft)?;
        }
        tracing::debug!(working = ?self.working, "The viewer recovers from the loss of a GPU.");
        Ok(self.working)
    }

    /// Returns `true` only the first time that it is given this warning.
    pub fn is_new_warning(&mut self, warning: &str) -> bool {
        self.shown_warnings.insert(warning.to_owned())
    }

    /// Runs `submit`, which starts a frame, with the losses that `--inject-loss` asks for in it.
    pub fn with_injected_losses(&mut self, submit: impl FnOnce() -> Result<()>) -> Result<()> {
        let frame = self.frames_started;
        self.frames_started += 1;
        self.injected.inject(&self.gpus, frame);
        submit()?;
        self.injected.detect(&self.gpus, frame);
        Ok(())
    }
}

/// Whether the session has tried to go on without a lost GPU, and could not.
pub fn is_unrecoverable(error: &anyhow::Error) -> bool {
    matches!(errors::render_error(error), Some(Error::NoGpuLeft(_) | Error::Takeover { .. }))
}

/// Whether one of the viewer's own calls failed because its GPU is lost.
pub fn is_loss(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(gpu::Error::is_loss)
}
