//! What is done around every frame of a session, however the frame was asked for.

use quadriga::{Frame, Team};
use quadriga_render::{SceneRenderer, View};

use crate::event::Listener;
use crate::prepared::{PictureRequest, Prepared};
use crate::timeline::{Slice, Timeline};
use crate::{Error, Result};

/// The parts of a session that drawing needs, borrowed for one call.
pub(crate) struct Context<'a> {
    pub request: PictureRequest<'a>,
    pub listener: &'a Listener,
    pub prepared: &'a mut Prepared,
    pub timeline: &'a mut Timeline,
}

impl Context<'_> {
    /// The team, ready to start a frame of `view`.
    pub fn team_for(&mut self, view: &View) -> quadriga::Result<&mut Team<SceneRenderer>> {
        self.prepared.last_view = *view;
        self.prepared.restore_data(&self.request.options.plan)?;
        Ok(&mut self.prepared.team)
    }

    /// The team's `error`, with remedies if it is a lack of memory.
    pub fn explain(&mut self, error: quadriga::Error) -> Error {
        self.prepared.explain(self.request, error, &self.request.options.plan)
    }

    /// Notes a finished frame. It fails if the validation layer has said anything.
    pub fn note_frame(&mut self, frame: &Frame) -> Result<()> {
        self.timeline.extend(Slice::of(frame));
        self.request.options.check_validation()
    }

    pub fn warn_of_losses(&mut self) {
        let warnings = self.prepared.team.take_warnings();
        warnings.into_iter().for_each(|warning| self.listener.warn_of_loss(warning));
    }
}
