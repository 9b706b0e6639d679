//! What the log tells a user. The subscriber is global, so this test has a process of its own.

use std::fmt::Debug;
use std::sync::Mutex;

use quadriga_gpu::{HostLink, Link, LinkChoice, Result};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};
use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber, span};

static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Collects the messages of the level `INFO` and above in `LINES`.
struct Collector;

impl Subscriber for Collector {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event<'_>) {
        event.record(&mut |_: &Field, message: &dyn Debug| {
            LINES.lock().unwrap().push(format!("{message:?}"));
        });
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        unreachable!("spans are not enabled")
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

fn take_lines() -> Vec<String> {
    std::mem::take(&mut LINES.lock().unwrap())
}

#[test]
fn the_log_says_which_gpus_and_links_were_chosen_and_why_and_says_it_once() -> Result<()> {
    tracing::subscriber::set_global_default(Collector).unwrap();
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        assert_eq!(
            take_lines()[0],
            "Opened GPU 0 (llvmpipe), GPU 1 (SwiftShader), because the selection names llvmpipe, \
             swiftshader."
        );
        for _ in 0..2 {
            Link::open(&gpus[0], &gpus[1], LinkChoice::Auto)?;
            HostLink::open(&gpus[0], LinkChoice::Auto)?;
            HostLink::open(&gpus[1], LinkChoice::Shared)?;
        }
        let expected = [
            "The link from GPU 0 (llvmpipe) to GPU 1 (SwiftShader) is staged, because a driver \
             does not confirm that its buffers can use imported host memory.",
            "The link from GPU 0 (llvmpipe) to the host is shared, because importing host memory \
             is supported and passed its test.",
            "The link from GPU 1 (SwiftShader) to the host is shared, because that was asked for.",
        ];
        assert_eq!(take_lines(), expected);
        Ok(())
    })
}
