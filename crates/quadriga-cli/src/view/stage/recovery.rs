//! Going on when a GPU is lost. The team looks after the model; the windows are the viewer's to mend.

use std::time::{Duration, Instant};

use anyhow::Result;
use quadriga::{Error, gpu};
use quadriga_session::Event;

use super::{POLL, Stage};
use crate::{console, errors};

impl Stage {
    /// Does what is due. Returns how long to sleep, or `None` for until the next event.
    pub fn advance(&mut self) -> Result<Option<Duration>> {
        let outcome = self.advance_unharmed();
        if self.gpus.working() == self.working {
            return outcome.or_else(|error| self.fall_back(error).map(|()| Some(POLL)));
        }
        // Any other error is likely to stem from the loss, and will come again if it does not.
        let is_final = |error: &anyhow::Error| {
            matches!(
                errors::render_error(error),
                Some(Error::NoGpuLeft(_) | Error::Takeover { .. })
            )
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
        Ok(self.model.as_mut().map_or(Ok(()), |model| model.session.set_plan(plan))?)
    }

    /// A frame that was dropped may have been uploading the font, or keeping its picture.
    pub(super) fn start_afresh(&mut self) -> Result<()> {
        // Frames in flight hold the old swapchains, and a window can have only one.
        while !matches!(self.repeater.wait(), Ok(None)) {}
        if let Some(model) = &mut self.model {
            while model.session.next_frame()?.is_some() {}
        }
        self.fallback.in_flight.clear();
        self.repeater.free_spare_memory();
        self.screens.start_afresh(&self.gpus)?;
        self.overlay.move_to(self.screens.first().1)?;
        (self.drawn, self.has_dropped, self.repeat_at) = (None, false, Some(Instant::now()));
        Ok(())
    }

    /// Shows the model's warnings, and tells of each lost GPU once.
    pub(super) fn show_warnings(&mut self) {
        let is_recovered = self.gpus.working() == self.working;
        let Some(model) = self.model.as_ref().filter(|_| is_recovered) else { return };
        let mut of_input = Vec::new();
        for event in model.warnings.try_iter() {
            match event {
                Event::InputWarning(warning) => of_input.push(warning),
                // A new model's session tells of all the losses again.
                Event::GpuWarning(warning) if self.warned.insert(warning.clone()) => {
                    console::warning(&warning);
                    self.overlay.tell(warning, false);
                }
                _ => {}
            }
        }
        if !of_input.is_empty() {
            of_input.iter().for_each(console::warning);
            self.overlay.tell_warnings(&of_input);
        }
    }
}
