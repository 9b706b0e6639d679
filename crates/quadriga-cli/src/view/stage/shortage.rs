//! Going back to the last state that worked, when a new one needs more GPU memory than there is.

use std::collections::VecDeque;
use std::time::Instant;

use anyhow::{Result, anyhow};
use quadriga::{Error, Split, gpu, graph};

use super::{FrameState, Stage};
use crate::errors;
use crate::view::model::HostModel;
use crate::view::settings::Settings;

/// After so many [refusals](Fallback::refusals), not even the last state works any more.
const MOST_REFUSALS: u32 = 3;

/// What has worked, and what has not.
#[derive(Default)]
pub(super) struct Fallback {
    /// The state of the last frame that was begun.
    pub tried: Option<FrameState>,
    /// Those of the frames in flight, the oldest first.
    pub in_flight: VecDeque<FrameState>,
    /// That of the last frame to be finished.
    shown: Option<FrameState>,
    /// The settings and the size that the viewer began with, which serve until a frame has finished.
    pub initial: Option<(Settings, [u32; 2])>,
    /// The model before the present one, until that has shown a frame.
    pub earlier_model: Option<HostModel>,
    /// A size that does not fit, for as long as the window has it.
    pub refused_size: Option<[u32; 2]>,
    /// The strategy that did not fit, from which the key for the next one goes on.
    pub refused_split: Option<Split>,
    /// Whether spare memory has been freed since anything was last shown.
    pub has_freed_spares: bool,
    /// How many frames did not fit since one was shown, or the user asked for something new.
    pub refusals: u32,
}

impl Fallback {
    /// Takes in the end of the oldest frame in flight.
    pub fn end_frame(&mut self, is_dropped: bool) {
        if let Some(state) = self.in_flight.pop_front().filter(|_| !is_dropped) {
            self.shown = Some(state);
            self.earlier_model = None;
            self.has_freed_spares = false;
            self.refusals = 0;
        }
    }

    /// The state to go back to, if there is any other than the one that has failed.
    fn last_good(&self) -> Option<FrameState> {
        self.shown.clone().or_else(|| {
            let ((settings, size), tried) = self.initial.clone().zip(self.tried.as_ref())?;
            Some(FrameState { view: tried.view, settings, size }).filter(|state| state != tried)
        })
    }
}

fn is_out_of_memory(error: &anyhow::Error) -> bool {
    errors::render_error(error).is_some_and(Error::is_out_of_memory)
        || error.downcast_ref().is_some_and(graph::Error::is_out_of_memory)
        || error.downcast_ref().is_some_and(gpu::Error::is_out_of_memory)
}

impl Stage {
    /// Makes ready to go on, if `error` is a shortage of memory and something has worked before.
    pub(super) fn fall_back(&mut self, error: anyhow::Error) -> Result<()> {
        if !is_out_of_memory(&error) {
            return Err(error);
        }
        // The team has tried all that it can before it refuses. What fails elsewhere, such as the
        // overlay, may only lack the memory that the team keeps for later frames.
        let is_refusal = matches!(errors::render_error(&error), Some(Error::Memory(_)));
        if self.model.is_none() && self.loading.is_some() {
            return self.free_spares();
        } else if !is_refusal && !self.fallback.has_freed_spares {
            self.fallback.has_freed_spares = true;
            return self.free_spares();
        }

        self.fallback.refusals += 1;
        if self.fallback.refusals > MOST_REFUSALS {
            return Err(error);
        }
        self.drop_frames();
        if self.fallback.earlier_model.is_some() {
            self.model = None;
            self.start_afresh()?;
            return self.restore_model(error);
        }
        let Some(shown) = self.fallback.last_good() else { return Err(error) };
        let outcome = self.return_to(shown)?;
        self.start_afresh()?;
        self.report(anyhow!("{outcome}: {}", errors::message(&error)));
        Ok(())
    }

    /// Reports why a new model cannot be shown, and uploads the one before it again.
    pub(super) fn restore_model(&mut self, error: anyhow::Error) -> Result<()> {
        let Some(model) = self.fallback.earlier_model.take() else { return Err(error) };
        self.report(anyhow!("the model stays as it was: {}", errors::message(&error)));
        let mut loader = self.loader();
        if let Some(shown) = &self.fallback.shown {
            loader.settings = shown.settings.clone();
            loader.settings.keep_to(self.working);
            loader.size = shown.size;
        }
        self.loading = Some(loader.start_uploading(model)?);
        Ok(())
    }

    /// Undoes what has changed since `shown`, and says what that was.
    fn return_to(&mut self, shown: FrameState) -> Result<String> {
        let Some(model) = &mut self.model else { return Ok("nothing can be drawn".into()) };
        model.session.resize(shown.size[0], shown.size[1])?;
        let tried = self.fallback.tried.take().unwrap_or(shown.clone());
        let pixels = |size: &[u32; 2]| u64::from(size[0]) * u64::from(size[1]);
        let size = std::cmp::max_by_key(tried.size, self.screens.size(), pixels);
        self.fallback.refused_split =
            Some(tried.settings.split).filter(|&it| it != shown.settings.split);
        self.settings = shown.settings.clone();
        self.settings.keep_to(self.working);

        if pixels(&size) > pixels(&shown.size) {
            self.screens.ask_for_size(shown.size);
            self.fallback.refused_size = Some(size);
            Ok(format!("a window of {}×{} is too large", size[0], size[1]))
        } else if tried.settings != shown.settings {
            Ok("the settings stay as they were".into())
        } else {
            // Something costly has come into view, by the camera's movement or by its own.
            model.navigation.stop_at(shown.view.camera);
            self.controls.let_go();
            model.clock.time = shown.view.time;
            self.settings.is_paused = true;
            Ok("the view stays as it was".into())
        }
    }

    /// Gives up the frames in flight, whole or failed.
    fn drop_frames(&mut self) {
        while !matches!(self.repeater.wait(), Ok(None)) {}
        while let Some(model) = &mut self.model
            && !matches!(model.session.next_frame(), Ok(None))
        {
            self.drawn = None;
        }
        self.fallback.in_flight.clear();
    }

    fn free_spares(&mut self) -> Result<()> {
        self.drop_frames();
        self.repeater.free_spare_memory();
        if let Some(model) = &mut self.model {
            model.session.free_spare_memory();
        }
        // If only the overlay failed, the last picture stays. Drawing it again would take the
        // memory back.
        match self.drawn == self.fallback.tried {
            true => self.overlay.move_to(self.screens.first().1)?,
            false => self.start_afresh()?,
        }
        self.repeat_at = Some(Instant::now() + super::PROGRESS_INTERVAL);
        Ok(())
    }
}
