//! `quadriga bench`
//!
//! Machines drift, so only ratios within a round count. A round gives each case a short block of
//! the same frames; the figures are medians over the rounds.

mod args;
mod block;
mod budget;
mod cases;
mod deadline;
mod figures;
mod html;
mod links;
mod measured;
mod preparation;
mod rounds;
mod statistics;
mod tables;
mod verdict;

use std::path::{Path, PathBuf};

use anyhow::Result;
use quadriga::{Plan, Split};
use quadriga_scene::Topology;
use quadriga_session::internal::{Outputs, is_standard_output, write_trace};
use quadriga_session::{Options, Session, TileMode};

pub use args::BenchArgs;

use crate::args::{OpenGpus, Purpose, SWIFTSHADER_SETTINGS, Strategy, gpu_indices};
use crate::errors::{usage, without_remedies};
use crate::{console, output};
use budget::Length;
use deadline::Deadline;
use figures::{Device, Results};
use rounds::BenchmarkRun;

/// The links are measured in one of so many parts of the time.
const PARTS_FOR_LINKS: usize = 20;

pub fn run(args: &BenchArgs) -> Result<()> {
    let deadline = Deadline::new(args.seconds);
    let files = || args.csv.iter().chain(&args.html).chain(&args.trace);
    let prints = args.json || !files().any(|path| is_standard_output(path));
    let outputs = Outputs::new(files().chain(&prints.then(|| PathBuf::from("-"))));
    outputs.check(&args.session.named_files())?;
    args.session.plan.check_strategies(&args.strategy)?;
    let is_auto = |&strategy: &Strategy| Plan::from_strategy(strategy).is_auto();
    if args.rematch > 0 && !args.strategy.is_empty() && !args.strategy.iter().any(is_auto) {
        return Err(usage("--rematch measures auto, so add that to --strategy"));
    }
    let open = open_gpus(args)?;
    let results = measure(args, &open, &outputs, deadline).map_err(|error| {
        without_remedies(
            error,
            "bench needs room on each GPU for all of the scene and for several frames",
        )
    })?;
    open.close()?;

    if args.json {
        console::print_json(&results)?;
    } else if prints {
        console::print(&tables::text(&results))?;
    }
    write_files(args, &results)
}

fn write_files(args: &BenchArgs, results: &Results) -> Result<()> {
    if let Some(path) = &args.csv {
        output::write(path, |to| tables::write_csv(results, to))?;
    }
    if let Some(path) = &args.html {
        output::write(path, |to| to.write_all(html::page(results).as_bytes()))?;
    }
    if let Some(path) = &args.trace {
        let cases = results.runs.iter().flat_map(|run| &run.cases);
        let slices: Vec<_> = cases.flat_map(|case| case.timeline.clone()).collect();
        output::write(path, |to| write_trace(&slices, to))?;
    }
    Ok(())
}

/// SwiftShader takes every core, so that its timings would depend on what the other devices leave
/// it. It is kept to one thread by a file in the working directory while it is opened.
fn open_gpus(args: &BenchArgs) -> Result<OpenGpus> {
    let gpus = &args.session.gpus;
    if Path::new(SWIFTSHADER_SETTINGS).exists() || !gpus.may_name("swiftshader") {
        return gpus.open(Purpose::Draw);
    }
    let home = std::env::current_dir()?;
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join(SWIFTSHADER_SETTINGS), "[Processor]\nThreadCount=1\n")?;
    std::env::set_current_dir(&folder)?;
    let open = gpus.open(Purpose::Draw);
    std::env::set_current_dir(home)?;
    open
}

fn options(args: &BenchArgs, size: [u32; 2], plan: Plan) -> Options {
    let mut options = args.session.options(size, plan);
    options.tile_mode = TileMode::Never;
    options.finds_remedies = false;
    options
}

/// A session with the model, from which each case forks its own. Every size and plan is checked first.
fn load(
    args: &BenchArgs,
    open: &OpenGpus,
    sizes: &[[u32; 2]],
    outputs: &Outputs,
) -> Result<Session> {
    let mut one_gpu = Plan::new(Split::Single);
    one_gpu.samples = args.session.plan.samples;
    one_gpu.stereo = args.session.plan.stereo;
    for plan in cases::plans(args, open.gpus.len(), &[]).iter().chain([&one_gpu]) {
        for &size in sizes {
            open.session(options(args, size, plan.clone()))?;
        }
    }
    let mut session = open.session(options(args, sizes[0], one_gpu))?;
    args.session.load(&mut session, outputs)?;
    Ok(session)
}

fn measure(
    args: &BenchArgs,
    open: &OpenGpus,
    outputs: &Outputs,
    mut deadline: Deadline,
) -> Result<Results> {
    let gpus = &open.gpus;
    let sizes: Vec<[u32; 2]> = args.resolution.iter().flat_map(|sizes| sizes.0.clone()).collect();
    let mut session = load(args, open, &sizes, outputs)?;

    let links_end = deadline.share(PARTS_FOR_LINKS);
    let memory_copy_gb_per_s = links::memory_copy(links_end)?;
    let links = links::measure(gpus, session.options().link, links_end)?;

    let length = Length {
        rounds: args.rounds,
        frames: args.frames,
        rematch: args.rematch,
        must_predict: args.json,
    };
    let indices = gpu_indices(gpus)?;
    let mut runs = Vec::new();
    for &[width, height] in &sizes {
        let sizes_left = sizes.len() - runs.len();
        let end = deadline.share(sizes_left);
        session.resize(width, height)?;
        let path = args.session.view_path(&session, args.orbit)?;
        let tasks = session.tasks(&path.first)?;
        if runs.is_empty() {
            args.session.plan.note_idle_offloads(&tasks);
        }
        let plans = cases::plans(args, gpus.len(), &tasks);
        let cases = cases::cases(args, gpus, &indices, &plans);
        let mut run = BenchmarkRun::new(&session, plans, path, cases)?;
        run.prepare(length, end, &mut deadline, sizes_left)?;
        runs.push(run.measure(length, end, &mut deadline)?);
    }
    Ok(Results {
        scene: args.session.input.name(),
        triangles: session.scene()?.count(Topology::Triangles),
        gpus: gpus.iter().map(Device::of).collect(),
        rounds: runs.iter().map(|run| run.rounds).min().unwrap_or(0),
        samples: args.session.plan.samples,
        memory_copy_gb_per_s,
        links,
        runs,
    })
}
