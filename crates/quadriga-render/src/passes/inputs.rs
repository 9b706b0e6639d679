//! What the shaders that shade read besides a material: their `@group(0)`.

use quadriga::gpu::Binding;
use quadriga::graph::{ImageId, Pass, PassBuilder, Region, Result};

use crate::draw_batch::DrawBatch;
use crate::pipeline_key::MAX_SHADOWS;
use crate::shadows::mask_layout;

// These are the numbers of the bindings in the shaders.
const FRAME: usize = 0;
const BODIES: usize = 1;
const NEARER_DEPTH: usize = 2;
const OPAQUE_DEPTH: usize = 3;
const LIGHTING: usize = 4;
const MASKS: usize = 8;
const GBUFFER: usize = MASKS + MAX_SHADOWS;

/// The images of the graph that a pass reads. Those that its phase does not use are left out.
#[derive(Clone, Default)]
pub(crate) struct ShadingInputs {
    /// The pixels at which it reads them.
    pub region: Region,
    /// There is a shadow mask for each light that casts shadows.
    pub masks: Vec<ImageId>,
    /// The depth of the transparent layer that was peeled last.
    pub nearer_depth: Option<ImageId>,
    pub opaque_depth: Option<ImageId>,
    pub gbuffer: Option<GBuffer>,
}

#[derive(Clone, Copy)]
pub(crate) struct GBuffer {
    pub surfaces: ImageId,
    pub depth: ImageId,
}

impl ShadingInputs {
    /// The images that have the picture's size, each after the number of its binding.
    fn full_size(&self) -> impl Iterator<Item = (usize, ImageId)> {
        let images = [
            (NEARER_DEPTH, self.nearer_depth),
            (OPAQUE_DEPTH, self.opaque_depth),
            (GBUFFER, self.gbuffer.map(|gbuffer| gbuffer.surfaces)),
            (GBUFFER + 1, self.gbuffer.map(|gbuffer| gbuffer.depth)),
        ];
        images.into_iter().filter_map(|(binding, image)| Some((binding, image?)))
    }

    pub(super) fn declare<'g>(&self, pass: PassBuilder<'g>, batch: &DrawBatch) -> PassBuilder<'g> {
        let words = if self.masks.is_empty() {
            Region::default()
        } else {
            mask_layout::words_of(&self.region)
        };
        let pass = self.masks.iter().fold(pass, |pass, &mask| pass.read_region(mask, &words));
        let pass =
            self.full_size().fold(pass, |pass, (_, image)| pass.read_region(image, &self.region));
        pass.read_all(batch.bodies)
    }

    pub(super) fn bind(&self, pass: &mut Pass<'_>, batch: &DrawBatch) -> Result<()> {
        let frame = batch.constants.frame_uniforms(&batch.visibility.projection, batch.tint);
        let lighting = &batch.resident.lighting;
        let mut bindings = [Binding::Unused; GBUFFER + 2];
        bindings[FRAME] = Binding::value(&frame);
        if let Some(bodies) = batch.bodies {
            bindings[BODIES] = Binding::Buffer(pass.buffer(bodies)?);
        }
        if let Some(ibl) = &lighting.ibl {
            bindings[LIGHTING..MASKS].copy_from_slice(&[
                Binding::Bytes(&batch.constants.lighting),
                Binding::Image(&ibl.environment),
                Binding::Image(&ibl.brdf_table),
                Binding::Sampler(&lighting.linear_sampler),
            ]);
        }
        bindings[MASKS..GBUFFER]
            .fill(lighting.empty_shadow_mask.as_ref().map_or(Binding::Unused, Binding::Image));
        for (binding, image) in self.full_size().chain((MASKS..).zip(self.masks.iter().copied())) {
            bindings[binding] = Binding::Image(pass.image(image)?);
        }
        Ok(pass.bind(0, &bindings)?)
    }
}
