//! `-v` and `RUST_LOG`: the libraries' logs, as lines on standard error.

use std::time::Instant;

use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::field::RecordFields;
use tracing_subscriber::filter::{Directive, EnvFilter};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use crate::console;

/// Every crate of the project has a name that begins so, and a filter's target matches by prefix.
const OWN_TARGETS: &str = "quadriga";

/// Starts the log for so many `-v`. The directives of `RUST_LOG` are added to that.
pub fn start(verbosity: u8) {
    let own_level = match verbosity {
        0 => LevelFilter::OFF,
        1 => LevelFilter::INFO,
        2 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    let mut directives = directives_of_environment();
    if verbosity > 0 {
        let own = format!("{OWN_TARGETS}={own_level}");
        directives.insert(0, own.parse().expect("the directive is well formed"));
    }
    if !directives.is_empty() {
        let filter = directives.into_iter().fold(EnvFilter::default(), EnvFilter::add_directive);
        tracing_subscriber::registry().with(filter).with(Lines { start: Instant::now() }).init();
    }
}

fn directives_of_environment() -> Vec<Directive> {
    let text = std::env::var_os(EnvFilter::DEFAULT_ENV).unwrap_or_default();
    let mut directives = Vec::new();
    for part in text.to_string_lossy().split(',').map(str::trim).filter(|part| !part.is_empty()) {
        match part.parse() {
            Ok(directive) => directives.push(directive),
            Err(cause) => console::warning(format!("`{part}` in RUST_LOG is ignored: {cause}")),
        }
    }
    directives
}

/// Prints each event as the program prints its notes, so that a name from a file stays text.
struct Lines {
    start: Instant,
}

impl<S: Subscriber> Layer<S> for Lines {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let metadata = event.metadata();
        let label = metadata.level().as_str().to_lowercase();
        let text = text_of(event);
        // The lines of `-v` are for users. The others are for developers, who want to know when and where.
        if *metadata.level() == Level::INFO {
            console::say(&label, text);
        } else {
            let seconds = self.start.elapsed().as_secs_f64();
            console::say(&label, format!("{seconds:.3} s, {}: {text}", metadata.target()));
        }
    }
}

/// An event's message, and then its other fields.
fn text_of(fields: &impl RecordFields) -> String {
    let mut parts = Vec::new();
    fields.record(&mut |field: &tracing::field::Field, value: &dyn std::fmt::Debug| match field
        .name()
    {
        "message" => parts.insert(0, format!("{value:?}")),
        name => parts.push(format!("{name}={value:?}")),
    });
    parts.join(" ")
}
