//! The pipelines that one GPU needs for one look.

use std::collections::{BTreeSet, HashMap};

use quadriga::Result;
use quadriga::gpu::{Gpu, Pipeline};
use rayon::prelude::*;

use crate::look::Look;
use crate::model::Model;
use crate::passes::{Stage, Variant, backdrop, lighting, transparency};
use crate::post::PostProcessor;
use crate::shaders::Shaders;
use crate::{shadows, swarm};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    Geometry(Variant, Stage),
    Backdrop,
    Deferred,
    Sky,
    ShadowMask { is_cube: bool },
    AddLayers,
    BlendLayers,
    Formation,
    Relax,
}

pub(crate) struct Programs {
    pipelines: HashMap<Program, Pipeline>,
    pub post: PostProcessor,
}

impl Programs {
    /// `variants` are those that the GPU holds.
    pub fn build(
        gpu: &Gpu,
        model: &Model,
        shaders: &Shaders,
        variants: &BTreeSet<Variant>,
        look: &Look,
    ) -> Result<Self> {
        let pipelines = needed(model, variants, look).into_par_iter().map(|program| {
            let pipeline = match program {
                Program::Geometry(variant, stage) => {
                    variant.pipeline(gpu, shaders, (stage, look), model.has_holes)
                }
                Program::Backdrop => backdrop::pipeline(gpu, look.format),
                Program::Deferred => lighting::deferred_pipeline(gpu, shaders, look),
                Program::Sky => lighting::sky_pipeline(gpu, shaders, look),
                Program::ShadowMask { is_cube } => shadows::mask_pipeline(gpu, is_cube),
                Program::AddLayers => transparency::add_pipeline(gpu),
                Program::BlendLayers => transparency::blend_pipeline(gpu, look.format),
                Program::Formation => swarm::pipeline(gpu, "formation"),
                Program::Relax => swarm::pipeline(gpu, "relax"),
            };
            Ok((program, pipeline?))
        });
        Ok(Self {
            pipelines: pipelines.collect::<Result<_>>()?,
            post: PostProcessor::new(gpu, look.effects)?,
        })
    }

    /// # Panics
    /// If [`needed`] left it out.
    pub fn get(&self, program: Program) -> &Pipeline {
        &self.pipelines[&program]
    }
}

fn needed(model: &Model, variants: &BTreeSet<Variant>, look: &Look) -> Vec<Program> {
    let (casts, scene) = (look.shadows > 0, &model.scene);
    let blends = model.outline.is_blended;
    let geometry = variants.iter().flat_map(|&variant| {
        let stages = match (variant.is_blended, look.opaque) {
            (true, _) => vec![Stage::FirstPeel, Stage::NextPeel, Stage::Remaining],
            (false, Stage::Depth) => vec![Stage::Depth, Stage::AfterDepth],
            (false, only) => vec![only],
        };
        let stages = stages.into_iter().chain(casts.then_some(Stage::Shadow));
        stages.map(move |stage| Program::Geometry(variant, stage))
    });
    let others = [
        (scene.backdrop.is_some(), Program::Backdrop),
        (look.opaque == Stage::Surfaces, Program::Deferred),
        (look.shows_sky, Program::Sky),
        (casts, Program::ShadowMask { is_cube: false }),
        (casts, Program::ShadowMask { is_cube: true }),
        (blends, Program::AddLayers),
        (blends, Program::BlendLayers),
        (scene.swarm.is_some(), Program::Formation),
        (scene.swarm.is_some(), Program::Relax),
    ];
    geometry.chain(others.into_iter().filter_map(|(wanted, it)| wanted.then_some(it))).collect()
}
