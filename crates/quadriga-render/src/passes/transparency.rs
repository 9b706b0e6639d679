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

use super::{Inputs, Job, Stage, TRANSPARENT_FORMAT, Wave, fill, geometry, waves};
use crate::draw_list::rough_coverage;
use crate::programs::Program;
use crate::shaders;

const PEELED: usize = 3;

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

/// Blends `jobs`, one for each of the stack's parts, into its colour.
pub(crate) fn add(graph: &mut Graph, stack: &Stack, jobs: &[Arc<Job>]) -> Result<()> {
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
    let Some((base, others)) = shares.split_first() else { return Ok(()) };

    let mut inputs = Inputs { opaque_depth: Some(opaque.depth()), ..Inputs::default() };
    let mut peeled = Vec::new();
    for nth in 0..PEELED {
        let stage = if nth == 0 { Stage::FirstPeel } else { Stage::NextPeel };
        let layers = shares.iter().map(|share| {
            let [color, depth] =
                [TRANSPARENT_FORMAT, Layer::DEPTH_FORMAT].map(|format| share.image(graph, format));
            share.draw(graph, stage, &inputs, &[color, depth]);
            Layer::of_depth(depth, share.region.clone()).with_color(color)
        });
        let layers: Vec<Layer> = layers.collect();
        layers[1..].iter().try_for_each(|layer| base.part.merge(graph, &layers[0], layer))?;
        inputs.nearer_depth = Some(layers[0].depth());
        peeled.push(layers[0].color());
    }

    let remaining = base.image(graph, TRANSPARENT_FORMAT);
    base.draw(graph, Stage::Remaining, &inputs, &[remaining]);
    for share in others {
        let sum = share.image(graph, TRANSPARENT_FORMAT);
        share.draw(graph, Stage::Remaining, &inputs, &[sum]);
        combine(graph, base.job, Program::AddLayers, (vec![sum], &share.region), remaining);
    }
    let images = [copy(graph, base, opaque.color()), remaining].into_iter().chain(peeled);
    combine(
        graph,
        base.job,
        Program::BlendLayers,
        (images.collect(), &base.region),
        opaque.color(),
    );
    Ok(())
}

/// Fixed blending cannot lay colours over an image whose alpha has not multiplied it.
fn copy(graph: &mut Graph, share: &Share<'_>, color: ImageId) -> ImageId {
    let (copy, region) = (share.image(graph, share.job.shot.look.format), share.region.clone());
    let pass = graph.pass("blend").on(share.job.gpu()).read_as(color, Access::COPY_SOURCE);
    pass.write_as(copy, Access::COPY_DESTINATION).record(move |pass| {
        let (from, to) = (pass.image(color)?, pass.image(copy)?);
        Ok(pass.copy_image(from, to, region.rects())?)
    });
    copy
}

fn combine(
    graph: &mut Graph,
    job: &Job,
    program: Program,
    (images, region): (Vec<ImageId>, &Region),
    target: ImageId,
) {
    let (pipeline, region) = (job.programs.get(program).clone(), region.clone());
    let pass = graph.pass("blend").on(job.gpu()).draw_to(target);
    images.iter().fold(pass, |pass, &image| pass.read_region(image, &region)).record(move |pass| {
        let images = images.iter().map(|&image| pass.image(image).map(Binding::Image));
        let bindings = images.collect::<quadriga::graph::Result<Vec<_>>>()?;
        pass.set_pipeline(&pipeline)?;
        pass.bind(0, &bindings)?;
        fill(pass, &region)
    });
}
