//! Writing a sequence to picture files, on other threads while the GPUs go on drawing.

use std::sync::mpsc;
use std::thread;

use quadriga::Strip;
use quadriga_render::View;

use crate::event::Listener;
use crate::output::{Destination, Writer, encoder_panicked};
use crate::sequence::{Next, Sequence};
use crate::{Event, Picture, Result};

/// The files of a sequence of so many pictures.
pub(crate) struct SequenceFiles<'a> {
    pub destination: &'a Destination,
    pub frames: u64,
    pub listener: &'a Listener,
}

impl SequenceFiles<'_> {
    /// Draws and writes every picture. After a failure, the pictures before it are still written.
    pub fn write<V: Iterator<Item = View>>(&self, sequence: &mut Sequence<'_, V>) -> Result<()> {
        let mut writer = Writer::start(self.destination)?;
        self.listener.send(Event::Frames { done: 0, total: self.frames });
        loop {
            let number = sequence.next_number();
            match sequence.next()? {
                None => break,
                Some(Next::Whole(frame)) => {
                    if self.destination.takes(number, self.frames) {
                        writer.write(number, Picture::of_frame(frame))?;
                    }
                    self.listener.send(Event::Frames { done: number + 1, total: self.frames });
                }
                Some(Next::Tiled(view)) => {
                    // A stream of pictures must stay in order.
                    sequence.add_to_timeline(writer.finish()?);
                    self.write_tiled(sequence, &view)?;
                }
            }
        }
        sequence.add_to_timeline(writer.finish()?);
        Ok(())
    }

    /// Encodes a picture as its strips are drawn, so that it is never in memory whole.
    fn write_tiled<V: Iterator<Item = View>>(
        &self,
        sequence: &mut Sequence<'_, V>,
        view: &View,
    ) -> Result<()> {
        let number = sequence.next_number();
        let rows_of = |frames: u64| frames.saturating_mul(self.destination.size()[1].into());
        let show_progress = |strip: &Strip| {
            let done = rows_of(number) + u64::from(strip.area.bottom());
            self.listener.send(Event::Rows { done, total: rows_of(self.frames) });
        };
        if !self.destination.takes(number, self.frames) {
            return sequence.draw_tiles(view, |strip| {
                show_progress(&strip);
                true
            });
        }
        let (sender, receiver) = mpsc::sync_channel(0);
        thread::scope(|scope| {
            let encoder = scope.spawn(|| self.destination.write_strips(number, receiver));
            // If the encoder stops taking strips, its own error says why.
            let drawn = sequence.draw_tiles(view, move |strip| {
                show_progress(&strip);
                sender.send(strip).is_ok()
            });
            let written = encoder.join().unwrap_or_else(|_| Err(encoder_panicked()));
            drawn.and(written)
        })
    }
}
