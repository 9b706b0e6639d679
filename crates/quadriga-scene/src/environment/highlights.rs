//! Suns and lamps, which are too small and bright to be found by sampling.

use std::collections::BTreeMap;

use glam::Vec3A;

use super::cube::CubeMap;
use super::sampling::LightSample;

/// A highlight is what exceeds this many times the mean radiance.
const CONTRAST: f32 = 16.0;
/// The highlights in each of so many cells along a face become one light sample.
const CELLS: usize = 32;
/// Each light sample costs a little at every texel.
const MAX_HIGHLIGHTS: usize = 128;

/// The excess light in one cell, and the texels that have it.
#[derive(Default)]
struct Highlight {
    light: LightSample,
    texels: Vec<usize>,
}

/// Takes the strongest highlights out of `cube` and returns them.
pub(super) fn extract(cube: &mut CubeMap) -> Vec<LightSample> {
    let total: f64 = cube.texels.iter().map(|texel| f64::from(texel.max_element())).sum();
    let limit = Vec3A::splat(CONTRAST * (total / cube.texels.len() as f64) as f32);

    let side = cube.side as usize;
    let span = cube.side as usize / CELLS;
    let mut cells: BTreeMap<_, Highlight> = BTreeMap::new();
    for (index, &texel) in cube.texels.iter().enumerate() {
        if texel.cmpgt(limit).any() {
            let (direction, angle) = cube.direction_and_solid_angle(index);
            let energy = (texel - texel.min(limit)) * angle;
            let Highlight { light, texels } =
                cells.entry((index / side / span, index % side / span)).or_default();
            light.direction += direction * energy.element_sum();
            light.energy += energy;
            texels.push(index);
        }
    }

    let mut cells: Vec<_> = cells.into_values().collect();
    cells.sort_by(|a, b| b.light.energy.element_sum().total_cmp(&a.light.energy.element_sum()));
    cells.truncate(MAX_HIGHLIGHTS);
    for &index in cells.iter().flat_map(|cell| &cell.texels) {
        cube.texels[index] = cube.texels[index].min(limit);
    }
    let unit = |light: LightSample| LightSample {
        direction: light.direction.normalize_or_zero(),
        ..light
    };
    cells.into_iter().map(|cell| unit(cell.light)).collect()
}
