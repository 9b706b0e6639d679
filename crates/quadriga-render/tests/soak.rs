//! Ten thousand frames with changing sizes, plans and shading options, to show that nothing leaks:
//!
//! `cargo test -p quadriga-render --test soak -- --ignored --nocapture`
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use glam::DVec3;
use quadriga::gpu::{Gpus, Selection};
use quadriga::{Offload, Plan, Split, Task, Team, Tiling};
use quadriga_render::{Pipeline, SceneRenderer, Shading, View};
use quadriga_scene::{BuiltIn, Light, LightKind};

const FRAMES: u32 = 10_000;
const FRAMES_IN_A_LINE: u32 = 1000;
const FRAMES_BETWEEN_CHANGES: u32 = 10;
const MIB: f64 = (1 << 20) as f64;

/// All that the program and the drivers hold from `malloc`, without the holes between.
#[allow(unsafe_code)]
fn allocated_bytes() -> u64 {
    // SAFETY: it takes nothing, and locks what it reads.
    let heap = unsafe { libc::mallinfo2() };
    (heap.uordblks + heap.hblkhd) as u64
}

fn resident_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<u64>().unwrap() * 1024
}

fn any_plan(random: &mut fastrand::Rng, gpus: usize) -> Plan {
    use Split::*;
    let splits = [Auto, Single, SortFirst, SortLast, Alternate, Hybrid, Subpixel, Views];
    let mut plan = Plan::new(random.choice(splits).unwrap());
    plan.tiling = random.choice([Tiling::Bands, Tiling::Grid, Tiling::Checker]).unwrap();
    plan.primary = Some(random.usize(0..gpus));
    plan.stereo = random.u32(0..6) == 0;
    plan.samples = if plan.split == Subpixel { 2 } else { 1 };
    plan.wall = if plan.split == Views { [2, 2] } else { [1, 1] };
    plan.shares = random.bool().then(|| (0..gpus).map(|_| 0.1 + random.f64()).collect());
    let shadows = Offload::new(SceneRenderer::SHADOWS);
    let shadows = if random.bool() { shadows.late() } else { shadows };
    let offloads = [shadows, Offload::new(Task::POST), Offload::new(SceneRenderer::COMPUTE)];
    plan.offloads = offloads.into_iter().filter(|_| random.u32(0..3) == 0).collect();
    plan
}

/// Each set of options keeps its pipelines, so there are few enough for all to come up early.
fn change_shading(view: &mut View, random: &mut fastrand::Rng) {
    let choice = random.u32(0..6);
    view.shading = if choice == 0 { Shading::Toon } else { Shading::Pbr };
    view.pipeline = if choice == 1 { Pipeline::Forward } else { Pipeline::Auto };
    view.shadows = choice != 2;
    view.shadow_side = random.u32(64..128);
    view.effects.outline = choice == 0;
    view.effects.fxaa = choice == 3;
    view.effects.bloom = choice == 4;
    view.effects.depth_of_field = choice == 4;
    view.tint_gpus = random.bool();
    view.exposure = random.f32();
}

#[test]
#[ignore = "takes minutes"]
fn host_and_device_memory_stay_flat() {
    let gpus = Gpus::open(Selection::Simulated(2)).unwrap();
    let mut scene = BuiltIn::Swarm.build(0.01).unwrap();
    let camera = scene.cameras[0];
    scene.lights = vec![Light::new(LightKind::Directional, DVec3::ZERO, DVec3::NEG_ONE)];
    let renderer = SceneRenderer::new(&gpus, scene).unwrap();
    let mut team = Team::builder(&gpus, renderer).build().unwrap();
    let mut view = View::new(camera);
    let mut random = fastrand::Rng::with_seed(1);

    // For each line, the mean of the host's resident and allocated bytes, and of each GPU's.
    let mut lines: Vec<Vec<f64>> = Vec::new();
    println!("frames, then the mean MiB of the host (resident, allocated) and of each GPU");
    for first in (0..FRAMES).step_by(FRAMES_IN_A_LINE as usize) {
        let mut means = vec![0.0; 2 + gpus.len()];
        for frame in first..first + FRAMES_IN_A_LINE {
            if frame % FRAMES_BETWEEN_CHANGES == 0 {
                team.resize(random.u32(1..96), random.u32(1..72)).unwrap();
                team.set_plan(any_plan(&mut random, gpus.len())).unwrap();
                change_shading(&mut view, &mut random);
            }
            view.time = f64::from(frame) * view.time_step;
            view.camera = camera.orbited(frame.into());
            while team.in_flight() >= team.frames_in_flight() {
                team.next_frame().unwrap();
            }
            team.submit(&view).unwrap();
            let devices = gpus.iter().map(|gpu| gpu.memory_usage().bytes);
            let host = [resident_bytes(), allocated_bytes()];
            for (mean, bytes) in means.iter_mut().zip(host.into_iter().chain(devices)) {
                *mean += bytes as f64 / MIB / f64::from(FRAMES_IN_A_LINE);
            }
        }
        println!("{:6} {means:7.1?}", first + FRAMES_IN_A_LINE);
        lines.push(means);
    }
    // The first lines are the warm-up, in which the drivers compile their shaders.
    for column in 0..2 + gpus.len() {
        let mean = |lines: &[Vec<f64>]| lines.iter().map(|line| line[column]).sum::<f64>() / 3.0;
        let early = mean(&lines[3..6]);
        let late = mean(&lines[7..]);
        // A software driver's images come from `malloc`, whose heap their changing sizes fragment.
        let allowed = if column == 0 { 1.06 } else { 1.01 };
        assert!(
            late <= early * allowed + 1.0,
            "column {column} grew from {early:.1} to {late:.1} MiB"
        );
    }
}
