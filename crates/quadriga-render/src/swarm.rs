//! The simulation that moves a swarm.
//!
//! A step starts from where the currents are at its time, and not from the step before. So any
//! frame can be drawn alone, and is the same whichever GPUs made it.

use bytemuck::{Pod, Zeroable};
use quadriga::gpu::{Binding, Gpu, Pipeline, QueueKind};
use quadriga::graph::{BufferId, Graph, Kept};
use quadriga::{Placement, Result, Task};
use quadriga_scene::Swarm;

use crate::model::Model;
use crate::passes::THREADS;
use crate::programs::{Program, Programs};
use crate::{View, shaders};

pub(crate) const TASK: &str = "compute";

/// The seconds after which everything repeats.
const PERIOD: f64 = 120.0;
/// Times closer than this are the same step.
const INSTANT: f64 = 1e-6;
const BODY_BYTES: u64 = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Settings {
    count: u32,
    phase: f32,
    reach: f32,
    body_radius: f32,
}

/// The steps for this frame and the next, each with its time.
#[derive(Default)]
pub(crate) struct Simulation(Vec<(f64, Kept<BufferId>)>);

/// Describes the task to the planner. It has one item if the scene has a swarm.
pub(crate) fn task(model: &Model, _: &View) -> Task {
    let swarm = model.scene.swarm.as_ref();
    let bodies = swarm.map_or(0, |swarm| swarm.instances.len() as u64);
    Task::new(TASK, swarm.is_some().into()).sends_bytes(bodies * BODY_BYTES).runs_ahead()
}

pub(crate) fn pipeline(gpu: &Gpu, entry: &str) -> Result<Pipeline> {
    Ok(gpu.compute_pipeline(&shaders::parse("swarm.wgsl", include_str!("swarm.wgsl"))?, entry)?)
}

impl Simulation {
    /// The bodies at the view's time. `programs` are those of the placement's GPU.
    pub fn bodies(
        &mut self,
        graph: &mut Graph,
        swarm: &Swarm,
        view: &View,
        (placement, programs): (Placement, &Programs),
    ) -> BufferId {
        let (now, next) = (view.time, view.time + view.time_step);
        let is_at = |time: f64, wanted: f64| (time - wanted).abs() < INSTANT;
        self.0.retain(|(time, kept)| !kept.is_lost() && (is_at(*time, now) || is_at(*time, next)));
        let mut at = |wanted: f64| {
            let mut steps = self.0.iter().filter(|(_, kept)| kept.gpu() == placement.gpu);
            steps
                .find(|(time, _)| is_at(*time, wanted))
                .map(|(_, kept)| kept.clone())
                .unwrap_or_else(|| {
                    let bodies = step(graph, swarm, wanted, placement, programs);
                    let kept = graph.keep(bodies, placement.gpu);
                    self.0.push((wanted, kept.clone()));
                    kept
                })
        };
        let bodies = at(now);
        if placement.is_offloaded {
            at(next);
        }
        graph.recall(&bodies)
    }
}

fn step(
    graph: &mut Graph,
    swarm: &Swarm,
    time: f64,
    placement: Placement,
    programs: &Programs,
) -> BufferId {
    let settings = Settings {
        count: swarm.instances.len().max(1) as u32,
        phase: (time / PERIOD).rem_euclid(1.0) as f32,
        reach: (swarm.reach - swarm.body_radius).max(f32::MIN_POSITIVE),
        body_radius: swarm.body_radius.max(f32::MIN_POSITIVE),
    };
    let queue = if placement.is_offloaded { QueueKind::Compute } else { QueueKind::Graphics };
    let mut run = |program, before: Option<BufferId>| {
        let after = graph.buffer("bodies", u64::from(settings.count) * BODY_BYTES);
        let pass = graph.pass("simulate").on(placement.gpu).queue(queue).write(after);
        let pipeline = programs.get(program).clone();
        pass.read_all(before).record(move |pass| {
            let buffers = [pass.buffer(after)?, pass.buffer(before.unwrap_or(after))?];
            pass.set_pipeline(&pipeline)?;
            pass.bind(0, &buffers.map(Binding::Buffer))?;
            pass.push(&settings)?;
            Ok(pass.dispatch(settings.count.div_ceil(THREADS), 1, 1)?)
        });
        after
    };
    let formation = run(Program::Formation, None);
    (0..swarm.iterations).fold(formation, |bodies, _| run(Program::Relax, Some(bodies)))
}
