//! The results as rows, for the terminal, the page and CSV.

use std::collections::BTreeSet;
use std::io::{self, Write};

use indicatif::HumanCount;

use super::figures::{Case, GpuTime, Rematch, Results, Run};
use super::statistics::Spread;
use crate::console::{self, plain};

type Rows = Vec<Vec<String>>;

fn header<'a>(names: impl IntoIterator<Item = &'a str>) -> Rows {
    vec![names.into_iter().map(str::to_owned).collect()]
}

fn with_range(Spread { median, min, max }: &Spread) -> String {
    format!("{median:.2} ({min:.2}–{max:.2})")
}

/// What was measured, and on what.
pub fn setting(results: &Results) -> Vec<String> {
    let mut lines =
        vec![format!("Scene: {}, {} triangles", results.scene, HumanCount(results.triangles))];
    for (index, gpu) in results.gpus.iter().enumerate() {
        let software = if gpu.software { ", a software driver on the CPU" } else { "" };
        lines.push(format!("GPU {index}: {} ({}){software}", gpu.name, gpu.driver));
    }
    lines
}

pub fn title(run: &Run) -> String {
    let Run { width, height, .. } = run;
    let cull = if run.cull { "on" } else { "off" };
    let counted =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let rounds = counted(run.rounds as usize, "round");
    let frames = counted(run.frames_per_round, "frame");
    let timing = if run.pipelined { "" } else { ", each block timed from an idle start" };
    let tasks = run
        .task_shares
        .iter()
        .map(|(task, share)| format!("; {task}: {:.0}% of a frame", share * 100.0));
    let tasks: String = tasks.collect();
    format!("{width}×{height}, culling {cull}, {rounds} of {frames}{timing}{tasks}")
}

pub fn verdict(run: &Run) -> Vec<String> {
    run.verdict.lines([run.width, run.height])
}

pub const LEGEND: &str = "\
Speed-up is against the fastest GPU alone, utilisation against the sum of each GPU alone, and
efficiency against all GPUs drawing frames of their own at once. In brackets: the range over the
rounds. Differs: pixels more than 3 levels from the picture of GPU 0 alone; async
shadows differ where lights move. Predicted: the planner's mean frame time, from single GPUs' frames
alone, and how far that is from the measured mean.";

pub fn speeds(run: &Run) -> Rows {
    let mut rows = header([
        "Case",
        "Frames/s",
        "Frame ms",
        "p99",
        "Predicted",
        "Latency",
        "Speed-up",
        "Utilisation",
        "Efficiency",
        "Moved",
        "Differs",
    ]);
    rows.extend(run.cases.iter().map(|case| {
        vec![
            case.label.name.clone(),
            format!("{:.2}", case.frames_per_second.median),
            console::time(case.frame_ms.median),
            console::time(case.frame_ms.p99),
            case.predicted_ms.zip(case.predicted_ratio).map_or_else(String::new, |(ms, ratio)| {
                format!("{} ({:+.0}%)", console::time(ms), (ratio.median - 1.0) * 100.0)
            }),
            console::time(case.latency_ms.median),
            format!("{:.2}", case.speed_up.median),
            format!("{:.2}", case.utilisation.median),
            with_range(&case.efficiency),
            console::bytes(case.bytes_moved_per_frame),
            format!("{:.3}%", case.differing_pixels * 100.0),
        ]
    }));
    rows
}

/// What `auto` chose, with any other plans that it went through, and how its rematch ended.
pub fn choices(run: &Run) -> Vec<String> {
    let line = |case: &Case| {
        let mut plans = case.chose.clone();
        plans.dedup();
        format!("{} chose {}", case.label.name, plans.join("; then "))
    };
    let rematch = run.rematch.iter().map(|Rematch { rival, rounds, ratio }| {
        format!("auto ran at {} of {rival}, in {rounds} more rounds", with_range(ratio))
    });
    run.cases.iter().filter(|case| !case.chose.is_empty()).map(line).chain(rematch).collect()
}

fn gpu_times(run: &Run) -> impl Iterator<Item = (&Case, &GpuTime)> {
    run.cases.iter().flat_map(|case| case.gpus.iter().map(move |gpu| (case, gpu)))
}

pub fn breakdown(run: &Run) -> Rows {
    let passes: BTreeSet<&str> =
        gpu_times(run).flat_map(|(_, gpu)| gpu.passes_ms.keys().map(String::as_str)).collect();
    let mut rows = header(
        ["ms per frame", "GPU", "Share"]
            .into_iter()
            .chain(passes.clone())
            .chain(["transfer", "waiting"]),
    );
    rows.extend(gpu_times(run).map(|(case, gpu)| {
        let start =
            [case.label.name.clone(), gpu.gpu.to_string(), format!("{:.0}%", gpu.share * 100.0)];
        let passes = passes
            .iter()
            .map(|&pass| gpu.passes_ms.get(pass).copied().map(console::time).unwrap_or_default());
        start
            .into_iter()
            .chain(passes)
            .chain([gpu.transfer_ms, gpu.waiting_ms].map(console::time))
            .collect()
    }));
    rows
}

pub fn links(results: &Results) -> Rows {
    let mut rows = header(["Link", "Kind", "GB/s"]);
    rows.extend(results.links.iter().map(|link| {
        let to = link.to.map_or("the host".into(), |gpu| format!("GPU {gpu}"));
        vec![
            format!("GPU {} to {to}", link.from),
            link.kind.clone(),
            format!("{:.1}", link.gb_per_s),
        ]
    }));
    rows.push(vec![
        "a plain memory copy".into(),
        String::new(),
        format!("{:.1}", results.memory_copy_gb_per_s),
    ]);
    rows
}

pub fn text(results: &Results) -> String {
    let mut parts = vec![setting(results).iter().map(|line| plain(line) + "\n").collect()];
    for run in &results.runs {
        parts.push(title(run) + "\n");
        let choices = choices(run).into_iter().map(|line| line + "\n");
        parts.push([console::table(&speeds(run))].into_iter().chain(choices).collect());
        parts.push(console::table(&breakdown(run)));
    }
    parts.extend([console::table(&links(results)), format!("{LEGEND}\n")]);
    parts.extend(results.runs.iter().map(|run| verdict(run).join("\n") + "\n"));
    parts.join("\n")
}

/// A spreadsheet would run a cell that starts like a formula.
fn as_text(name: &str) -> String {
    let name = plain(name);
    if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name }
}

pub fn write_csv(results: &Results, to: &mut dyn Write) -> io::Result<()> {
    type Figure = fn(&Case) -> f64;
    const FIGURES: [(&str, Figure); 13] = [
        ("frames_per_second", |case| case.frames_per_second.median),
        ("frame_ms_median", |case| case.frame_ms.median),
        ("frame_ms_p99", |case| case.frame_ms.p99),
        ("latency_ms_median", |case| case.latency_ms.median),
        ("speed_up", |case| case.speed_up.median),
        ("utilisation", |case| case.utilisation.median),
        ("efficiency", |case| case.efficiency.median),
        ("efficiency_min", |case| case.efficiency.min),
        ("efficiency_max", |case| case.efficiency.max),
        ("bytes_moved_per_frame", |case| case.bytes_moved_per_frame as f64),
        ("bytes_between_gpus_per_frame", |case| case.bytes_between_gpus_per_frame as f64),
        ("cpu_copied_bytes_per_frame", |case| case.cpu_copied_bytes_per_frame as f64),
        ("differing_pixels", |case| case.differing_pixels),
    ];
    let gpus: Vec<&str> = results.gpus.iter().map(|gpu| &*gpu.name).collect();
    // Quotes also hold a name together where a spreadsheet splits at semicolons.
    let mut csv =
        csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(to);
    csv.write_record(
        ["scene", "gpus", "case", "width", "height"]
            .into_iter()
            .chain(FIGURES.map(|(name, _)| name)),
    )?;
    for run in &results.runs {
        for case in &run.cases {
            let names =
                [&results.scene, &gpus.join(" + "), &case.label.name].map(|name| as_text(name));
            let numbers = [run.width, run.height]
                .map(f64::from)
                .into_iter()
                .chain(FIGURES.map(|(_, of)| of(case)));
            csv.write_record(names.into_iter().chain(numbers.map(|number| number.to_string())))?;
        }
    }
    csv.flush()
}
