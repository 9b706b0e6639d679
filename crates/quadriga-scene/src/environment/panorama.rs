//! An equirectangular image, reduced without losing any of its light.

use std::f32::consts::{PI, TAU};

use glam::{Vec3A, vec3a};
use rayon::prelude::*;

use super::sampling::{LightSample, sanitized};

/// So many rows are about as fine as the cube map that is made from it.
const ROWS: usize = 512;

/// Rows from the zenith down. They shorten towards the poles, so that all texels are of a size.
pub(super) struct Panorama {
    rows: Vec<Vec<Vec3A>>,
}

impl Panorama {
    /// `texel` gives the radiance at an index into the image's pixels.
    pub fn new(width: u32, height: u32, texel: impl Fn(usize) -> Vec3A + Sync) -> Self {
        let width = width as usize;
        let height = height as usize;
        let row = |row: usize| {
            let length = (2.0 * ROWS as f32 * latitude(row).sin()).ceil() as usize;
            let mut texels = vec![Vec3A::ZERO; length];
            let mut total = 0.0;
            for (y, share) in overlaps(row, ROWS, height) {
                // Where the image is the finer, its rows differ in solid angle within one of these.
                let weight = share * (PI * (y as f32 + 0.5) / height as f32).sin();
                total += weight;
                for (column, sum) in texels.iter_mut().enumerate() {
                    for (x, share) in overlaps(column, length, width) {
                        *sum += sanitized(texel(y * width + x)) * (weight * share);
                    }
                }
            }
            texels.into_iter().map(|sum| sum / total).collect()
        };
        Self { rows: (0..ROWS).into_par_iter().map(row).collect() }
    }

    /// The radiance towards a unit vector, filtered bilinearly.
    pub fn sample(&self, direction: Vec3A) -> Vec3A {
        // One turn is added, so that nothing is negative.
        let across = direction.x.atan2(-direction.z) / TAU + 1.5;
        let in_row = |row: usize| {
            let texels = &self.rows[row.min(ROWS - 1)];
            let x = across * texels.len() as f32 - 0.5;
            let left = x as usize;
            texels[left % texels.len()].lerp(texels[(left + 1) % texels.len()], x - left as f32)
        };
        let y = (direction.y.clamp(-1.0, 1.0).acos() / PI * ROWS as f32 - 0.5).max(0.0);
        let top = y as usize;
        in_row(top).lerp(in_row(top + 1), y - top as f32)
    }

    pub fn light_samples(&self) -> impl Iterator<Item = LightSample> {
        self.rows.iter().enumerate().flat_map(|(row, texels)| {
            let (radius, y) = latitude(row).sin_cos();
            let step = TAU / texels.len() as f32;
            let solid_angle = step * radius * 2.0 * (PI / 2.0 / ROWS as f32).sin();
            texels.iter().enumerate().map(move |(column, &radiance)| {
                let (sin, cos) = (step * (column as f32 + 0.5)).sin_cos();
                let direction = vec3a(-radius * sin, y, radius * cos);
                LightSample { direction, energy: radiance * solid_angle }
            })
        })
    }
}

/// The angle from the zenith to the middle of a row.
fn latitude(row: usize) -> f32 {
    PI * (row as f32 + 0.5) / ROWS as f32
}

/// The cells that a bin overlaps when both divide one length, each with its share of the bin.
fn overlaps(bin: usize, bins: usize, cells: usize) -> impl Iterator<Item = (usize, f32)> {
    let from = bin * cells;
    let to = (bin + 1) * cells;
    (from / bins..to.div_ceil(bins)).map(move |cell| {
        let overlap = to.min((cell + 1) * bins) - from.max(cell * bins);
        (cell, overlap as f32 / cells as f32)
    })
}
