//! What a frame costs the CPU: declaring and compiling a graph, and recording many draws on one
//! thread and on two. Run it with `cargo bench -p quadriga-graph`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use quadriga_gpu::{
    Blend, Format, Gpus, GraphicsDesc, ImageDesc, LinkChoice, PerGpu, Pipeline, QueueKind,
    Selection, Shader,
};
use quadriga_graph::{
    Bindings, CommandList, Executor, Graph, Input, Machine, Result, SortedCommands, SpanKind,
};

const ROUNDS: usize = 31;
const DRAWS: u64 = 50_000;
const MATERIALS: u64 = 64;
const FRAME: Duration = Duration::from_nanos(1_000_000_000 / 60);

/// Its triangles have no area, so that the GPU is soon out of the way.
const SOURCE: &str = "
    var<immediate> place: vec4f;
    @group(0) @binding(0) var<uniform> color: vec4f;
    @vertex fn point() -> @builtin(position) vec4f { return place; }
    @fragment fn paint() -> @location(0) vec4f { return color; }";

fn main() -> Result<()> {
    let gpus = Gpus::open(Selection::Count(1))?;

    let machine = (0..4).fold(Machine::default(), |machine, _| machine.with_gpu(&QueueKind::ALL));
    let times =
        (0..ROUNDS * 10).map(|_| build_and_compile(&machine)).collect::<Result<Vec<_>>>()?;
    let seconds = median(times.iter().map(Duration::as_secs_f64));
    println!(
        "100 passes on 4 GPUs: built and compiled in {:.0} µs, {:.2}% of a 60 Hz frame",
        seconds * 1e6,
        seconds / FRAME.as_secs_f64() * 100.0
    );

    let mut scene = Scene::new(&gpus)?;
    // The first round fills the pools. Each round records on one thread and on two, and the two
    // take turns to go first.
    let rounds = (0..=ROUNDS).map(|round| {
        let [first, second] = [scene.record(1 + round % 2)?, scene.record(2 - round % 2)?];
        Ok(if round % 2 == 0 { [first, second] } else { [second, first] }
            .map(|time| time.as_secs_f64()))
    });
    let rounds = &rounds.collect::<Result<Vec<_>>>()?[1..];
    let [one, two] = [0, 1].map(|count| median(rounds.iter().map(|round| round[count])) * 1e3);
    println!(
        "{DRAWS} draws for {}: recorded in {one:.1} ms on one thread and {two:.1} ms on two, \
         {:.2} times as fast",
        gpus[0],
        median(rounds.iter().map(|[one, two]| one / two))
    );
    Ok(())
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Each GPU runs a chain of 24 passes, and the first puts the four results together.
fn build_and_compile(machine: &Machine) -> Result<Duration> {
    let start = Instant::now();
    let mut graph = Graph::new();
    let desc = ImageDesc::new(Format::Rgba16Float, 1920, 1080);
    let picture = graph.image("picture", desc);
    for gpu in 0..4 {
        let first = graph.image("scene", desc);
        graph.pass("draw").on(gpu).draw_to(first).record(|_| Ok(()));
        let last = (1..24).fold(first, |before, step| {
            let after = graph.image("filtered", desc);
            let pass = graph.pass("filter").on(gpu).read(before);
            let pass = match step % 6 {
                0 => pass.queue(QueueKind::Compute).write(after),
                _ => pass.draw_to(after),
            };
            pass.record(move |pass| pass.image(before).map(drop));
            after
        });
        graph
            .pass("merge")
            .read(last)
            .draw_to(picture)
            .record(move |pass| pass.image(last).map(drop));
    }
    graph.read_back(picture);
    black_box(graph.compile(machine)?);
    drop(graph);
    Ok(start.elapsed())
}

struct Scene {
    executor: Executor,
    pipeline: PerGpu<Pipeline>,
    materials: Vec<Bindings>,
    /// The lists of the last frame on one thread, and of the last on two.
    spare: [Vec<CommandList>; 2],
}

impl Scene {
    fn new(gpus: &Gpus) -> Result<Self> {
        let shader = Shader::wgsl("points", SOURCE)?;
        let desc = GraphicsDesc::new(&shader, "point")
            .fragment(&shader, "paint")
            .color(Format::Rgba8Unorm, Blend::Replace);
        let material = |shade| Bindings::new([Input::Bytes([shade as u8; 16].into())]);
        Ok(Self {
            executor: Executor::new(gpus, LinkChoice::Auto)?,
            pipeline: gpus.graphics_pipeline(0, &desc)?,
            materials: (0..MATERIALS).map(material).collect(),
            spare: Default::default(),
        })
    }

    /// Lists these objects, to be sorted by material and then by depth.
    fn list(&self, objects: std::ops::Range<u64>, list: &mut CommandList) {
        list.set_pipeline(&self.pipeline);
        for object in objects {
            let material = object / 16 % MATERIALS;
            let depth = object.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
            if object % 8 == 0 {
                list.bind(0, &self.materials[material as usize]);
            }
            list.push(&[0.0, 0.0, depth as f32 / u32::MAX as f32, 1.0]);
            list.draw(material << 32 | depth, 0..3, 0..1);
        }
        list.sort();
    }

    /// The time from the first draw listed to the last in a Vulkan command buffer.
    fn record(&mut self, threads: usize) -> Result<Duration> {
        let start = Instant::now();
        let each = DRAWS / threads as u64;
        let mut lists = std::mem::take(&mut self.spare[threads - 1]);
        lists.resize_with(threads, CommandList::new);
        // Like an engine, this uses a thread pool: a new thread would often wait for this one's
        // core.
        let scene = &*self;
        rayon::in_place_scope(|scope| {
            for (nth, list) in lists.iter_mut().enumerate().rev() {
                let objects = nth as u64 * each..(nth as u64 + 1) * each;
                match nth {
                    0 => scene.list(objects, list),
                    _ => scope.spawn(move |_| scene.list(objects, list)),
                }
            }
        });
        let mut graph = Graph::new();
        let target = graph.image("target", ImageDesc::new(Format::Rgba8Unorm, 64, 64));
        let commands = SortedCommands::new(lists).threads(threads);
        graph.pass("draw").draw_to(target).always().broadcast(commands.clone());
        self.executor.submit(graph)?;
        let spans = self.executor.wait()?.expect("a frame is in flight").timings.spans;
        self.spare[threads - 1] = commands.recycle();
        let ends = spans.iter().filter(|span| span.kind == SpanKind::Record);
        Ok(ends.map(|span| span.start + span.duration - start).max().unwrap_or_default())
    }
}
