//! The simulation that moves a swarm.
//!
//! A step starts from where the currents are at its time, and not from the step before. So any
//! frame can be drawn alone, and is the same whichever GPUs made it.

use bytemuck::{Pod, Zeroable};
use quadriga::gpu::{Binding, Gpu, Pipeline, QueueKind};
use quadriga::graph::{BufferId, Graph, Kept};
use quadriga::{Placement, Result, Task};
use quadriga_scene::Swarm;

use crate::host_scene::HostScene;
use crate::pipeline_cache::{PipelineCache, PipelineId};
use crate::shaders::{self, WORKGROUP_SIZE};
use crate::view::View;

pub(crate) const TASK: &str = "compute";

/// The seconds after which everything repeats.
const PERIOD: f64 = 120.0;
/// Times closer than this are the same step.
const TIME_TOLERANCE: f64 = 1e-6;
const BODY_BYTES: u64 = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SwarmConstants {
    count: u32,
    phase: f32,
    reach: f32,
    body_radius: f32,
}

/// Keeps the steps for this frame and the next.
#[derive(Default)]
pub(crate) struct Simulation {
    steps: Vec<KeptStep>,
}

struct KeptStep {
    time: f64,
    bodies: Kept<BufferId>,
}

/// Describes the task to the planner. It has one item if the scene has a swarm.
pub(crate) fn task(host: &HostScene, _: &View) -> Task {
    let swarm = host.scene.swarm.as_ref();
    let bodies = swarm.map_or(0, |swarm| swarm.instances.len() as u64);
    Task::new(TASK, swarm.is_some().into()).sends_bytes(bodies * BODY_BYTES).runs_ahead()
}

pub(crate) fn pipeline(gpu: &Gpu, entry: &str) -> Result<Pipeline> {
    Ok(gpu.compute_pipeline(&shaders::parse("swarm.wgsl", include_str!("swarm.wgsl"))?, entry)?)
}

impl Simulation {
    /// The buffer of the bodies at the view's time. `pipelines` are those of the placement's GPU.
    pub fn bodies(
        &mut self,
        graph: &mut Graph,
        swarm: &Swarm,
        view: &View,
        placement: Placement,
        pipelines: &PipelineCache,
    ) -> BufferId {
        let now = view.time;
        let next = view.time + view.time_step;
        self.steps.retain(|step| !step.bodies.is_lost() && (step.is_at(now) || step.is_at(next)));
        graph.in_task(TASK, |graph| {
            let bodies = self.step_at(graph, swarm, now, placement, pipelines);
            if placement.is_offloaded {
                self.step_at(graph, swarm, next, placement, pipelines);
            }
            graph.recall(&bodies)
        })
    }

    /// The step that the placement's GPU keeps for a time. It is computed if there is none yet.
    fn step_at(
        &mut self,
        graph: &mut Graph,
        swarm: &Swarm,
        time: f64,
        placement: Placement,
        pipelines: &PipelineCache,
    ) -> Kept<BufferId> {
        let is_wanted = |step: &&KeptStep| step.bodies.gpu() == placement.gpu && step.is_at(time);
        if let Some(known) = self.steps.iter().find(is_wanted) {
            return known.bodies.clone();
        }
        let computed = add_step(graph, swarm, time, placement, pipelines);
        let bodies = graph.keep(computed, placement.gpu);
        self.steps.push(KeptStep { time, bodies: bodies.clone() });
        bodies
    }
}

impl KeptStep {
    fn is_at(&self, time: f64) -> bool {
        (self.time - time).abs() < TIME_TOLERANCE
    }
}

fn add_step(
    graph: &mut Graph,
    swarm: &Swarm,
    time: f64,
    placement: Placement,
    pipelines: &PipelineCache,
) -> BufferId {
    let push_constants = SwarmConstants {
        count: swarm.instances.len().max(1) as u32,
        phase: (time / PERIOD).rem_euclid(1.0) as f32,
        reach: (swarm.reach - swarm.body_radius).max(f32::MIN_POSITIVE),
        body_radius: swarm.body_radius.max(f32::MIN_POSITIVE),
    };
    let queue = if placement.is_offloaded { QueueKind::Compute } else { QueueKind::Graphics };
    let mut run = |id, before: Option<BufferId>| {
        let after = graph.buffer("bodies", u64::from(push_constants.count) * BODY_BYTES);
        let pass = graph.pass("simulate").on(placement.gpu).queue(queue).write(after);
        let pipeline = pipelines.get(id).clone();
        pass.read_all(before).record(move |pass| {
            let buffers = [pass.buffer(after)?, pass.buffer(before.unwrap_or(after))?];
            pass.set_pipeline(&pipeline)?;
            pass.bind(0, &buffers.map(Binding::Buffer))?;
            pass.push(&push_constants)?;
            Ok(pass.dispatch(push_constants.count.div_ceil(WORKGROUP_SIZE), 1, 1)?)
        });
        after
    };
    let formation = run(PipelineId::SwarmFormation, None);
    (0..swarm.iterations).fold(formation, |bodies, _| run(PipelineId::SwarmRelax, Some(bodies)))
}
