//! What a team logs of its plans. The subscriber is the whole process's, so this file has one test.

use std::fmt::Debug;
use std::sync::Mutex;

use quadriga::gpu::Fault;
use quadriga::graph::Graph;
use quadriga::{Duty, Layer, Part, Plan, Renderer, Result, Split, Team};
use quadriga_testing::{LAVAPIPE, on_devices_with};
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

const BUDGET: u64 = 100 << 20;

static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Collects what `-v` would show of a team.
struct Collector;

impl Subscriber for Collector {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        *metadata.level() <= Level::INFO && metadata.target().starts_with("quadriga::team")
    }

    fn event(&self, event: &Event<'_>) {
        let mut lines = LINES.lock().unwrap();
        event.record(&mut |_: &Field, message: &dyn Debug| lines.push(format!("{message:?}")));
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}

fn take_lines() -> Vec<String> {
    std::mem::take(&mut LINES.lock().unwrap())
}

/// Draws nothing, and claims that its data takes so many bytes.
struct Blank {
    bytes: u64,
}

impl Renderer for Blank {
    type View = ();

    fn memory(&self, duty: &Duty) -> u64 {
        ((duty.data.end - duty.data.start) * self.bytes as f64) as u64
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        let layer = part.layer(graph);
        graph.pass("clear").on(part.gpu()).draw_to(&layer).record(|_| Ok(()));
        Ok(layer)
    }
}

#[test]
fn each_plan_is_logged_once_with_its_reason() {
    tracing::subscriber::set_global_default(Collector).unwrap();
    on_devices_with(
        &[LAVAPIPE; 3],
        |builder| builder.memory_budget(BUDGET),
        |gpus| {
            let build = |bytes| Team::builder(gpus, Blank { bytes }).size(64, 64).build().unwrap();
            build(2 * BUDGET);
            let lines = take_lines();
            assert_eq!(
                lines[0],
                "The plan is sort-last on GPUs 0, 1 and 2, merged on GPU 0, because the scene does \
                 not fit on each GPU."
            );
            assert!(lines[1].starts_with("Of the scene, GPU 0 holds"), "{lines:?}");

            let mut team = build(0);
            for _ in 0..2 {
                team.set_plan(Plan::new(Split::Alternate)).unwrap();
            }
            gpus[1].inject_fault(Fault::Loss, 0);
            assert_eq!(team.frames([(); 12]).map(Result::unwrap).count(), 12);
            assert_eq!(
                take_lines(),
                [
                    "The plan is sort-first (bands) on GPUs 0, 1 and 2, which auto starts with \
                     until it has measured the GPUs.",
                    "The plan changes to alternate on GPUs 0, 1 and 2, as requested.",
                    "The plan changes to alternate on GPUs 0 and 2, after the loss of GPU 1.",
                ]
            );
        },
    );
}
