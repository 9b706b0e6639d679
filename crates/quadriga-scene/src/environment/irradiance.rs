//! Irradiance from nine spherical harmonics, after Ramamoorthi and Hanrahan, "An Efficient
//! Representation for Irradiance Environment Maps" (2001).

use std::f64::consts::PI;

use glam::{DVec3, Vec3};

use super::sampling::LightSample;

/// For each term, the cosine lobe's factor for its band over the term's mean square on the sphere.
const GAINS: [f64; 9] = [1.0, 2.0, 2.0, 2.0, 3.75, 3.75, 3.75, 0.9375, 0.3125];

/// The coefficients of [`Environment::irradiance`](super::Environment::irradiance).
pub(super) fn project(light_samples: impl Iterator<Item = LightSample>) -> [Vec3; 9] {
    let mut sums = [DVec3::ZERO; 9];
    for LightSample { direction, energy } in light_samples {
        let DVec3 { x, y, z } = direction.as_dvec3();
        let energy = energy.as_dvec3();
        let terms = [1.0, x, y, z, x * y, y * z, z * x, x * x - y * y, 3.0 * z * z - 1.0];
        for nth in 0..9 {
            sums[nth] += energy * terms[nth];
        }
    }
    std::array::from_fn(|nth| (sums[nth] * GAINS[nth] / (4.0 * PI)).as_vec3())
}
