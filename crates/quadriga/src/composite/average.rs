//! Averaging a pixel's samples.
//!
//! Sums are whole numbers held exactly in floats, so the result does not depend on which GPU drew
//! which sample. Each GPU adds up its own before any crosses a link.

use std::collections::BTreeMap;

use quadriga_gpu::{Access, Binding, Format};
use quadriga_graph::{Graph, ImageId};

use super::{Step, format_of};
use crate::{Error, Layer, Part, Result};

pub(crate) const PASS: &str = "average";
pub(super) const SUM_FORMAT: Format = Format::Rgba32Float;

/// A layer's colour if it holds one sample, and otherwise their sum.
#[derive(Clone, Copy)]
struct Samples {
    image: ImageId,
    count: u32,
}

/// The samples of one region on their way to an average.
pub(super) struct Average {
    total: u32,
    /// The first sample, which gives the result its depth and its format.
    first: Option<(Layer, Format)>,
    /// By GPU.
    sums: BTreeMap<usize, (Part, Samples)>,
}

impl Average {
    pub fn new(total: usize) -> Self {
        Self { total: total as u32, first: None, sums: BTreeMap::new() }
    }

    /// Adds the colour of `part` to the sum on its GPU.
    pub fn add(&mut self, graph: &mut Graph, part: &Part, layer: &Layer) -> Result<()> {
        let format = format_of(graph, layer.color())?;
        if format.is_depth() || format.is_integer() {
            return Err(Error::renderer(format!("the renderer left a {format:?} layer unshaded")));
        }
        self.first.get_or_insert_with(|| (layer.clone(), format));
        let mut sum = Samples { image: layer.color(), count: 1 };
        if let Some(&(_, earlier)) = self.sums.get(&part.gpu) {
            sum = self.combine(graph, part, [earlier, sum], format);
        }
        self.sums.insert(part.gpu, (part.clone(), sum));
        Ok(())
    }

    /// Gathers the sums on the first GPU that has one, and returns the average.
    pub fn finish(mut self, graph: &mut Graph) -> Option<(Part, Layer)> {
        let ((_, (part, mut sum)), (layer, format)) =
            self.sums.pop_first().zip(self.first.take())?;
        for &(_, other) in self.sums.values() {
            sum = self.combine(graph, &part, [sum, other], format);
        }
        Some((part, layer.with_color(sum.image)))
    }

    fn combine(
        &self,
        graph: &mut Graph,
        part: &Part,
        pair: [Samples; 2],
        format: Format,
    ) -> Samples {
        let counts = pair.map(|samples| samples.count);
        let count = counts[0] + counts[1];
        let (step, image) = match count == self.total {
            true => (Step::Resolve(format), part.image(graph, "color", format)),
            false => (Step::Add(SUM_FORMAT), part.image(graph, "sum", SUM_FORMAT)),
        };
        let compositor = part.compositor.clone();
        (graph.pass(PASS).on(part.gpu))
            .read(pair[0].image)
            .read(pair[1].image)
            .write_as(image, Access::COLOR_TARGET)
            .record(move |pass| {
                let images = [pass.image(pair[0].image)?, pass.image(pair[1].image)?];
                let pipeline = compositor.pipeline(pass.gpu(), step)?;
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
