//! Suns and lamps, which are too small and bright to be found by sampling.

use std::collections::BTreeMap;

use glam::Vec3A;

use super::Beam;
use super::cube::Cube;

/// A highlight is what exceeds this many times the mean radiance.
const CONTRAST: f32 = 16.0;
/// The highlights in each of so many cells along a face become one beam.
const CELLS: usize = 32;
/// Each beam costs a little at every texel.
const MAX_BEAMS: usize = 128;

/// Takes the strongest highlights out of `cube` and returns them.
pub(super) fn extract(cube: &mut Cube) -> Vec<Beam> {
    let total: f64 = cube.texels.iter().map(|texel| f64::from(texel.max_element())).sum();
    let limit = Vec3A::splat(CONTRAST * (total / cube.texels.len() as f64) as f32);

    let (side, span) = (cube.side as usize, cube.side as usize / CELLS);
    let mut cells: BTreeMap<_, (Beam, Vec<usize>)> = BTreeMap::new();
    for (index, &texel) in cube.texels.iter().enumerate() {
        if texel.cmpgt(limit).any() {
            let (direction, angle) = cube.footprint(index);
            let energy = (texel - texel.min(limit)) * angle;
            let (beam, texels) =
                cells.entry((index / side / span, index % side / span)).or_default();
            beam.direction += direction * energy.element_sum();
            beam.energy += energy;
            texels.push(index);
        }
    }

    let mut cells: Vec<_> = cells.into_values().collect();
    cells.sort_by(|(a, _), (b, _)| b.energy.element_sum().total_cmp(&a.energy.element_sum()));
    cells.truncate(MAX_BEAMS);
    for &index in cells.iter().flat_map(|(_, texels)| texels) {
        cube.texels[index] = cube.texels[index].min(limit);
    }
    let unit = |beam: Beam| Beam { direction: beam.direction.normalize_or_zero(), ..beam };
    cells.into_iter().map(|(beam, _)| unit(beam)).collect()
}
