//! Post-processing, as passes that each GPU runs for its own region of the picture.

mod bloom;
mod chain;
mod depth_of_field;
mod fxaa;
mod outline;
mod program;
#[cfg(test)]
mod tests;
mod tone_map;

use std::collections::HashMap;

use quadriga::gpu::{Access, Binding, Gpu, ImageDesc, Pipeline, Sampler, SamplerDesc, Wrap};
use quadriga::graph::{Graph, ImageId, Region};
use quadriga::{Layer, Result};

use chain::{Chain, Source, Step};
use program::Program;

/// What is done to a picture after it is drawn. Nothing is, by default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// Makes what is brighter than white glow.
    pub bloom: bool,
    /// Blurs what lies before or behind the focal plane.
    pub depth_of_field: bool,
    /// Smooths jagged edges.
    pub fxaa: bool,
    /// Draws dark lines along silhouettes and creases.
    pub outline: bool,
}

impl Effects {
    pub(crate) fn any(self) -> bool {
        self != Self::default()
    }

    /// Whether the colour must come as linear half floats, with coverage for alpha and no
    /// background. Otherwise it comes finished, in sRGB.
    pub(crate) fn need_hdr(self) -> bool {
        self.bloom || self.depth_of_field
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub effects: Effects,
    /// Of the images.
    pub size: [u32; 2],
    /// Of the whole picture, which the effects grow with.
    pub height: u32,
    /// What the depth image holds at the focal plane.
    pub focus_depth: f32,
    /// At 1, a point at infinity becomes a disc whose radius is a hundredth of the height.
    pub aperture: f32,
    /// How many times longer than usual the lens is, and so relative changes of depth smaller.
    pub depth_scale: f32,
    pub tone_map: bool,
    /// Linear, with an alpha of 0 or 1.
    pub background: [f32; 4],
}

impl Settings {
    /// How many pixels away, across or down, an input can affect an output.
    pub fn reach(&self) -> u32 {
        self.chain().reach()
    }

    fn chain(&self) -> Chain {
        let (effects, mut chain, mut color) = (self.effects, Chain::default(), Source::COLOR);
        if effects.need_hdr() {
            let blur = effects.depth_of_field.then(|| depth_of_field::add(&mut chain, self));
            let glow = effects.bloom.then(|| bloom::add(&mut chain, self, blur));
            color = tone_map::add(&mut chain, self, blur, glow);
        }
        if effects.outline {
            color = outline::add(&mut chain, self, color);
        }
        if effects.fxaa {
            fxaa::add(&mut chain, color);
        }
        chain
    }
}

/// One GPU's pipelines for some effects, at any size.
#[derive(Clone)]
pub(crate) struct Post {
    gpu: usize,
    sampler: Sampler,
    pipelines: HashMap<Program, Pipeline>,
}

impl Post {
    pub fn new(gpu: &Gpu, effects: Effects) -> Result<Self> {
        let sampler = gpu.sampler(SamplerDesc::default().wrap(Wrap::Clamp, Wrap::Clamp))?;
        let mut post = Self { gpu: gpu.index(), sampler, pipelines: HashMap::new() };
        post.prepare(gpu, effects)?;
        Ok(post)
    }

    /// Builds the pipelines that these effects need and it lacks.
    pub fn prepare(&mut self, gpu: &Gpu, effects: Effects) -> Result<()> {
        // A tall picture takes every step that a smaller one does.
        let tall = Settings {
            effects,
            size: [4096; 2],
            height: 4096,
            focus_depth: 1.0,
            aperture: 1.0,
            depth_scale: 1.0,
            tone_map: true,
            background: [0.0; 4],
        };
        let chain = tall.chain();
        program::build(gpu, chain.steps().iter().map(|step| step.program), &mut self.pipelines)
    }

    /// Adds the passes that finish `region`, and returns the picture: `color` itself if there are
    /// no effects. The inputs need be valid only within [`Settings::reach`] of the region.
    pub fn add(
        &self,
        graph: &mut Graph,
        settings: &Settings,
        region: &Region,
        color: ImageId,
        depth: Option<ImageId>,
    ) -> ImageId {
        let chain = settings.chain();
        let needed = chain.regions(settings.size, region);
        // Nothing writes this stand-in, so the graph names any pass that misses the depth.
        let depth = depth
            .unwrap_or_else(|| graph.image("depth", ImageDesc::new(Layer::DEPTH_FORMAT, 1, 1)));
        let (mut images, mut last) = (vec![color, depth], color);
        for step in chain.steps() {
            let [width, height] = step.output.size(settings.size);
            let desc = ImageDesc::new(step.program.format, width, height);
            last = graph.image(step.program.entry, desc);
            graph.restrict(last, &needed[step.output.index]);
            images.push(last);
            self.add_step(graph, step, &images, &needed);
        }
        last
    }

    fn add_step(&self, graph: &mut Graph, step: &Step, images: &[ImageId], needed: &[Region]) {
        let sources = || step.inputs.iter().map(|(source, _)| source.index);
        let builder = graph.pass(step.program.effect.name).on(self.gpu);
        let builder = sources().fold(builder, |pass, at| pass.read_region(images[at], &needed[at]));
        let inputs: Vec<ImageId> = sources().map(|at| images[at]).collect();
        let (region, constants) = (needed[step.output.index].clone(), step.constants);
        let (pipeline, sampler) =
            (self.pipelines.get(&step.program).cloned(), self.sampler.clone());
        builder.write_as(images[step.output.index], Access::COLOR_TARGET).record(move |pass| {
            let unprepared = || quadriga::gpu::Error::Misuse("the effect is not prepared".into());
            pass.set_pipeline(pipeline.as_ref().ok_or_else(unprepared)?)?;
            let mut bindings = vec![Binding::Sampler(&sampler)];
            for &input in &inputs {
                bindings.push(Binding::Image(pass.image(input)?));
            }
            pass.bind(0, &bindings)?;
            pass.push(&constants)?;
            crate::passes::fill(pass, &region)
        });
    }
}
