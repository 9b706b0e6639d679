//! A user's tasks on real devices: the planner measures them and offers to move them. What a team
//! then chooses depends on timings, so no test says.

use quadriga::gpu::{Blend, Compare, Gpus, GraphicsDesc, PerGpu, Pipeline, Shader};
use quadriga::graph::Graph;
use quadriga::planner::{Cost, Planner, Probe};
use quadriga::{Goal, Layer, Offload, Part, Plan, Renderer, Result, Stack, Task};
use quadriga_testing::{LAVAPIPE, on_devices, run_example};

const SHADER: &str = "
    @vertex fn corner(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4f(f32(i & 1u) * 4.0 - 1.0, f32(i >> 1u) * 4.0 - 1.0, 0.5, 1.0);
    }
    @fragment fn paint() -> @location(0) vec4f {
        return vec4f(1.0);
    }";

/// Paints white, in its drawing and in each of the given passes of one task.
struct Painter {
    pipeline: PerGpu<Pipeline>,
    task: Task,
    passes: &'static [&'static str],
}

impl Painter {
    fn paint(&self, graph: &mut Graph, pass: &str, gpu: usize, layer: &Layer) {
        let pipeline = self.pipeline.clone();
        graph.pass(pass).on(gpu).draw_to(layer).always().record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            Ok(pass.draw(0..3, 0..1)?)
        });
    }
}

impl Renderer for Painter {
    type View = ();

    fn tasks(&self, (): &()) -> Vec<Task> {
        vec![self.task.clone()]
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        let layer = part.layer(graph);
        self.paint(graph, "paint", part.gpu(), &layer);
        Ok(layer)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], (): &()) -> Result<()> {
        for part in stacks.iter().map(Stack::part) {
            graph.in_task(&self.task.name, |graph| {
                for pass in self.passes {
                    let layer = part.layer(graph);
                    self.paint(graph, pass, part.task(&self.task.name, 0).gpu, &layer);
                }
            });
        }
        Ok(())
    }
}

fn measure(gpus: &Gpus, task: Task, passes: &'static [&'static str]) -> Planner {
    let shader = Shader::wgsl("painter", SHADER).unwrap();
    let desc = GraphicsDesc::new(&shader, "corner")
        .fragment(&shader, "paint")
        .color(Layer::COLOR_FORMAT, Blend::Replace)
        .depth(Compare::Greater);
    let pipeline = gpus.graphics_pipeline(gpus.mask(), &desc).unwrap();
    let mut renderer = Painter { pipeline, task, passes };
    Probe::new(128, 64).rounds(1).measure(gpus, &mut renderer, drop).unwrap()
}

fn is_measured(cost: &Cost) -> bool {
    matches!(cost, Cost::Measured(times) if times.iter().all(|&seconds| seconds > 0.0))
}

fn offers(planner: &Planner, offload: Offload) -> bool {
    let ranking = planner.rank(&Plan::default(), Goal::Latency).unwrap();
    ranking.iter().any(|prediction| prediction.plan.offloads == [offload.clone()])
}

#[test]
fn a_users_task_is_measured_under_its_own_name_and_offered_as_an_offload() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        for task in [Task::new("wind", 1), Task::new("wind", 1).sends_bytes(64).runs_ahead()] {
            let planner = measure(gpus, task.clone(), &["a mask of gusts"]);
            let [load] = &planner.workload().tasks[..] else { panic!("{planner:?}") };
            assert_eq!(load.task, task);
            assert!(is_measured(&load.cost) && load.screen_cost == Cost::default(), "{load:?}");
            assert!(offers(&planner, Offload::new("wind")));
            assert!(!offers(&planner, Offload::new("wind").late()));
        }
    });
}

#[test]
fn the_screen_passes_that_a_task_names_are_measured_apart() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let task = Task::new("lamps", 2).divides_by_data().screen_passes(&["second"]).may_be_late();
        let planner = measure(gpus, task.clone(), &["first", "second"]);
        let load = &planner.workload().tasks[0];
        assert!(is_measured(&load.cost) && is_measured(&load.screen_cost), "{load:?}");
        assert!(offers(&planner, Offload::new("lamps").count(2)));
        assert!(offers(&planner, Offload::new("lamps").count(1).late()));

        let planner = measure(gpus, task, &["second"]);
        let load = &planner.workload().tasks[0];
        assert!(!is_measured(&load.cost) && is_measured(&load.screen_cost), "{load:?}");
    });
}

#[test]
fn tasks_that_are_only_named_shadows_or_compute_fill_those_fields() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let planner = measure(gpus, Task::new("shadows", 2), &["map", "mask"]);
        let shadows = planner.workload().shadows.as_ref().unwrap();
        assert!(shadows.lights == 2 && is_measured(&shadows.map) && is_measured(&shadows.mask));
        assert!(planner.workload().tasks.is_empty());
        assert!(offers(&planner, Offload::new("shadows").count(1).late()));

        let planner = measure(gpus, Task::new("compute", 1), &["step"]);
        assert!(is_measured(&planner.workload().compute.as_ref().unwrap().cost));
        assert!(offers(&planner, Offload::new("compute")));
    });
}

#[test]
fn nbody_shows_the_same_bodies_whatever_plans_auto_tries() {
    // So many frames take it through its calibration, and into the plan that it predicts to be best.
    let (picture, printed) = run_example("nbody", &["40", "auto"]);
    assert!(printed.starts_with("auto "), "{printed}");
    picture.assert_same(&run_example("nbody", &["40", "alone"]).0, "nbody");
}
