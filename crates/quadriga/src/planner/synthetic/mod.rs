//! A renderer that draws nothing, and declares the passes and results of a described workload.

mod pass_costs;
mod task;

use quadriga_gpu::{Format, Rect};
use quadriga_graph::simulate::PassCost;
use quadriga_graph::{BufferId, Graph, ImageId, Region};

use super::cost::Bottleneck;
use super::rig::Rig;
use super::task_load::TaskLoad;
use super::workload::{Workload, growth_of_coverage};
use crate::balance::length;
use crate::{Layer, Part, Portion, Renderer, Result, Stack, Tiling};
use pass_costs::{PassCosts, finish};
use task::SyntheticTask;

const DRAW_PASS: &str = "draw";
const DEPTH_BYTES: u32 = 4;
/// The bytes in a pixel of a finished picture.
const PICTURE_BYTES: u32 = 4;

/// Declares one frame.
pub(super) struct SyntheticRenderer<'a> {
    rig: &'a Rig,
    work: &'a Workload,
    tiling: Tiling,
    tasks: Vec<SyntheticTask<'a>>,
    costs: PassCosts,
    /// How many parts it has drawn.
    parts: usize,
    /// By GPU index, the fraction of the drawing that its latest part is.
    drawn: Vec<f64>,
    /// What post-processing reads beside the colour, and the region that each image holds.
    extra_inputs: Vec<(ImageId, Region)>,
}

impl<'a> SyntheticRenderer<'a> {
    /// `loads` are the workload's tasks in their long form.
    pub fn new(rig: &'a Rig, work: &'a Workload, loads: &'a [TaskLoad], tiling: Tiling) -> Self {
        let loads = loads.iter().filter(|load| load.task.items > 0).enumerate();
        Self {
            rig,
            work,
            tiling,
            tasks: loads.map(|(index, load)| SyntheticTask::new(rig, load, index)).collect(),
            costs: PassCosts::new(rig.gpus.len()),
            parts: 0,
            drawn: vec![0.0; rig.gpus.len()],
            extra_inputs: Vec::new(),
        }
    }

    /// Sends the picture to where the workload says.
    pub fn deliver(&mut self, graph: &mut Graph, portions: &[Portion]) {
        let Some(gpu) = self.work.shown_on else {
            Portion::download(graph, portions, self.work.size);
            return;
        };
        if let Some(picture) = Portion::gather(graph, portions, gpu) {
            let seconds = self.work.showing.on(self.rig, gpu, Bottleneck::Pixels);
            finish(self.costs.pass(graph, "show", gpu, seconds).read(picture).always().in_order());
        }
    }

    /// The CPU's time to declare the frame.
    pub fn build_time(&self) -> f64 {
        self.work.build + self.work.build_per_part * self.parts.saturating_sub(1) as f64
    }

    /// What a pass of the frame costs, be it one of these or the compositor's. It samples so many
    /// pixels.
    pub fn cost(&self, name: &str, gpu: usize, sampled: u64) -> PassCost {
        let Some(seconds) = self.costs.seconds(name, gpu) else {
            // Merging and averaging each sample two images.
            let pictures = sampled as f64 / 2.0 / self.work.pixels();
            return PassCost::new(pictures * self.merge_time(gpu), 0.0);
        };
        let record = if name == DRAW_PASS { self.work.record * self.drawn[gpu] } else { 0.0 };
        PassCost::new(seconds, record)
    }

    /// How long a GPU takes to merge a layer of the whole picture.
    fn merge_time(&self, gpu: usize) -> f64 {
        if let Some(merge) = &self.work.merge {
            return merge.on(self.rig, gpu, Bottleneck::Pixels);
        }
        let bytes = 2.0 * self.work.pixels() * f64::from(self.work.layer_bytes + DEPTH_BYTES);
        bytes / self.rig.gpus[gpu].rates.memory
    }

    /// A region's share of the picture.
    fn area(&self, region: &Region) -> f64 {
        region.area() as f64 / self.work.pixels()
    }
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

/// Declares as many images as hold so many bytes for each pixel.
fn images_of(graph: &mut Graph, part: &Part, mut bytes: u32) -> Vec<ImageId> {
    let mut images = Vec::new();
    while bytes > 0 {
        let format = format_within(bytes);
        images.push(part.image(graph, "shaded", format));
        bytes -= format.bytes_per_pixel() as u32;
    }
    images
}

impl Renderer for SyntheticRenderer<'_> {
    type View = ();

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        let Self { rig, work, .. } = *self;
        let gpu = part.gpu;
        let data = length(&part.data);
        self.drawn[gpu] = work.drawn_fraction(self.tiling, self.area(&part.region), data);
        self.parts += 1;
        let whole = work.geometry.on(rig, gpu, Bottleneck::Geometry)
            + work.fill.on(rig, gpu, Bottleneck::Pixels);
        let seconds = whole * self.drawn[gpu] + work.fixed.on(rig, gpu, Bottleneck::Geometry);

        let mut inputs = Vec::new();
        for task in self.tasks.iter_mut().filter(|task| task.precedes_drawing()) {
            inputs.extend(task.declare_for_drawing(graph, &mut self.costs, part));
        }
        let color = part.image(graph, "color", format_within(work.layer_bytes));
        let layer = part.depth_layer(graph).with_color(color);
        finish(self.costs.pass(graph, DRAW_PASS, gpu, seconds).draw_to(&layer).read_all(inputs));
        if !part.is_sent {
            return Ok(layer);
        }
        let bounds = part.region.bounds();
        let covered = (work.covered * growth_of_coverage(data)).min(1.0);
        let rows = (f64::from(bounds.height) * covered).ceil() as u32;
        Ok(layer.covering(&Rect::new(bounds.x, bounds.y, bounds.width, rows).into()))
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], (): &()) -> Result<()> {
        let Self { rig, work, .. } = *self;
        let mut inputs: Vec<Vec<BufferId>> = vec![Vec::new(); stacks.len()];
        for task in self.tasks.iter_mut().filter(|task| !task.precedes_drawing()) {
            let results = task.declare_for_shading(graph, &mut self.costs, stacks);
            inputs.iter_mut().zip(results).for_each(|(inputs, results)| inputs.extend(results));
        }
        let bytes = work.post.as_ref().map_or(0, |post| post.input_bytes).max(PICTURE_BYTES);
        self.extra_inputs.clear();
        for (stack, inputs) in stacks.iter_mut().zip(inputs) {
            let part = stack.part();
            let seconds =
                work.shading.on(rig, part.gpu, Bottleneck::Pixels) * self.area(&part.region);
            if seconds == 0.0 && inputs.is_empty() && bytes == work.layer_bytes {
                continue;
            }
            let images = images_of(graph, part, bytes);
            let pass = self.costs.pass(graph, "shade", part.gpu, seconds);
            let pass = pass.read(stack.layer().color()).read_all(inputs);
            finish(images.iter().fold(pass, |pass, &image| pass.write(image)));
            self.extra_inputs.extend(images[1..].iter().map(|&it| (it, part.region.clone())));
            stack.set_color(images[0]);
        }
        Ok(())
    }

    fn post_reach(&self, (): &(), _size: [u32; 2]) -> Option<u32> {
        self.work.post.as_ref().map(|post| post.reach)
    }

    fn post(&mut self, graph: &mut Graph, part: &Part, layer: &Layer, (): &()) -> Result<ImageId> {
        let own = self.area(&part.region);
        let border = self.area(layer.coverage()) - own;
        let seconds = self.work.post.as_ref().map_or(0.0, |post| {
            post.cost.on(self.rig, part.gpu, Bottleneck::Pixels) * (own + post.border_cost * border)
        });
        let color = part.image(graph, "color", Layer::COLOR_FORMAT);
        let mut pass = self.costs.pass(graph, "post", part.gpu, seconds);
        pass = pass.read_region(layer.color(), layer.coverage());
        for (image, region) in &self.extra_inputs {
            let wanted = region.intersection(layer.coverage());
            if !wanted.is_empty() {
                pass = pass.read_region(*image, &wanted);
            }
        }
        finish(pass.write(color));
        Ok(color)
    }
}
