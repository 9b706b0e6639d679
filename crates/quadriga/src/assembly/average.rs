//! Averaging a pixel's samples.
//!
//! Sums are whole numbers held exactly in floats, so the result does not depend on which GPU drew
//! which sample. Each GPU adds up its own before any crosses a link.

use std::collections::BTreeMap;

use quadriga_gpu::{Access, Binding, Format};
use quadriga_graph::{Graph, ImageId};

use crate::composite::{AVERAGE_PASS, Operation, SUM_FORMAT, format_of};
use crate::{Error, Layer, Part, Result};

/// A layer's colour if it holds one sample, and otherwise their sum.
#[derive(Clone, Copy)]
struct Sum {
    image: ImageId,
    count: u32,
}

/// The samples of one region on their way to an average.
pub(super) struct Average {
    total: u32,
    /// The first sample, which gives the result its depth and its format.
    first: Option<(Layer, Format)>,
    /// By GPU index, the sum so far, with a part that is on that GPU.
    sums: BTreeMap<usize, (Part, Sum)>,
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
        let mut sum = Sum { image: layer.color(), count: 1 };
        if let Some(&(_, earlier)) = self.sums.get(&part.gpu) {
            sum = self.combine(graph, part, [earlier, sum], format);
        }
        self.sums.insert(part.gpu, (part.clone(), sum));
        Ok(())
    }

    /// Gathers the sums on the first GPU that has one, and returns the average.
    pub fn finish(mut self, graph: &mut Graph) -> Option<(Part, Layer)> {
        let (_, (part, mut sum)) = self.sums.pop_first()?;
        let (layer, format) = self.first.take()?;
        for &(_, other) in self.sums.values() {
            sum = self.combine(graph, &part, [sum, other], format);
        }
        Some((part, layer.with_color(sum.image)))
    }

    fn combine(&self, graph: &mut Graph, part: &Part, pair: [Sum; 2], format: Format) -> Sum {
        let counts = pair.map(|sum| sum.count);
        let count = counts[0] + counts[1];
        let (operation, image) = if count == self.total {
            (Operation::Resolve(format), part.image(graph, "color", format))
        } else {
            (Operation::Add(SUM_FORMAT), part.image(graph, "sum", SUM_FORMAT))
        };
        let compositor = part.compositor.clone();
        (graph.pass(AVERAGE_PASS).on(part.gpu))
            .read(pair[0].image)
            .read(pair[1].image)
            .write_as(image, Access::COLOR_TARGET)
            .record(move |pass| {
                let images = [pass.image(pair[0].image)?, pass.image(pair[1].image)?];
                let pipeline = compositor.pipeline(pass.gpu(), operation)?;
                pass.set_pipeline(&pipeline)?;
                pass.bind(0, &images.map(Binding::Image))?;
                pass.push(&counts)?;
                Ok(pass.draw(0..3, 0..1)?)
            });
        Sum { image, count }
    }
}
