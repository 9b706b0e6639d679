//! What the shaders that shade read besides a material: their `@group(0)`.

use quadriga::gpu::Binding;
use quadriga::graph::{ImageId, Pass, PassBuilder, Region, Result};

use super::Job;
use crate::look::MOST_SHADOWS;
use crate::shadows::mask_region;

const BODIES: usize = 1;
const NEARER_DEPTH: usize = 2;
const OPAQUE_DEPTH: usize = 3;
const LIGHTING: usize = 4;
const MASKS: usize = 8;
const STORED: usize = MASKS + MOST_SHADOWS;

/// The images of the graph that a pass reads. Those that its stage does not use are left out.
#[derive(Clone, Default)]
pub(crate) struct Inputs {
    /// The pixels at which it reads them.
    pub region: Region,
    /// By light.
    pub masks: Vec<ImageId>,
    /// The depth of the transparent layer before.
    pub nearer_depth: Option<ImageId>,
    pub opaque_depth: Option<ImageId>,
    /// Surfaces and their depth.
    pub stored: Option<[ImageId; 2]>,
}

impl Inputs {
    /// Each with its binding.
    fn full_size(&self) -> impl Iterator<Item = (usize, ImageId)> {
        let depths = [(NEARER_DEPTH, self.nearer_depth), (OPAQUE_DEPTH, self.opaque_depth)];
        let depths = depths.into_iter().filter_map(|(binding, image)| Some((binding, image?)));
        depths.chain((STORED..).zip(self.stored.into_iter().flatten()))
    }

    pub(super) fn declare<'g>(&self, pass: PassBuilder<'g>, job: &Job) -> PassBuilder<'g> {
        let words =
            if self.masks.is_empty() { Region::default() } else { mask_region(&self.region) };
        let pass = self.masks.iter().fold(pass, |pass, &mask| pass.read_region(mask, &words));
        let pass = self.full_size().fold(pass, |pass, (_, it)| pass.read_region(it, &self.region));
        pass.read_all(job.bodies)
    }

    pub(super) fn bind(&self, pass: &mut Pass<'_>, job: &Job) -> Result<()> {
        let (frame, fixtures) =
            (job.shot.frame(&job.sight.projection, job.tint), &job.resident.fixtures);
        let mut bindings = [Binding::Unused; STORED + 2];
        bindings[0] = Binding::value(&frame);
        if let Some(bodies) = job.bodies {
            bindings[BODIES] = Binding::Buffer(pass.buffer(bodies)?);
        }
        if let Some([sky, table]) = &fixtures.sky {
            bindings[LIGHTING..MASKS].copy_from_slice(&[
                Binding::Bytes(&job.shot.lighting),
                Binding::Image(sky),
                Binding::Image(table),
                Binding::Sampler(&fixtures.smooth),
            ]);
        }
        bindings[MASKS..STORED]
            .fill(fixtures.no_mask.as_ref().map_or(Binding::Unused, Binding::Image));
        for (binding, image) in self.full_size().chain((MASKS..).zip(self.masks.iter().copied())) {
            bindings[binding] = Binding::Image(pass.image(image)?);
        }
        Ok(pass.bind(0, &bindings)?)
    }
}
