//! Showing a session's events on the terminal.

use parking_lot::Mutex;
use quadriga_session::Event;

use crate::console::{self, Progress};

/// Shows progress as a bar, and prints warnings.
#[derive(Default)]
pub struct EventPrinter {
    bar: Mutex<Option<Progress>>,
}

impl EventPrinter {
    /// A function for [`Session::on_event`](quadriga_session::Session::on_event).
    pub fn listener() -> impl Fn(Event) + Send + Sync {
        let printer = Self::default();
        move |event| printer.show(event)
    }

    pub fn show(&self, event: Event) {
        match event {
            Event::Reading { done, total } => {
                self.bar("Loading", Progress::of_bytes, |bar| bar.set(done, total));
            }
            Event::ReadingEnded => *self.bar.lock() = None,
            Event::Frames { done, total } => self.count("Rendering", done, total),
            Event::Rows { done, total } => self.count("Rendering rows", done, total),
            Event::InputWarning(warning) | Event::GpuWarning(warning) => console::warning(warning),
            _ => {}
        }
    }

    fn count(&self, task: &'static str, done: u64, total: u64) {
        self.bar(task, Progress::of_steps, |bar| bar.set(done, total));
        if done == total {
            *self.bar.lock() = None;
        }
    }

    /// Updates the bar of `task`, which takes the place of any other.
    fn bar(
        &self,
        task: &'static str,
        new: fn(&'static str) -> Progress,
        update: impl Fn(&Progress),
    ) {
        let mut bar = self.bar.lock();
        bar.take_if(|bar| bar.task() != task);
        update(bar.get_or_insert_with(|| new(task)));
    }
}
