//! Results on standard output; progress and messages on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

/// Spells out control characters, by which a name from a file could command the terminal.
pub fn plain(text: impl Display) -> String {
    let spell = |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.to_string().chars().map(spell).collect()
}

/// Prints a message on standard error, after a label such as `note`.
pub fn say(label: &str, message: impl Display) {
    let lines: Vec<String> = message.to_string().lines().map(plain).collect();
    // One write, so that other ranks' messages cannot come between its words.
    let whole = format!("{label}: {}\n", lines.join("\n  "));
    // With standard error closed there is nobody left to tell.
    let _ = io::stderr().write_all(whole.as_bytes());
}

static SAYS_NOTES: AtomicBool = AtomicBool::new(true);

pub fn note(message: impl Display) {
    if SAYS_NOTES.load(Ordering::Relaxed) {
        say("note", message);
    }
}

/// Leaves out all later notes. Every rank of a job but the first does, since they would be the same.
#[cfg(feature = "mpi")]
pub fn silence_notes() {
    SAYS_NOTES.store(false, Ordering::Relaxed);
}

pub fn warning(message: impl Display) {
    say("warning", message);
}

pub fn error(message: impl Display) {
    say("error", message);
}

/// Prints on standard output. A reader that has seen enough, such as `head`, is no failure.
pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(anyhow!("cannot write to standard output: {cause}"))
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    print(&serde_json::to_string_pretty(value)?)
}

/// Lines up rows of cells: the first column to the left, and the others to the right.
pub fn table(rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<String>> = rows.iter().map(|row| row.iter().map(plain).collect()).collect();
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max()
    };
    let cell = |(column, cell): (usize, &String)| match (column, width(column).unwrap_or(0)) {
        (0, width) => format!("{cell:<width$}"),
        (_, width) => format!("  {cell:>width$}"),
    };
    let line = |row: &Vec<String>| row.iter().enumerate().map(cell).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().to_owned() + "\n").collect()
}

/// Joins names as `a, b and c`.
pub fn list(names: &[String]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

pub fn time(milliseconds: f64) -> String {
    format!("{milliseconds:.*}", if milliseconds < 10.0 { 2 } else { 1 })
}

pub fn bytes(count: u64) -> String {
    indicatif::HumanBytes(count).to_string()
}

/// A bar that shows only on a terminal, and only once its task has taken a while.
pub struct Progress {
    task: &'static str,
    bar: ProgressBar,
    started: Instant,
}

impl Progress {
    const DELAY: Duration = Duration::from_millis(400);

    pub fn of_bytes(task: &'static str) -> Self {
        Self::new(task, "{msg} [{bar:32}] {bytes} of {total_bytes}, {eta} left")
    }

    pub fn of_steps(task: &'static str) -> Self {
        Self::new(task, "{msg} [{bar:32}] {pos} of {len}, {eta} left")
    }

    fn new(task: &'static str, template: &str) -> Self {
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        let bar = ProgressBar::no_length().with_style(style.progress_chars("=> "));
        Self {
            task,
            bar: bar.with_message(task).with_finish(ProgressFinish::AndClear),
            started: Instant::now(),
        }
    }

    pub fn task(&self) -> &'static str {
        self.task
    }

    pub fn set(&self, done: u64, total: u64) {
        if self.started.elapsed() > Self::DELAY {
            self.bar.update(|state| {
                state.set_len(total);
                state.set_pos(done);
            });
        }
    }
}
