//! Builds all the pipelines that one GPU needs for one pipeline key.

use std::collections::{BTreeSet, HashMap};
use std::time::Instant;

use quadriga::Result;
use quadriga::gpu::Gpu;
use rayon::prelude::*;

use crate::draw_phase::DrawPhase;
use crate::host_scene::HostScene;
use crate::passes::{backdrop, geometry_pipeline, lighting, transparency};
use crate::pipeline_cache::{PipelineCache, PipelineId};
use crate::pipeline_key::PipelineKey;
use crate::post::PostProcessor;
use crate::shaders::Shaders;
use crate::variant::ShaderVariant;
use crate::{shadows, swarm};

/// Builds the pipelines in parallel. `variants` are those of the chunks that the GPU holds.
pub(crate) fn build(
    gpu: &Gpu,
    host: &HostScene,
    shaders: &Shaders,
    variants: &BTreeSet<ShaderVariant>,
    key: &PipelineKey,
) -> Result<PipelineCache> {
    let started = Instant::now();
    let built = needed(host, variants, key).into_par_iter().map(|id| {
        let pipeline = match id {
            PipelineId::Geometry(variant, phase) => geometry_pipeline::build(
                gpu,
                shaders,
                variant,
                phase,
                key,
                host.material_may_discard,
            ),
            PipelineId::Backdrop => backdrop::pipeline(gpu, key.format),
            PipelineId::Deferred => lighting::deferred_pipeline(gpu, shaders, key),
            PipelineId::Sky => lighting::sky_pipeline(gpu, shaders, key),
            PipelineId::ShadowMask { is_cube } => shadows::mask::pipeline(gpu, is_cube),
            PipelineId::AddLayers => transparency::add_pipeline(gpu),
            PipelineId::BlendLayers => transparency::blend_pipeline(gpu, key.format),
            PipelineId::SwarmFormation => swarm::pipeline(gpu, "formation"),
            PipelineId::SwarmRelax => swarm::pipeline(gpu, "relax"),
        };
        Ok((id, pipeline?))
    });
    let by_id: HashMap<_, _> = built.collect::<Result<_>>()?;
    let post = PostProcessor::new(gpu, key.effects)?;
    tracing::debug!(
        gpu = gpu.index(),
        pipelines = by_id.len() + post.pipeline_count(),
        seconds = started.elapsed().as_secs_f64(),
        "built pipelines"
    );
    Ok(PipelineCache::new(by_id, post))
}

fn needed(
    host: &HostScene,
    variants: &BTreeSet<ShaderVariant>,
    key: &PipelineKey,
) -> Vec<PipelineId> {
    let has_shadows = key.shadow_count > 0;
    let mut ids = Vec::new();
    for &variant in variants {
        let mut phases = match (variant.is_blended, key.opaque_phase) {
            (true, _) => {
                vec![DrawPhase::FirstPeel, DrawPhase::NextPeel, DrawPhase::RemainingLayers]
            }
            (false, DrawPhase::DepthPrepass) => {
                vec![DrawPhase::DepthPrepass, DrawPhase::ForwardAfterPrepass]
            }
            (false, only) => vec![only],
        };
        if has_shadows {
            phases.push(DrawPhase::Shadow);
        }
        ids.extend(phases.into_iter().map(|phase| PipelineId::Geometry(variant, phase)));
    }
    if host.scene.backdrop.is_some() {
        ids.push(PipelineId::Backdrop);
    }
    if key.opaque_phase == DrawPhase::GBuffer {
        ids.push(PipelineId::Deferred);
    }
    if key.shows_sky {
        ids.push(PipelineId::Sky);
    }
    if has_shadows {
        ids.extend([false, true].map(|is_cube| PipelineId::ShadowMask { is_cube }));
    }
    if host.outline.is_blended {
        ids.extend([PipelineId::AddLayers, PipelineId::BlendLayers]);
    }
    if host.scene.swarm.is_some() {
        ids.extend([PipelineId::SwarmFormation, PipelineId::SwarmRelax]);
    }
    ids
}
