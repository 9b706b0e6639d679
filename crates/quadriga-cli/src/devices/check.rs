//! `quadriga devices --check`: every link and split on this machine's GPUs, against known results.

use std::env::consts::{ARCH, OS};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use quadriga::gpu::{Access, BufferCopy, Gpus, LinkChoice};
use quadriga::graph::{Executor, Graph};
use quadriga::{Frame, Offload, Plan, Split, Task, Team, Tiling};
use quadriga_render::{SceneRenderer, View};
use quadriga_scene::BuiltIn;
use serde::Serialize;
use serde_json::json;

use crate::args::{GpuArgs, Opened, Purpose};
use crate::comparison::stray_fraction;
use crate::console::{self, Progress, plain};

const LINKS: [LinkChoice; 2] = [LinkChoice::Auto, LinkChoice::Staged];
const PATTERN_WORDS: u32 = 1 << 20;
const SIZE: [u32; 2] = [256, 192];
const VIEWS: u32 = 3;
/// The fraction of the pixels that may differ from one GPU's: at ties in depth, and where drivers
/// place edges and filter textures in their own ways.
const ON_LIKE_GPUS: f64 = 0.001;
const ON_UNLIKE_GPUS: f64 = 0.05;

#[derive(Serialize)]
struct Outcome {
    name: String,
    passed: bool,
    /// What was measured, or what went wrong.
    detail: String,
}

pub fn run(options: &GpuArgs, length: Duration, as_json: bool) -> Result<()> {
    let (end, opened) = (Instant::now() + length, options.open(Purpose::Test)?);
    let (gpus, mut outcomes) = (&opened.gpus, Vec::new());
    let mut record = |name: String, result: Result<String>| {
        let result = result.and_then(|detail| opened.check().map(|()| detail));
        let (passed, detail) = (result.is_ok(), result.unwrap_or_else(|error| error.to_string()));
        outcomes.push(Outcome { name, passed, detail });
    };
    for from in 0..gpus.len() {
        let others = (0..gpus.len()).filter(|&to| to != from).map(Some);
        for to in [None].into_iter().chain(others) {
            let name = to.map_or("the host".into(), |to| format!("GPU {to}"));
            record(format!("link from GPU {from} to {name}"), send_pattern(gpus, from, to));
        }
    }
    let (trials, progress) = (trials(), Progress::of_steps("Checking"));
    let mut stage = None;
    for (nth, (name, scene, plan)) in trials.iter().enumerate() {
        let time = end.saturating_duration_since(Instant::now()) / (trials.len() - nth) as u32;
        let deadline = Instant::now() + time;
        let known = stage.take().filter(|known: &Stage| known.serves(*scene, plan));
        let set = known.map_or_else(|| Stage::new(gpus, *scene, plan), Ok);
        record(
            name.to_string(),
            set.and_then(|set| stage.insert(set).try_plan(gpus, plan, deadline)),
        );
        progress.set(nth as u64 + 1, trials.len() as u64);
    }
    drop((stage, progress));
    print(&opened, &outcomes, as_json)?;
    match outcomes.iter().filter(|outcome| !outcome.passed).count() {
        0 => opened.close(),
        failed => bail!("{failed} of {} checks failed; please report them", outcomes.len()),
    }
}

fn print(Opened { gpus, .. }: &Opened, outcomes: &[Outcome], as_json: bool) -> Result<()> {
    let program = format!("quadriga {} on {OS} {ARCH}", env!("CARGO_PKG_VERSION"));
    let describe = |adapter: &quadriga::gpu::Adapter| {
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

/// Sends words that all differ through each kind of link, and names the kinds.
fn send_pattern(gpus: &Gpus, from: usize, to: Option<usize>) -> Result<String> {
    let mut kinds = Vec::new();
    for (choice, nth) in LINKS.into_iter().zip(0..) {
        // No two trials are alike, or memory that is used again could hold the answer already.
        let salt = (from << 16 | to.unwrap_or(0xff) << 8 | nth) as u32;
        let words = (0..PATTERN_WORDS).map(|word| word.wrapping_mul(0x9e37_79b9) ^ salt);
        let pattern: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
        let mut uploader = gpus[from].uploader()?;
        let source = uploader.buffer("pattern", &pattern, Access::COPY_SOURCE)?;
        uploader.finish()?;
        let all = [BufferCopy { from: 0, to: 0, bytes: pattern.len() as u64 }];
        let (mut executor, mut graph) = (Executor::new(gpus, choice)?, Graph::new());
        let kind = executor.open_link(from, to)?.to_string();
        let [sent, received] = ["sent", "received"].map(|name| graph.buffer(name, all[0].bytes));
        graph.pass("send").on(from).write_as(sent, Access::COPY_DESTINATION).record(move |pass| {
            let sent = pass.buffer(sent)?;
            Ok(pass.copy_buffer(&source, sent, &all)?)
        });
        let pass = graph.pass("receive").on(to.unwrap_or(from)).read_as(sent, Access::COPY_SOURCE);
        pass.write_as(received, Access::COPY_DESTINATION).record(move |pass| {
            let (sent, received) = (pass.buffer(sent)?, pass.buffer(received)?);
            Ok(pass.copy_buffer(sent, received, &all)?)
        });
        let readback = graph.read_back(received);
        executor.submit(graph)?;
        let arrived = executor.wait()?.and_then(|mut finished| finished.take(readback));
        ensure!(
            arrived.context("nothing arrived")?.starts_with(&pattern),
            "{kind} changed the bytes"
        );
        kinds.push(kind);
    }
    kinds.dedup();
    Ok(kinds.join(" and "))
}

/// Those that can share a stage are neighbours.
fn trials() -> Vec<(&'static str, BuiltIn, Plan)> {
    let with = |split, change: fn(&mut Plan)| {
        let mut plan = Plan::new(split);
        change(&mut plan);
        plan
    };
    let offload = |task: &str| Plan::new(Split::Single).offload(Offload::new(task));
    vec![
        ("sort-first", BuiltIn::Demo, Plan::new(Split::SortFirst)),
        (
            "sort-first, checker",
            BuiltIn::Demo,
            with(Split::SortFirst, |it| it.tiling = Tiling::Checker),
        ),
        ("sort-last", BuiltIn::Demo, Plan::new(Split::SortLast)),
        ("alternate", BuiltIn::Demo, Plan::new(Split::Alternate)),
        ("hybrid", BuiltIn::Demo, Plan::new(Split::Hybrid)),
        ("offloaded shadows", BuiltIn::Demo, offload(SceneRenderer::SHADOWS)),
        ("offloaded post", BuiltIn::Demo, offload(Task::POST)),
        ("subpixel", BuiltIn::Demo, with(Split::Subpixel, |it| it.samples = 4)),
        ("views", BuiltIn::Demo, with(Split::Views, |it| it.stereo = true)),
        ("sort-last, transparent", BuiltIn::Glass, Plan::new(Split::SortLast)),
        ("offloaded compute", BuiltIn::Swarm, offload(SceneRenderer::COMPUTE)),
    ]
}

/// A scene on the GPUs, with each one's own picture of each view.
struct Stage {
    of: (BuiltIn, u32, bool),
    renderer: SceneRenderer,
    views: Vec<(View, Vec<Vec<u8>>)>,
}

impl Stage {
    fn new(gpus: &Gpus, built_in: BuiltIn, like: &Plan) -> Result<Self> {
        let scene = built_in.build(0.1)?;
        let view = |nth: u32| {
            let mut view = View::new(scene.cameras[0].orbited(f64::from(nth) * 15.0));
            (view.time, view.shadow_side) = (f64::from(nth) * view.time_step, 512);
            view.effects.bloom = true;
            (view, Vec::new())
        };
        let mut views: Vec<_> = (0..VIEWS).map(view).collect();
        let renderer = SceneRenderer::new(gpus, scene)?;
        for gpu in 0..gpus.len() {
            let mut plan = Plan::new(Split::Single);
            (plan.primary, plan.samples, plan.stereo) = (Some(gpu), like.samples, like.stereo);
            let team = Team::builder(gpus, renderer.clone()).plan(plan);
            let mut team = team.size(SIZE[0], SIZE[1]).build()?;
            for (view, pictures) in &mut views {
                let picture = team.render(view)?.pixels().to_vec();
                ensure!(
                    picture[4..] != picture[..picture.len() - 4],
                    "GPU {gpu} alone draws nothing"
                );
                let stray =
                    pictures.first().map_or(0.0, |_| stray_fraction(&picture, &pictures[..1]));
                ensure!(
                    stray < 0.25,
                    "GPU {gpu} alone differs from GPU 0 in {:.0}% of the pixels",
                    stray * 100.0
                );
                pictures.push(picture);
            }
        }
        Ok(Self { of: (built_in, like.samples, like.stereo), renderer, views })
    }

    /// Their order has no period, with which an image that was never filled anew could look right.
    fn view(&self, frame: u64) -> &(View, Vec<Vec<u8>>) {
        &self.views[(frame + u64::from((frame / 3).count_ones())) as usize % self.views.len()]
    }

    fn serves(&self, scene: BuiltIn, plan: &Plan) -> bool {
        self.of == (scene, plan.samples, plan.stereo)
    }

    /// Draws the views again and again, since a fault of synchronisation may show only rarely.
    fn try_plan(&self, gpus: &Gpus, plan: &Plan, deadline: Instant) -> Result<String> {
        let (mut frames, mut worst) = (0, 0.0);
        for (link, left) in LINKS.into_iter().zip([2, 1]) {
            let until = Instant::now() + deadline.saturating_duration_since(Instant::now()) / left;
            let team = Team::builder(gpus, self.renderer.clone()).plan(plan.clone()).link(link);
            let mut team = team.size(SIZE[0], SIZE[1]).build()?;
            let numbers = (0..).take_while(|&nth| nth < VIEWS.into() || Instant::now() < until);
            for frame in team.frames(numbers.map(|nth| self.view(nth).0)) {
                let frame: Frame = frame?;
                let (_, alone) = self.view(frame.number());
                (frames, worst) = (frames + 1, stray_fraction(frame.pixels(), alone).max(worst));
            }
            let losses = team.take_warnings();
            ensure!(losses.is_empty(), "{}", losses.join("; "));
        }
        let are_alike = gpus.iter().all(|gpu| gpu.adapter().name == gpus[0].adapter().name);
        let detail = format!("{frames} frames; at most {:.3}% of the pixels differ", worst * 100.0);
        ensure!(worst <= if are_alike { ON_LIKE_GPUS } else { ON_UNLIKE_GPUS }, detail);
        Ok(detail)
    }
}
