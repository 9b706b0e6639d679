//! A renderer that draws nothing, and declares the passes and results of a described workload.

use quadriga_gpu::{Format, GpuMask, QueueKind, Rect};
use quadriga_graph::simulate::PassCost;
use quadriga_graph::{BufferId, Graph, ImageId, PassBuilder, Region};

use super::sample::Stage;
use super::workload::Unit;
use super::{Cost, Rig, Shadows, Workload};
use crate::{Layer, Part, Portion, Renderer, Result, Stack, Task, Tiling};

pub(super) const SHADOWS: &str = "shadows";
pub(super) const COMPUTE: &str = "compute";
/// What a light's map weighs where several GPUs each draw some of it.
const MAP_BYTES: u64 = 4 << 20;

/// How much of a whole frame's drawing it takes to draw these shares of the screen and the data.
pub(super) fn drawn_fraction(work: &Workload, tiling: Tiling, area: f64, data: f64) -> f64 {
    let part = |repeated: f64, share: f64| repeated + (1.0 - repeated) * share;
    part(work.repeated_with(tiling), area) * part(work.repeated_by_data, data)
}

/// The screen that a share of the data covers, against half of it. A compact piece of a surface
/// covers in proportion, and one of a volume by the power of two thirds.
pub(super) fn growth_of_coverage(data: f64) -> f64 {
    (2.0 * data).powf(0.75)
}

pub(super) fn tasks(work: &Workload) -> Vec<Task> {
    vec![
        Task::new(SHADOWS, work.shadows.as_ref().map_or(0, |shadows| shadows.lights)),
        Task::new(Task::POST, work.post.iter().len()),
        Task::new(COMPUTE, work.compute.iter().len()),
    ]
}

/// The largest format of at most so many bytes.
fn format_within(bytes: u32) -> Format {
    match bytes {
        16.. => Format::Rgba32Float,
        8.. => Format::Rgba16Float,
        4.. => Layer::COLOR_FORMAT,
        _ => Format::R8Unorm,
    }
}

fn recall(graph: &mut Graph, name: &str, bytes: u64, gpu: usize) -> BufferId {
    let mut earlier = Graph::new();
    let buffer = earlier.buffer(name, bytes);
    graph.recall(&earlier.keep(buffer, gpu))
}

fn finish(pass: PassBuilder<'_>) {
    pass.record(|_| Ok(()));
}

/// Declares one frame.
pub(super) struct SyntheticRenderer<'a> {
    rig: &'a Rig,
    work: &'a Workload,
    tiling: Tiling,
    /// By GPU and stage, the seconds of its passes and their number.
    costs: Vec<[(f64, f64); Stage::COUNT]>,
    parts: usize,
    /// By GPU, the part of the drawing that its latest piece is.
    drawn: Vec<f64>,
    /// By GPU, once it has them in this frame.
    maps: Vec<Option<BufferId>>,
    states: Vec<Option<BufferId>>,
    /// What post-processing reads beside the colour.
    extras: Vec<(ImageId, Region)>,
}

impl<'a> SyntheticRenderer<'a> {
    pub fn new(rig: &'a Rig, work: &'a Workload, tiling: Tiling) -> Self {
        let gpus = rig.gpus.len();
        let (costs, drawn) = (vec![Default::default(); gpus], vec![0.0; gpus]);
        let (maps, states, extras) = (vec![None; gpus], vec![None; gpus], Vec::new());
        Self { rig, work, tiling, costs, parts: 0, drawn, maps, states, extras }
    }

    /// Sends the picture to where the workload says.
    pub fn deliver(&mut self, graph: &mut Graph, portions: &[Portion]) {
        let Some(gpu) = self.work.shown_on else {
            Portion::download(graph, portions, self.work.size);
            return;
        };
        if let Some(picture) = Portion::gather(graph, portions, gpu) {
            let seconds = self.time(&self.work.showing, gpu, Unit::Pixels);
            finish(self.pass(graph, Stage::Show, gpu, seconds).read(picture).always().in_order());
        }
    }

    /// The CPU's time to declare the frame.
    pub fn build_time(&self) -> f64 {
        self.work.build + self.work.build_per_part * self.parts.saturating_sub(1) as f64
    }

    /// What a pass of the frame costs, be it one of these or the compositor's.
    pub fn cost(&self, name: &str, gpu: usize, sampled: u64) -> PassCost {
        let Some(stage) = Stage::ALL.into_iter().find(|stage| stage.name() == name) else {
            // Merging and averaging each sample two images.
            let pictures = sampled as f64 / 2.0 / self.pixels();
            let bytes = 2.0 * self.pixels() * f64::from(self.work.layer_bytes + 4);
            let whole = self.work.merge.as_ref().map(|merge| self.time(merge, gpu, Unit::Pixels));
            return PassCost::new(
                pictures * whole.unwrap_or(bytes / self.rig.gpus[gpu].rates.memory),
                0.0,
            );
        };
        let (seconds, passes) = self.costs[gpu][stage as usize];
        let record = if stage == Stage::Draw { self.work.record * self.drawn[gpu] } else { 0.0 };
        PassCost::new(seconds / passes, record)
    }

    fn pixels(&self) -> f64 {
        f64::from(self.work.size[0]) * f64::from(self.work.size[1])
    }

    fn area(&self, region: &Region) -> f64 {
        region.area() as f64 / self.pixels()
    }

    fn time(&self, cost: &Cost, gpu: usize, unit: Unit) -> f64 {
        cost.on(self.rig, gpu, unit)
    }

    fn pass<'g>(
        &mut self,
        graph: &'g mut Graph,
        stage: Stage,
        gpu: usize,
        seconds: f64,
    ) -> PassBuilder<'g> {
        let (total, passes) = &mut self.costs[gpu][stage as usize];
        (*total, *passes) = (*total + seconds, *passes + 1.0);
        graph.pass(stage.name()).on(gpu)
    }

    /// The result of the task `compute`. Offloaded, it is the last frame's, while the next is made.
    fn state(&mut self, graph: &mut Graph, part: &Part) -> Option<BufferId> {
        let (compute, placement) = (self.work.compute.as_ref()?, part.task(COMPUTE, 0));
        let (gpu, bytes) = (placement.gpu, compute.output_bytes.max(1));
        if self.states[gpu].is_none() {
            let (mut state, seconds) =
                (graph.buffer(COMPUTE, bytes), self.time(&compute.cost, gpu, Unit::Compute));
            let queue =
                if placement.is_offloaded { QueueKind::Compute } else { QueueKind::Graphics };
            finish(self.pass(graph, Stage::Compute, gpu, seconds).queue(queue).write(state));
            if placement.is_offloaded {
                graph.keep(state, gpu);
                state = recall(graph, COMPUTE, bytes, gpu);
            }
            self.states[gpu] = Some(state);
        }
        self.states[gpu]
    }

    /// The maps of the lights that `gpu` has. `stack` says who draws them, unless they are offloaded.
    fn maps(
        &mut self,
        graph: &mut Graph,
        stack: &Stack,
        shadows: &Shadows,
        gpu: usize,
        lights: usize,
    ) -> BufferId {
        if let Some(maps) = self.maps[gpu] {
            return maps;
        }
        let (placement, bytes) = (stack.part().task(SHADOWS, 0), MAP_BYTES * lights as u64);
        let share = |(part, _): &(Part, Layer)| (part.gpu, part.data.end - part.data.start);
        let drawers = match placement.is_offloaded {
            true => vec![(gpu, 1.0)],
            false => stack.parts().iter().map(share).collect(),
        };
        let drawn = drawers.iter().map(|&(drawer, data)| {
            let maps = graph.buffer(SHADOWS, bytes);
            let seconds = self.time(&shadows.map, drawer, Unit::Geometry) * lights as f64 * data;
            finish(self.pass(graph, Stage::Maps, drawer, seconds).write(maps));
            maps
        });
        let drawn: Vec<BufferId> = drawn.collect();
        let mut maps = drawn[0];
        for &other in &drawn[1..] {
            finish(graph.pass("merge maps").on(gpu).read(other).modify(maps));
        }
        if placement.is_late {
            graph.keep(maps, gpu);
            maps = recall(graph, SHADOWS, bytes, gpu);
        }
        *self.maps[gpu].insert(maps)
    }

    /// For each stack, a mask from each GPU that has some of its lights.
    fn masks(
        &mut self,
        graph: &mut Graph,
        stacks: &[Stack],
        shadows: &Shadows,
    ) -> Vec<Vec<BufferId>> {
        let owners = |stack: &Stack| {
            let gpus: Vec<usize> =
                (0..shadows.lights).map(|light| stack.part().task(SHADOWS, light).gpu).collect();
            let all = gpus.iter().copied().collect::<GpuMask>().iter();
            all.map(move |gpu| (gpu, gpus.iter().filter(|&&owner| owner == gpu).count()))
        };
        for stack in stacks {
            owners(stack)
                .for_each(|(gpu, lights)| _ = self.maps(graph, stack, shadows, gpu, lights));
        }
        let mut mask = |stack: &Stack, gpu: usize, lights: usize| {
            let (region, maps) =
                (stack.part().region(), self.maps(graph, stack, shadows, gpu, lights));
            let bits = region.area() * lights as u64 * u64::from(shadows.mask_bits);
            let mask = graph.buffer("mask", bits.div_ceil(8));
            let seconds =
                self.time(&shadows.mask, gpu, Unit::Pixels) * lights as f64 * self.area(region);
            let pass = self.pass(graph, Stage::Masks, gpu, seconds);
            finish(pass.read(maps).read(stack.layer().depth()).write(mask));
            mask
        };
        let masks = |stack| owners(stack).map(|(gpu, lights)| mask(stack, gpu, lights)).collect();
        stacks.iter().map(masks).collect()
    }
}

impl Renderer for SyntheticRenderer<'_> {
    type View = ();

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        let (work, gpu, data) = (self.work, part.gpu, part.data.end - part.data.start);
        self.drawn[gpu] = drawn_fraction(work, self.tiling, self.area(&part.region), data);
        self.parts += 1;
        let whole = self.time(&work.geometry, gpu, Unit::Geometry)
            + self.time(&work.fill, gpu, Unit::Pixels);
        let seconds = whole * self.drawn[gpu] + self.time(&work.fixed, gpu, Unit::Geometry);

        let (state, color) =
            (self.state(graph, part), part.image(graph, "color", format_within(work.layer_bytes)));
        let layer = part.depth_layer(graph).with_color(color);
        finish(
            state.into_iter().fold(
                self.pass(graph, Stage::Draw, gpu, seconds).draw_to(&layer),
                PassBuilder::read,
            ),
        );
        if !part.is_sent {
            return Ok(layer);
        }
        let (Rect { x, y, width, height }, covered) =
            (part.region.bounds(), (work.covered * growth_of_coverage(data)).min(1.0));
        Ok(layer
            .covering(&Rect::new(x, y, width, (f64::from(height) * covered).ceil() as u32).into()))
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], (): &()) -> Result<()> {
        let work = self.work;
        let masks = work.shadows.as_ref().map(|shadows| self.masks(graph, stacks, shadows));
        self.extras.clear();
        for (index, stack) in stacks.iter_mut().enumerate() {
            let (part, layer) = (stack.part(), stack.layer());
            let seconds =
                self.time(&work.shading, part.gpu, Unit::Pixels) * self.area(&part.region);
            let mut bytes = work.post.as_ref().map_or(4, |post| post.input_bytes.max(4));
            if seconds == 0.0 && masks.is_none() && bytes == work.layer_bytes {
                continue;
            }
            let images = std::iter::from_fn(|| {
                let format = format_within(bytes);
                bytes = bytes.checked_sub(format.bytes_per_pixel() as u32)?;
                Some(part.image(graph, "shaded", format))
            });
            let images: Vec<ImageId> = images.collect();
            let pass = self.pass(graph, Stage::Shade, part.gpu, seconds).read(layer.color());
            let pass = masks
                .iter()
                .flat_map(|masks| &masks[index])
                .fold(pass, |pass, &mask| pass.read(mask));
            finish(images.iter().fold(pass, |pass, &image| pass.write(image)));
            self.extras.extend(images[1..].iter().map(|&image| (image, part.region.clone())));
            stack.set_color(images[0]);
        }
        Ok(())
    }

    fn post_reach(&self, (): &(), _size: [u32; 2]) -> Option<u32> {
        self.work.post.as_ref().map(|post| post.reach)
    }

    fn post(&mut self, graph: &mut Graph, part: &Part, layer: &Layer, (): &()) -> Result<ImageId> {
        let [own, with_border] = [&part.region, layer.coverage()].map(|region| self.area(region));
        let seconds = self.work.post.as_ref().map_or(0.0, |post| {
            self.time(&post.cost, part.gpu, Unit::Pixels)
                * (own + post.border_cost * (with_border - own))
        });
        let color = part.image(graph, "color", Layer::COLOR_FORMAT);
        let mut pass = self
            .pass(graph, Stage::Post, part.gpu, seconds)
            .read_region(layer.color(), layer.coverage());
        for (image, region) in &self.extras {
            let wanted = region.intersection(layer.coverage());
            if !wanted.is_empty() {
                pass = pass.read_region(*image, &wanted);
            }
        }
        finish(pass.write(color));
        Ok(color)
    }
}
