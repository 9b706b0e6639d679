//! A cube map blurred for each roughness, by the filtered importance sampling of Křivánek and
//! Colbert (2008). The view is taken to be along the normal.

use std::f32::consts::{PI, TAU};
use std::iter::successors;

use glam::{Mat3A, Vec3A, vec3a};
use half::f16;
use rayon::prelude::*;

use super::cube::{CubeMap, SeamlessCube};
use super::highlights;
use super::sampling::{LightSample, hammersley};

const LAST_SIDE: u32 = 8;
/// This leaves a shader room to add to it before a half float overflows.
const BRIGHTEST: Vec3A = Vec3A::splat(16_384.0);
/// A level takes this many samples for each texel, divided by its side. Wider lobes need more
/// samples, and their levels have fewer texels.
const SAMPLES: u32 = 4096;

/// The levels of [`Environment::levels`](super::Environment::levels).
pub(super) fn levels(mut cube: CubeMap) -> Vec<Vec<[u16; 4]>> {
    let side = cube.side;
    let mut levels = vec![to_halves(&cube)];
    let light_samples = highlights::extract(&mut cube);
    // No lobe is narrow enough to need the first level.
    let chain = successors(Some(cube.halved()), |cube| (cube.side > 2).then(|| cube.halved()));
    let mips: Vec<SeamlessCube> = chain.map(|cube| SeamlessCube::new(&cube)).collect();

    let last = (side / LAST_SIDE).ilog2();
    for level in 1..=last {
        let lobe = Lobe::new(level as f32 / last as f32, SAMPLES / (side >> level), &mips);
        levels.push(to_halves(&CubeMap::from_fn(side >> level, 1, |axis| {
            lobe.gather(axis, &light_samples)
        })));
    }
    levels
}

fn to_halves(cube: &CubeMap) -> Vec<[u16; 4]> {
    let half = |value| f16::from_f32_const(value).to_bits();
    let encode = |texel: &Vec3A| texel.min(BRIGHTEST).extend(1.0).to_array().map(half);
    cube.texels.par_iter().map(encode).collect()
}

/// The GGX lobe about +Z, weighted by the cosine.
struct Lobe<'a> {
    alpha_squared: f32,
    /// Each direction, with the mip level whose texels are as far apart as the samples there.
    samples: Vec<(Vec3A, &'a SeamlessCube)>,
    /// The sum of the samples' cosines.
    weight: f32,
    /// The mean cosine, with samples below the horizon counted as 0.
    mean_cosine: f32,
}

impl<'a> Lobe<'a> {
    /// `mips` must end with a side of 2.
    fn new(roughness: f32, count: u32, mips: &'a [SeamlessCube]) -> Self {
        let alpha_squared = roughness.powi(4);
        let sample = |[u, v]: [f32; 2]| {
            let z = 2.0 * (1.0 - u) / (1.0 + (alpha_squared - 1.0) * u) - 1.0;
            let radius = (1.0 - z * z).sqrt();
            let (sin, cos) = (TAU * v).sin_cos();
            let solid_angle = 1.0 / (count as f32 * density(alpha_squared, z));
            let side = (4.0 * PI / 6.0 / solid_angle).sqrt();
            let from_last = ((side.log2() - 1.0).round() as usize).min(mips.len() - 1);
            (vec3a(radius * cos, radius * sin, z), &mips[mips.len() - 1 - from_last])
        };
        let samples: Vec<_> =
            hammersley(count).map(sample).filter(|(direction, _)| direction.z > 0.0).collect();
        let weight: f32 = samples.iter().map(|(direction, _)| direction.z).sum();
        Self { alpha_squared, samples, weight, mean_cosine: weight / count as f32 }
    }

    /// The mean radiance in the lobe when it is turned to `axis`, which is not vertical.
    fn gather(&self, axis: Vec3A, light_samples: &[LightSample]) -> Vec3A {
        let across = Vec3A::Y.cross(axis).normalize();
        let frame = Mat3A::from_cols(across, axis.cross(across), axis);
        let mut sampled = Vec3A::ZERO;
        let mut exact = Vec3A::ZERO;
        for &(direction, mip) in &self.samples {
            sampled += mip.sample(frame * direction) * direction.z;
        }
        for light in light_samples {
            let cosine = light.direction.dot(axis).max(0.0);
            exact += light.energy * (density(self.alpha_squared, cosine) * cosine);
        }
        sampled / self.weight + exact / self.mean_cosine
    }
}

/// The probability per solid angle of a reflection at this cosine from the axis.
fn density(alpha_squared: f32, cosine: f32) -> f32 {
    let spread = 1.0 + (alpha_squared - 1.0) * (1.0 + cosine) / 2.0;
    alpha_squared / (4.0 * PI * spread * spread)
}
