//! Two galaxies collide. One GPU computes the next step while another draws the last.
//!
//! ```sh
//! cargo run --example nbody -- out.png [STEPS] [alone|auto]
//! ```
//!
//! By default the plan offloads the simulation. With `alone` one GPU does everything. With `auto`
//! the team measures the simulation, and finds for itself whether moving it pays.

use std::collections::BTreeSet;
use std::error::Error;
use std::time::Instant;

use quadriga::gpu::{
    Blend, Compare, Gpus, GraphicsDesc, PerGpu, Pipeline, QueueKind, Selection, Shader,
};
use quadriga::graph::{BufferId, Graph, Input, Kept, SpanKind};
use quadriga::{Frame, Goal, Layer, Offload, Part, Plan, Renderer, Result, Split, Task, Team};

/// These three are as in the shader.
const BODIES: u32 = 1024;
const BODY_BYTES: u64 = 32;
const WORKGROUP: u32 = 64;

const STATE_BYTES: u64 = BODIES as u64 * BODY_BYTES;
const SIMULATION: &str = "simulation";

struct Galaxies {
    seed: PerGpu<Pipeline>,
    step: PerGpu<Pipeline>,
    stars: PerGpu<Pipeline>,
    /// The bodies for this frame and the next.
    states: Vec<State>,
}

/// The bodies that one frame shows, on one GPU.
struct State {
    frame: u64,
    bodies: Kept<BufferId>,
}

impl Galaxies {
    fn new(gpus: &Gpus) -> Result<Self> {
        let shader = Shader::wgsl("bodies.wgsl", include_str!("bodies.wgsl"))?;
        let stars = GraphicsDesc::new(&shader, "place")
            .fragment(&shader, "shine")
            .color(Layer::COLOR_FORMAT, Blend::Add)
            .depth_test(Compare::Always);
        Ok(Self {
            seed: gpus.compute_pipeline(gpus.mask(), &shader, "seed")?,
            step: gpus.compute_pipeline(gpus.mask(), &shader, "step")?,
            stars: gpus.graphics_pipeline(gpus.mask(), &stars)?,
            states: Vec::new(),
        })
    }

    /// The bodies for a frame. It also has `gpu` compute the next frame's, unless another part of
    /// this frame already has.
    fn advance(&mut self, graph: &mut Graph, frame: u64, gpu: usize) -> BufferId {
        self.states.retain(|state| state.frame >= frame && !state.bodies.is_lost());
        // After a change of plan the bodies may be on another GPU, from which the graph copies them.
        let known = self.states.iter().filter(|state| state.frame == frame);
        let now = match known.min_by_key(|state| state.bodies.gpu() != gpu) {
            Some(state) => graph.recall(&state.bodies),
            None => self.simulate(graph, gpu, None),
        };
        if !self.states.iter().any(|state| state.frame == frame + 1 && state.bodies.gpu() == gpu) {
            // Only the next frame needs this step, so this one does not wait for it.
            let next = self.simulate(graph, gpu, Some(now));
            self.states.push(State { frame: frame + 1, bodies: graph.keep(next, gpu) });
        }
        now
    }

    /// The bodies one step after `before`, or else at the start.
    fn simulate(&self, graph: &mut Graph, gpu: usize, before: Option<BufferId>) -> BufferId {
        let after = graph.buffer("bodies", STATE_BYTES);
        let pass = graph.pass("simulate").on(gpu).queue(QueueKind::Compute).write(after);
        let (pass, pipeline, input) = match before {
            Some(before) => (pass.read(before), self.step.clone(), before.into()),
            None => (pass, self.seed.clone(), Input::Unused),
        };
        pass.record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.bind_inputs(0, &[input.clone(), after.into()])?;
            Ok(pass.dispatch(BODIES / WORKGROUP, 1, 1)?)
        });
        after
    }
}

impl Renderer for Galaxies {
    type View = ();

    // This is all that the planner needs to know of the simulation. It measures the rest.
    fn tasks(&self, (): &()) -> Vec<Task> {
        vec![Task::new(SIMULATION, 1).sends_bytes(STATE_BYTES).runs_ahead()]
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        // Unless the task is offloaded this is the part's own GPU, so each keeps its own bodies.
        let gpu = part.task(SIMULATION, 0).gpu;
        let bodies = graph.in_task(SIMULATION, |graph| self.advance(graph, part.frame(), gpu));

        let pipeline = self.stars.clone();
        let layer = part.layer(graph);
        let [width, height] = part.size().map(|side| side as f32);
        graph.clear_to(layer.color(), [0.001, 0.001, 0.004, 1.0]);
        graph.pass("draw").on(part.gpu()).read(bodies).draw_to(&layer).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.bind_inputs(0, &[bodies.into()])?;
            pass.push(&(width / height))?;
            Ok(pass.draw(0..6, 0..BODIES)?)
        });
        Ok(layer)
    }
}

/// Draws the frames under a fixed plan, and prints where each pass ran. Returns the last frame.
fn run_fixed(team: &mut Team<Galaxies>, steps: u32) -> Result<Option<Frame>> {
    let mut last = None;
    let mut places = BTreeSet::new();
    for frame in team.frames((0..=steps).map(drop)) {
        let spans = last.insert(frame?).timings().spans.iter();
        let passes = spans.filter(|span| span.kind == SpanKind::Pass && &*span.name != "keep");
        places.extend(passes.map(|span| format!("{} on GPU {}", span.name, span.gpu)));
    }
    places.iter().for_each(|place| println!("{place}"));
    Ok(last)
}

/// Draws the frames while the team chooses, and prints its last plan. Returns the last frame.
fn run_auto(team: &mut Team<Galaxies>, steps: u32) -> Result<Option<Frame>> {
    let start = Instant::now();
    let mut last = None;
    for frame in team.frames((0..=steps).map(drop)) {
        last = Some(frame?);
    }
    let rate = (f64::from(steps) + 1.0) / start.elapsed().as_secs_f64();
    let verb = if team.is_settled() { "chose" } else { "is still trying" };
    println!("auto {verb} {}", team.plan());
    println!("{rate:.0} frames a second, with its trials");
    Ok(last)
}

fn main() -> std::result::Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give the path of a PNG file to write")?;
    let steps = arguments.next().map_or(Ok(150), |count| count.parse::<u32>());
    let steps = steps.map_err(|error| format!("the number of steps: {error}"))?;
    let mode = arguments.next();
    if let Some(other) = mode.as_deref().filter(|mode| !["alone", "auto"].contains(mode)) {
        return Err(format!("only \"alone\" or \"auto\" can follow the steps, not {other}").into());
    }
    let is_alone = mode.as_deref() == Some("alone");
    let is_auto = mode.as_deref() == Some("auto");

    let gpus = Gpus::open(if is_alone { Selection::Count(1) } else { Selection::All })?;
    let builder = Team::builder(&gpus, Galaxies::new(&gpus)?).size(800, 500);
    let last = if is_auto {
        // A simulation that someone watches should answer quickly.
        run_auto(&mut builder.split(Split::Auto).goal(Goal::Latency).build()?, steps)?
    } else {
        let mut plan = Plan::new(Split::Single);
        if gpus.len() > 1 {
            plan = plan.offload(Offload::new(SIMULATION));
        }
        run_fixed(&mut builder.plan(plan).build()?, steps)?
    };
    Ok(last.ok_or("no frame")?.save(path)?)
}
