//! Post-processing, as passes that each GPU runs for its own region of the picture.

mod chain;
pub(crate) mod effects;
mod pipeline;
pub(crate) mod settings;
#[cfg(test)]
mod tests;
mod tone_map;

use std::collections::HashMap;

use quadriga::gpu::{Access, Binding, Gpu, ImageDesc, Pipeline, Sampler, SamplerDesc, Wrap};
use quadriga::graph::{Graph, ImageId, Region};
use quadriga::{Layer, Result};

use chain::Step;
use effects::Effects;
use pipeline::PipelineDesc;
use settings::PostSettings;

use crate::full_screen;

/// One GPU's pipelines for some effects, at any size.
#[derive(Clone)]
pub(crate) struct PostProcessor {
    gpu: usize,
    sampler: Sampler,
    pipelines: HashMap<PipelineDesc, Pipeline>,
}

impl PostProcessor {
    pub fn new(gpu: &Gpu, effects: Effects) -> Result<Self> {
        let sampler = gpu.sampler(SamplerDesc::default().wrap(Wrap::Clamp, Wrap::Clamp))?;
        let mut post = Self { gpu: gpu.index(), sampler, pipelines: HashMap::new() };
        post.prepare(gpu, effects)?;
        Ok(post)
    }

    pub fn pipeline_count(&self) -> usize {
        self.pipelines.len()
    }

    /// Builds the pipelines that these effects need and it lacks.
    pub fn prepare(&mut self, gpu: &Gpu, effects: Effects) -> Result<()> {
        let chain = effects.chain(&PostSettings::WITH_EVERY_STEP);
        pipeline::build(gpu, chain.steps().iter().map(|step| step.pipeline), &mut self.pipelines)
    }

    /// Adds the passes that finish `region`, and returns the picture: `color` itself if there are
    /// no effects. The inputs need be valid only within [`Effects::reach`] of the region.
    pub fn add(
        &self,
        graph: &mut Graph,
        effects: Effects,
        settings: &PostSettings,
        region: &Region,
        color: ImageId,
        depth: Option<ImageId>,
    ) -> ImageId {
        let chain = effects.chain(settings);
        let needed = chain.regions(settings.size, region);
        // Nothing writes this placeholder, so the graph names any pass that misses the depth.
        let depth = depth
            .unwrap_or_else(|| graph.image("depth", ImageDesc::new(Layer::DEPTH_FORMAT, 1, 1)));
        let mut images = vec![color, depth];
        let mut last = color;
        for step in chain.steps() {
            let [width, height] = step.output.size(settings.size);
            let desc = ImageDesc::new(step.pipeline.format, width, height);
            last = graph.image(step.pipeline.entry, desc);
            graph.restrict(last, &needed[step.output.index]);
            images.push(last);
            self.add_step(graph, step, &images, &needed);
        }
        last
    }

    fn add_step(&self, graph: &mut Graph, step: &Step, images: &[ImageId], needed: &[Region]) {
        let sources = || step.inputs.iter().map(|input| input.image.index);
        let builder = graph.pass(step.pipeline.shader.name).on(self.gpu);
        let builder = sources().fold(builder, |pass, at| pass.read_region(images[at], &needed[at]));
        let inputs: Vec<ImageId> = sources().map(|at| images[at]).collect();
        let region = needed[step.output.index].clone();
        let constants = step.constants;
        let pipeline = self.pipelines.get(&step.pipeline).cloned();
        let sampler = self.sampler.clone();
        builder.write_as(images[step.output.index], Access::COLOR_TARGET).record(move |pass| {
            let unprepared = || quadriga::gpu::Error::Misuse("the effect is not prepared".into());
            pass.set_pipeline(pipeline.as_ref().ok_or_else(unprepared)?)?;
            let mut bindings = vec![Binding::Sampler(&sampler)];
            for &input in &inputs {
                bindings.push(Binding::Image(pass.image(input)?));
            }
            pass.bind(0, &bindings)?;
            pass.push(&constants)?;
            full_screen::draw(pass, &region)
        });
    }
}
