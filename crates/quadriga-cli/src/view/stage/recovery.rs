//! Going on when a GPU is lost or runs out of memory. The team looks after the model; the windows
//! are the viewer's to mend.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use quadriga::{Error, gpu, graph};

use super::{POLL, Stage};
use crate::console;

/// What is known of the picture's sizes.
#[derive(Default)]
pub(super) struct Sizes {
    /// That of the last frame to be started.
    pub tried: [u32; 2],
    /// That of the last frame to be finished.
    pub shown: Option<[u32; 2]>,
    /// One that does not fit, for as long as the window has it.
    pub refused: Option<[u32; 2]>,
}

fn is_out_of_memory(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(Error::is_out_of_memory)
        || error.downcast_ref().is_some_and(graph::Error::is_out_of_memory)
        || error.downcast_ref().is_some_and(gpu::Error::is_out_of_memory)
}

impl Stage {
    /// Does what is due. Returns how long to sleep, or `None` for until the next event.
    pub fn advance(&mut self) -> Result<Option<Duration>> {
        let outcome = self.advance_unharmed();
        if self.gpus.working() == self.working {
            return outcome.or_else(|error| self.shrink(error).map(|()| Some(POLL)));
        }
        // Any other error is likely to stem from the loss, and will come again if it does not.
        let is_final = |error: &anyhow::Error| {
            matches!(error.downcast_ref(), Some(Error::NoGpuLeft(_) | Error::Takeover { .. }))
        };
        if outcome.as_ref().is_err_and(is_final) || self.model.is_none() && self.loading.is_none() {
            return outcome;
        }
        while self.gpus.working() != self.working {
            self.working = self.gpus.working();
            // If another GPU goes meanwhile, the next round sees to it.
            let is_loss =
                |error: &anyhow::Error| error.downcast_ref().is_some_and(gpu::Error::is_loss);
            self.recover().or_else(|error| if is_loss(&error) { Ok(()) } else { Err(error) })?;
        }
        Ok(Some(POLL))
    }

    fn recover(&mut self) -> Result<()> {
        if let (true, Err(loss)) = (self.working.is_empty(), self.gpus[0].check()) {
            return Err(Error::NoGpuLeft(loss).into());
        }
        self.settings.keep_to(self.working);
        self.start_afresh()?;
        let plan = self.settings.plan();
        Ok(self.model.as_mut().map_or(Ok(()), |model| model.team.set_plan(plan))?)
    }

    /// Goes back to the last size that was shown, if `error` says that a larger one does not fit.
    fn shrink(&mut self, error: anyhow::Error) -> Result<()> {
        let pixels = |size: &[u32; 2]| u64::from(size[0]) * u64::from(size[1]);
        let large = std::cmp::max_by_key(self.sizes.tried, self.screens.size(), pixels);
        let small = self.sizes.shown.filter(|shown| pixels(shown) < pixels(&large));
        let (Some(small), Some(model), true) = (small, &mut self.model, is_out_of_memory(&error))
        else {
            return Err(error);
        };
        model.team.resize(small[0], small[1])?;
        while model.team.next_frame().is_err() && model.team.in_flight() > 0 {}
        self.start_afresh()?;
        self.screens.ask_for_size(small);
        (self.sizes.tried, self.sizes.refused) = (small, Some(large));
        self.report(anyhow!("a window of {}×{} is too large: {error}", large[0], large[1]));
        Ok(())
    }

    /// A frame that was dropped may have been uploading the font, or keeping its picture.
    pub(super) fn start_afresh(&mut self) -> Result<()> {
        // Frames in flight hold the old swapchains, and a window can have only one.
        while !matches!(self.repeater.wait(), Ok(None)) {}
        if let Some(model) = &mut self.model {
            while model.team.next_frame()?.is_some() {}
        }
        self.screens.start_afresh(&self.gpus)?;
        self.overlay.move_to(self.screens.first().1)?;
        (self.drawn, self.has_dropped, self.repeat_at) = (None, false, Some(Instant::now()));
        Ok(())
    }

    /// Tells of each lost GPU once.
    pub(super) fn warn_of_losses(&mut self) {
        let is_recovered = self.gpus.working() == self.working;
        let model = self.model.as_mut().filter(|_| is_recovered);
        for warning in model.map(|model| model.team.take_warnings()).unwrap_or_default() {
            // A new model's team tells of all the losses again.
            if self.warned.insert(warning.clone()) {
                console::warning(&warning);
                self.overlay.tell(warning, false);
            }
        }
    }
}
