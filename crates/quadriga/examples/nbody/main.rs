//! Two galaxies collide. One GPU computes the next step while another draws the last.
//!
//! ```sh
//! cargo run --example nbody -- out.png [STEPS] [alone]
//! ```

use std::collections::BTreeSet;
use std::error::Error;

use quadriga::gpu::{
    Blend, Compare, Gpus, GraphicsDesc, PerGpu, Pipeline, QueueKind, Selection, Shader,
};
use quadriga::graph::{BufferId, Graph, Input, Kept, SpanKind};
use quadriga::{Layer, Offload, Part, Plan, Renderer, Result, Split, Task, Team};

/// These three are as in the shader.
const BODIES: u32 = 1024;
const BODY_BYTES: u64 = 32;
const WORKGROUP: u32 = 64;
const SIMULATION: &str = "simulation";

struct Galaxies {
    seed: PerGpu<Pipeline>,
    step: PerGpu<Pipeline>,
    stars: PerGpu<Pipeline>,
    /// What the next frame shows.
    bodies: Option<Kept<BufferId>>,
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
            bodies: None,
        })
    }

    /// The bodies one step after `before`, or else at the start.
    fn simulate(&self, graph: &mut Graph, gpu: usize, before: Option<BufferId>) -> BufferId {
        let after = graph.buffer("bodies", u64::from(BODIES) * BODY_BYTES);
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

    fn tasks(&self, (): &()) -> Vec<Task> {
        vec![Task::new(SIMULATION, 1)]
    }

    // The split is single, so this is called once a frame.
    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        let helper = part.task(SIMULATION, 0).gpu;
        let bodies = graph.in_task(SIMULATION, |graph| {
            let now = match self.bodies.take().filter(|kept| !kept.is_lost()) {
                Some(kept) => graph.recall(&kept),
                None => self.simulate(graph, helper, None),
            };
            // Only the next frame needs this step, so this one does not wait for it.
            let next = self.simulate(graph, helper, Some(now));
            self.bodies = Some(graph.keep(next, helper));
            now
        });

        let (pipeline, layer) = (self.stars.clone(), part.layer(graph));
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

fn main() -> std::result::Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give the path of a PNG file to write")?;
    let steps = arguments.next().map_or(Ok(150), |count| count.parse::<u32>());
    let steps = steps.map_err(|error| format!("the number of steps: {error}"))?;
    let selection = match arguments.next().as_deref() {
        None => Selection::All,
        Some("alone") => Selection::Count(1),
        Some(other) => {
            return Err(format!("only \"alone\" can follow the steps, not {other}").into());
        }
    };

    let gpus = Gpus::open(selection)?;
    let mut plan = Plan::new(Split::Single);
    if gpus.len() > 1 {
        plan = plan.offload(Offload::new(SIMULATION));
    }
    let mut team = Team::builder(&gpus, Galaxies::new(&gpus)?).plan(plan).size(800, 500).build()?;
    let (mut last, mut places) = (None, BTreeSet::new());
    for frame in team.frames((0..=steps).map(drop)) {
        let spans = last.insert(frame?).timings().spans.iter();
        let passes = spans.filter(|span| span.kind == SpanKind::Pass && &*span.name != "keep");
        places.extend(passes.map(|span| format!("{} on GPU {}", span.name, span.gpu)));
    }
    places.iter().for_each(|place| println!("{place}"));
    Ok(last.ok_or("no frame")?.save(path)?)
}
