//! Going on when a GPU is lost. The team looks after the model; the windows are the viewer's to mend.

use std::time::{Duration, Instant};

use anyhow::Result;
use quadriga::{Error, gpu};

use super::{POLL, Stage};
use crate::console;

impl Stage {
    /// Does what is due. Returns how long to sleep, or `None` for until the next event.
    pub fn advance(&mut self) -> Result<Option<Duration>> {
        let outcome = self.advance_unharmed();
        if self.gpus.working() == self.working {
            return outcome.or_else(|error| self.fall_back(error).map(|()| Some(POLL)));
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

    /// A frame that was dropped may have been uploading the font, or keeping its picture.
    pub(super) fn start_afresh(&mut self) -> Result<()> {
        // Frames in flight hold the old swapchains, and a window can have only one.
        while !matches!(self.repeater.wait(), Ok(None)) {}
        if let Some(model) = &mut self.model {
            while model.team.next_frame()?.is_some() {}
        }
        self.fallback.in_flight.clear();
        self.repeater.free_spare_memory();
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
