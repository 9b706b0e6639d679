//! Drawing a run of views in order: as overlapping whole frames, or in tiles where those do not fit.

use std::collections::VecDeque;
use std::iter::{Fuse, Peekable};
use std::time::Instant;

use quadriga::{Frame, Renderer, Strip};
use quadriga_render::{Effect, View};

use crate::context::Context;
use crate::prepared::PictureRequest;
use crate::report::FrameLog;
use crate::timeline::Slice;
use crate::{Error, Picture, Report, Result, TileMode};

/// The next picture of a [`Sequence`].
pub(crate) enum Next {
    /// It has been drawn.
    Whole(Frame),
    /// It is for [`Sequence::draw_tiles`] to draw, and has this view.
    Tiled(View),
}

/// Views on their way to becoming pictures. Dropping it gives up the frames in flight.
pub(crate) struct Sequence<'a, V: Iterator<Item = View>> {
    context: Context<'a>,
    views: Peekable<Fuse<V>>,
    /// The views that were taken for whole frames and are not delivered yet, the oldest first. They
    /// are drawn in tiles if those frames do not fit.
    undelivered: VecDeque<View>,
    delivered: u64,
    is_tiled: bool,
    /// Why a frame could not be submitted. The frames before it are delivered first.
    failure: Option<quadriga::Error>,
    /// `None` unless a report is wanted, since the log grows with every frame.
    log: Option<FrameLog>,
}

impl<'a, V: Iterator<Item = View>> Sequence<'a, V> {
    pub fn new(context: Context<'a>, views: V, log: Option<FrameLog>) -> Result<Self> {
        if context.prepared.team.in_flight() > 0 {
            return Err(Error::usage("take the frames in flight before starting a sequence"));
        }
        let is_tiled = !context.prepared.draws_whole(context.request);
        if is_tiled {
            let [width, height] = context.request.options.size;
            tracing::info!("The picture of {width}×{height} is drawn in tiles.");
        }
        let views = views.fuse().peekable();
        let undelivered = VecDeque::new();
        Ok(Self { context, views, undelivered, delivered: 0, is_tiled, failure: None, log })
    }

    /// The number of the picture that comes next, counted from 0.
    pub fn next_number(&self) -> u64 {
        self.delivered
    }

    pub fn next(&mut self) -> Result<Option<Next>> {
        if !self.is_tiled {
            match self.next_whole() {
                Ok(Some(frame)) => return self.deliver(frame).map(Some),
                Ok(None) => return Ok(None),
                Err(error)
                    if error.is_out_of_memory()
                        && self.context.request.tiles != TileMode::Never =>
                {
                    tracing::info!(
                        "Whole frames do not fit in memory, so the rest are drawn in tiles."
                    );
                    self.give_up_frames();
                    self.is_tiled = true;
                    // Later sequences then need not find the same out again.
                    let tile = TileMode::fallback_tile(self.context.request.options.size);
                    self.context.prepared.set_frame_size(tile)?;
                }
                Err(error) => return Err(self.context.explain(error)),
            }
        }
        let view = self.undelivered.pop_front().or_else(|| self.views.next());
        Ok(view.map(Next::Tiled))
    }

    /// The next picture, whole in host memory however it is drawn.
    pub fn next_picture(&mut self) -> Result<Option<Picture>> {
        let view = match self.next()? {
            None => return Ok(None),
            Some(Next::Whole(frame)) => return Ok(Some(Picture::of_frame(frame))),
            Some(Next::Tiled(view)) => view,
        };
        let [width, height] = self.context.request.options.size;
        let mut pixels = Vec::new();
        pixels.try_reserve_exact(4 * width as usize * height as usize).map_err(|_| {
            Error::Output(format!(
                "the host has no memory for {width}×{height} pixels; render the picture to a file"
            ))
        })?;
        self.draw_tiles(&view, |strip| {
            pixels.extend_from_slice(&strip.pixels);
            true
        })?;
        Ok(Some(Picture::new([width, height], pixels)))
    }

    fn next_whole(&mut self) -> quadriga::Result<Option<Frame>> {
        if self.failure.is_none() {
            self.failure = self.submit_while_there_is_room().err();
        }
        let start = Instant::now();
        match self.context.prepared.team.next_frame()? {
            Some(frame) => {
                self.context.timeline.add(start, "wait", Some(self.delivered));
                Ok(Some(frame))
            }
            None => self.failure.take().map_or(Ok(None), Err),
        }
    }

    fn submit_while_there_is_room(&mut self) -> quadriga::Result<()> {
        let PictureRequest { gpus, options, .. } = self.context.request;
        while self.context.prepared.team.has_room()
            && let Some(&view) = self.views.peek()
        {
            let number = self.delivered + self.undelivered.len() as u64;
            // An injected loss waits for the frames before it, so that all runs are alike.
            if options.injected_losses.is_due(number) && !self.undelivered.is_empty() {
                break;
            }
            options.injected_losses.inject(gpus, number);
            self.undelivered.extend(self.views.next());
            let start = Instant::now();
            self.context.team_for(&view)?.submit(&view)?;
            self.context.timeline.add(start, "build frame", Some(number));
        }
        Ok(())
    }

    fn deliver(&mut self, frame: Frame) -> Result<Next> {
        self.context.note_frame(&frame)?;
        if let Some(log) = &mut self.log {
            log.add(&frame);
        }
        self.undelivered.pop_front();
        self.end_picture();
        Ok(Next::Whole(frame))
    }

    /// Draws the picture that [`next`](Self::next) has just named, and gives `take` its strips from
    /// the top. It stops early if `take` returns false.
    pub fn draw_tiles(&mut self, view: &View, mut take: impl FnMut(Strip) -> bool) -> Result<()> {
        let start = Instant::now();
        let PictureRequest { gpus, options, tiles } = self.context.request;
        options.injected_losses.inject(gpus, self.delivered);
        let mut draw = || {
            self.context.team_for(view)?;
            let Context { prepared, timeline, .. } = &mut self.context;
            for strip in prepared.team.strips(view, options.size, tiles.largest_side())? {
                let strip = strip?;
                options.check_validation()?;
                timeline.extend(strip.tiles.iter().flat_map(Slice::of));
                if let Some(log) = &mut self.log {
                    strip.tiles.iter().for_each(|tile| log.add_work(tile));
                }
                if !take(strip) {
                    break;
                }
            }
            Ok(())
        };
        draw().map_err(|error| match error {
            Error::Render(quadriga::Error::Reach { reach, side }) => Error::EffectReach {
                effect: self.widest_effect(view),
                reach,
                side,
                is_side_given: tiles.largest_side().is_some(),
            },
            Error::Render(error) => self.context.explain(error),
            other => other,
        })?;
        if let Some(log) = &mut self.log {
            log.add_deliveries(1, start);
        }
        self.end_picture();
        Ok(())
    }

    /// The name of the effect without which the others reach least far.
    fn widest_effect(&mut self, view: &View) -> &'static str {
        let renderer = self.context.prepared.team.renderer();
        let reach_without = |&effect: &Effect| {
            let mut view = *view;
            view.effects.set(effect, false);
            renderer.post_reach(&view, self.context.request.options.size)
        };
        let in_use = Effect::all().into_iter().filter(|&effect| view.effects.has(effect));
        in_use.min_by_key(reach_without).map_or("an effect", |effect| effect.name())
    }

    fn end_picture(&mut self) {
        self.context
            .request
            .options
            .injected_losses
            .detect(self.context.request.gpus, self.delivered);
        // A loss that is about to end the sequence is told of by the error alone.
        if self.failure.is_none() {
            self.context.warn_of_losses();
        }
        self.delivered += 1;
    }

    fn give_up_frames(&mut self) {
        self.failure = None;
        // Nobody wants these frames, nor an error that the team has kept for after them.
        while !matches!(self.context.prepared.team.next_frame(), Ok(None)) {}
    }

    /// Adds work of other threads to the session's timeline.
    pub fn add_to_timeline(&mut self, slices: Vec<Slice>) {
        self.context.timeline.extend(slices);
    }

    /// The summary of the pictures so far, if the sequence has a log.
    pub fn report(&self) -> Option<Report> {
        let plan = self.context.prepared.team.plan();
        self.log.as_ref().map(|log| log.report(self.context.request.gpus, plan))
    }
}

impl<V: Iterator<Item = View>> Drop for Sequence<'_, V> {
    fn drop(&mut self) {
        self.give_up_frames();
    }
}
