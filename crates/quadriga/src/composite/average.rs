//! Averaging a pixel's samples.
//!
//! Sums are whole numbers held exactly in floats, so the result does not depend on which GPU drew
//! which sample. Each GPU adds up its own before any crosses a link.

use std::collections::BTreeMap;

use quadriga_gpu::{Access, Binding, Blend, Format, Gpu, Pipeline};
use quadriga_graph::{Graph, ImageId};

use super::Compositor;
use crate::{Layer, Part, Portion, Result};

const SUM_FORMAT: Format = Format::Rgba32Float;

#[derive(Clone)]
pub(crate) struct Averager {
    add: Pipeline,
    resolve: Pipeline,
}

impl Averager {
    pub(super) fn new(gpu: &Gpu) -> Result<Self> {
        let shader = super::shader()?;
        let build = |entry, format| {
            let desc = super::full_screen(&shader, entry).color(format, Blend::Replace);
            gpu.graphics_pipeline(&desc)
        };
        Ok(Self { add: build("add", SUM_FORMAT)?, resolve: build("resolve", Layer::COLOR_FORMAT)? })
    }
}

/// A layer's colour if it holds one sample, and otherwise their sum.
#[derive(Clone, Copy)]
struct Samples {
    image: ImageId,
    count: u32,
}

/// The samples of one region on their way to an average.
pub(super) struct Average {
    total: u32,
    /// By GPU.
    sums: BTreeMap<usize, (Part, Samples)>,
}

impl Average {
    pub fn new(total: usize) -> Self {
        Self { total: total as u32, sums: BTreeMap::new() }
    }

    /// Adds the colour of `part` to the sum on its GPU.
    pub fn add(
        &mut self,
        graph: &mut Graph,
        compositor: &mut Compositor,
        part: Part,
        color: ImageId,
    ) -> Result<()> {
        let mut sum = Samples { image: color, count: 1 };
        if let Some(&(_, earlier)) = self.sums.get(&part.gpu) {
            sum = self.combine(graph, compositor.averager(part.gpu)?, &part, [earlier, sum]);
        }
        self.sums.insert(part.gpu, (part, sum));
        Ok(())
    }

    /// Gathers the sums on the first GPU that has one, and returns the averaged colour.
    pub fn finish(
        mut self,
        graph: &mut Graph,
        compositor: &mut Compositor,
    ) -> Result<Option<Portion>> {
        let Some((gpu, (part, mut sum))) = self.sums.pop_first() else { return Ok(None) };
        for &(_, other) in self.sums.values() {
            sum = self.combine(graph, compositor.averager(gpu)?, &part, [sum, other]);
        }
        Ok(Some(Portion { gpu, region: part.region, color: sum.image }))
    }

    fn combine(
        &self,
        graph: &mut Graph,
        with: &Averager,
        part: &Part,
        pair: [Samples; 2],
    ) -> Samples {
        let counts = pair.map(|samples| samples.count);
        let count = counts[0] + counts[1];
        let (pipeline, image) = match count == self.total {
            true => (with.resolve.clone(), part.image(graph, "color", Layer::COLOR_FORMAT)),
            false => (with.add.clone(), part.image(graph, "sum", SUM_FORMAT)),
        };
        (graph.pass("average").on(part.gpu))
            .read(pair[0].image)
            .read(pair[1].image)
            .write_as(image, Access::COLOR_TARGET)
            .record(move |pass| {
                let images = [pass.image(pair[0].image)?, pass.image(pair[1].image)?];
                pass.set_pipeline(&pipeline)?;
                pass.bind(0, &images.map(Binding::Image))?;
                pass.push(&counts)?;
                Ok(pass.draw(0..3, 0..1)?)
            });
        Samples { image, count }
    }
}

/// The position of one of `count` samples: a lattice with one in each row and each column of the
/// pixel, centred on its middle.
pub(super) fn jitter(sample: u32, count: usize) -> [f32; 2] {
    let count = count as u32;
    let spacing = |step: u32| {
        let wrapped = |n: u32| (n % count).min(count - n % count);
        let visits_every_row = (1..count).all(|i| !(i * step).is_multiple_of(count));
        let nearest = (1..count).map(|i| wrapped(i).pow(2) + wrapped(i * step).pow(2)).min();
        nearest.filter(|_| visits_every_row)
    };
    let row = match count {
        // No lattice of four is as even as the rotated grid.
        4 => [1, 3, 0, 2][sample as usize],
        _ => sample * (1..count).max_by_key(|&step| spacing(step)).unwrap_or(1) % count,
    };
    [sample, row].map(|cell| (cell as f32 + 0.5) / count as f32 - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_take_every_row_and_column_of_the_pixel_once() {
        assert_eq!(jitter(0, 1), [0.0, 0.0]);
        for count in [2, 3, 4, 8, 12, 64] {
            for axis in 0..2 {
                let cell = |sample| ((jitter(sample, count)[axis] + 0.5) * count as f32) as usize;
                let mut cells: Vec<usize> = (0..count as u32).map(cell).collect();
                cells.sort_unstable();
                assert!(cells.into_iter().eq(0..count));
            }
        }
    }
}
