//! `quadriga devices --check`: every link and split on this machine's GPUs, against known results.

mod links;
mod pictures;

use std::env::consts::{ARCH, OS};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use quadriga::gpu::{Adapter, Gpus};
use serde::Serialize;
use serde_json::json;

use crate::args::{GpuArgs, Purpose};
use crate::console::{self, Progress, plain};
use links::send_pattern;
use pictures::{References, trials};

#[derive(Serialize)]
struct Outcome {
    name: String,
    passed: bool,
    /// What was measured, or what went wrong.
    detail: String,
}

pub fn run(options: &GpuArgs, length: Duration, as_json: bool) -> Result<()> {
    let end = Instant::now() + length;
    let open = options.open(Purpose::Test)?;
    let gpus = &open.gpus;
    let mut outcomes = Vec::new();
    let mut record = |name: String, result: Result<String>| {
        let result = result.and_then(|detail| open.check_validation().map(|()| detail));
        let passed = result.is_ok();
        let detail = result.unwrap_or_else(|error| error.to_string());
        outcomes.push(Outcome { name, passed, detail });
    };
    for from in 0..gpus.len() {
        let others = (0..gpus.len()).filter(|&to| to != from).map(Some);
        for to in [None].into_iter().chain(others) {
            let name = to.map_or("the host".into(), |to| format!("GPU {to}"));
            record(format!("link from GPU {from} to {name}"), send_pattern(gpus, from, to));
        }
    }
    let trials = trials();
    let progress = Progress::of_steps("Checking");
    let mut references: Option<References> = None;
    for (nth, trial) in trials.iter().enumerate() {
        let time = end.saturating_duration_since(Instant::now()) / (trials.len() - nth) as u32;
        let deadline = Instant::now() + time;
        let reusable = references.take().filter(|earlier| earlier.serve(trial));
        let ready = reusable.map_or_else(|| References::new(gpus, trial), Ok);
        record(
            trial.name.clone(),
            ready.and_then(|ready| references.insert(ready).run(gpus, trial, deadline)),
        );
        progress.set(nth as u64 + 1, trials.len() as u64);
    }
    drop(references);
    drop(progress);
    print(gpus, &outcomes, as_json)?;
    match outcomes.iter().filter(|outcome| !outcome.passed).count() {
        0 => open.close(),
        failed => bail!("{failed} of {} checks failed; please report them", outcomes.len()),
    }
}

fn print(gpus: &Gpus, outcomes: &[Outcome], as_json: bool) -> Result<()> {
    let program = format!("quadriga {} on {OS} {ARCH}", env!("CARGO_PKG_VERSION"));
    let describe = |adapter: &Adapter| {
        let vulkan = adapter.vulkan_version.map(|part| part.to_string()).join(".");
        let memory = console::bytes(adapter.memory_bytes);
        format!("{}; {}; Vulkan {vulkan}; {memory}", adapter.name, adapter.driver)
    };
    let gpus: Vec<String> = gpus.iter().map(|gpu| describe(gpu.adapter())).collect();
    let passed = outcomes.iter().filter(|outcome| outcome.passed).count();
    if as_json {
        let all = passed == outcomes.len();
        let result = json!({"program": program, "gpus": gpus, "passed": all, "checks": outcomes});
        return console::print_json(&result);
    }
    let mut lines = vec![program];
    lines
        .extend(gpus.iter().enumerate().map(|(index, gpu)| format!("GPU {index}: {}", plain(gpu))));
    lines.extend(outcomes.iter().map(|Outcome { name, passed, detail }| {
        format!("{:6} {name:28} {}", if *passed { "ok" } else { "FAILED" }, plain(detail))
    }));
    lines.push(format!("{passed} of {} checks passed", outcomes.len()));
    console::print(&lines.join("\n"))
}
