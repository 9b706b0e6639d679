//! Blended surfaces, in an order that no split changes.
//!
//! The nearest layers are peeled off one by one (Everitt, "Interactive Order-Independent
//! Transparency", 2001), each merged by depth across the GPUs before the next. What lies behind them
//! is summed: it hides exactly as much as it should, in the average of its colours. So a pixel is
//! exact up to one layer more than are peeled.

use std::sync::Arc;

use quadriga::gpu::{Access, Binding, Blend, Format, Gpu, GraphicsDesc, Pipeline};
use quadriga::graph::{Graph, ImageId, PassBuilder, Region};
use quadriga::{Layer, Part, Result, Stack};

use super::{Inputs, Job, Stage, TRANSPARENT_FORMAT, Wave, geometry, waves};
use crate::draw_list::rough_coverage;
use crate::programs::{Program, Programs};
use crate::{full_screen, shaders};

pub(crate) const PEELED: usize = 3;

fn pipeline(gpu: &Gpu, entry: &str, format: Format, blend: Blend) -> Result<Pipeline> {
    let shader = shaders::parse("transparency.wgsl", include_str!("transparency.wgsl"))?;
    let desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, entry);
    Ok(gpu.graphics_pipeline(&desc.color(format, blend))?)
}

pub(crate) fn add_pipeline(gpu: &Gpu) -> Result<Pipeline> {
    pipeline(gpu, "add_layer", TRANSPARENT_FORMAT, Blend::Add)
}

pub(crate) fn blend_pipeline(gpu: &Gpu, format: Format) -> Result<Pipeline> {
    pipeline(gpu, "blend_layers", format, Blend::Replace)
}

/// One part's blended geometry.
struct Share<'a> {
    part: &'a Part,
    job: &'a Arc<Job>,
    waves: Vec<Wave>,
    /// Where it may draw. For the first part, where any may.
    region: Region,
}

impl Share<'_> {
    fn image(&self, graph: &mut Graph, format: Format) -> ImageId {
        let image = self.part.image(graph, "transparent", format);
        graph.restrict(image, &self.region);
        image
    }

    /// Draws what lies between the two depths of `inputs`.
    fn draw(&self, graph: &mut Graph, stage: Stage, inputs: &Inputs, targets: &[ImageId]) {
        let inputs = Inputs { region: self.region.clone(), ..inputs.clone() };
        for wave in &self.waves {
            let pass = targets.iter().fold(graph.pass("transparent"), PassBuilder::draw_to);
            geometry::add(pass, self.job, wave, stage, &inputs);
        }
    }
}

/// The blended surfaces of a stack, on the GPU of its first part.
pub(crate) struct Peeled {
    /// Where there may be any.
    pub region: Region,
    /// Nearest first.
    pub layers: Vec<Layer>,
    pub remaining: ImageId,
}

/// Blends `jobs`, one for each of the stack's parts, into its colour.
pub(crate) fn add(graph: &mut Graph, stack: &Stack, jobs: &[Arc<Job>]) -> Result<()> {
    if let Some(Peeled { region, layers, remaining }) = peel(graph, stack, jobs)? {
        let (color, place) = (stack.layer().color(), (jobs[0].gpu(), &*jobs[0].programs));
        let behind = copy(graph, (stack.part(), &jobs[0]), color, &region);
        let images = [behind, remaining].into_iter().chain(layers.iter().map(Layer::color));
        blend(graph, place, (images.collect(), &region), color);
    }
    Ok(())
}

/// Draws `jobs` in front of the stack's depth, unless none of them can be seen.
pub(crate) fn peel(graph: &mut Graph, stack: &Stack, jobs: &[Arc<Job>]) -> Result<Option<Peeled>> {
    let (opaque, mut shares) = (stack.layer(), Vec::new());
    for ((part, _), job) in stack.parts().iter().zip(jobs) {
        let own = if shares.is_empty() { jobs } else { std::slice::from_ref(job) };
        let region = rough_coverage(own.iter().flat_map(|job| &job.items), part.size());
        let region = region.intersection(part.region());
        if !region.is_empty() {
            let waves = waves::sift(graph, job, shares.is_empty().then(|| opaque.depth()));
            shares.push(Share { part, job, waves, region });
        }
    }
    let Some((base, others)) = shares.split_first() else { return Ok(None) };

    let mut inputs = Inputs { opaque_depth: Some(opaque.depth()), ..Inputs::default() };
    let mut peeled = Vec::new();
    for nth in 0..PEELED {
        let stage = if nth == 0 { Stage::FirstPeel } else { Stage::NextPeel };
        let layer = stack.redraw(graph, |graph, part, _| {
            let share = shares.iter().find(|share| std::ptr::eq(share.part, part));
            let [color, depth] = [TRANSPARENT_FORMAT, Layer::DEPTH_FORMAT]
                .map(|format| share.unwrap_or(base).image(graph, format));
            share.inspect(|share| share.draw(graph, stage, &inputs, &[color, depth]));
            let drawn = share.map(|share| share.region.clone()).unwrap_or_default();
            Ok(Layer::of_depth(depth, drawn).with_color(color))
        })?;
        inputs.nearer_depth = Some(layer.depth());
        peeled.push(layer);
    }

    let remaining = base.image(graph, TRANSPARENT_FORMAT);
    base.draw(graph, Stage::Remaining, &inputs, &[remaining]);
    for share in others {
        let sum = share.image(graph, TRANSPARENT_FORMAT);
        share.draw(graph, Stage::Remaining, &inputs, &[sum]);
        let place = (base.job.gpu(), &*base.job.programs);
        combine(graph, place, Program::AddLayers, (vec![sum], &share.region), remaining);
    }
    Ok(Some(Peeled { region: base.region.clone(), layers: peeled, remaining }))
}

/// `images` are what lies behind, the sum of the remaining layers, and the peeled ones.
pub(crate) fn blend(
    graph: &mut Graph,
    place: (usize, &Programs),
    images: (Vec<ImageId>, &Region),
    target: ImageId,
) {
    combine(graph, place, Program::BlendLayers, images, target);
}

/// Fixed blending cannot lay colours over an image whose alpha has not multiplied it.
fn copy(graph: &mut Graph, (part, job): (&Part, &Job), color: ImageId, region: &Region) -> ImageId {
    let (copy, region) = (part.image(graph, "transparent", job.shot.look.format), region.clone());
    graph.restrict(copy, &region);
    let pass = graph.pass("blend").on(job.gpu()).read_as(color, Access::COPY_SOURCE);
    pass.write_as(copy, Access::COPY_DESTINATION).record(move |pass| {
        let (from, to) = (pass.image(color)?, pass.image(copy)?);
        Ok(pass.copy_image(from, to, region.rects())?)
    });
    copy
}

fn combine(
    graph: &mut Graph,
    (gpu, programs): (usize, &Programs),
    program: Program,
    (images, region): (Vec<ImageId>, &Region),
    target: ImageId,
) {
    let (pipeline, region) = (programs.get(program).clone(), region.clone());
    let pass = graph.pass("blend").on(gpu).draw_to(target);
    images.iter().fold(pass, |pass, &image| pass.read_region(image, &region)).record(move |pass| {
        let images = images.iter().map(|&image| pass.image(image).map(Binding::Image));
        let bindings = images.collect::<quadriga::graph::Result<Vec<_>>>()?;
        pass.set_pipeline(&pipeline)?;
        pass.bind(0, &bindings)?;
        full_screen::draw(pass, &region)
    });
}
