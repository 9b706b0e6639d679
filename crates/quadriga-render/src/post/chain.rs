//! The steps of post-processing as plain data. Each says how far around it reads, and from that
//! alone follow the reach of the whole and the pixels that every image needs.

use quadriga::gpu::Rect;
use quadriga::graph::{Region, Tiles};

use super::program::Program;

/// An input of the chain, or a step's output.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub index: usize,
    /// How many times the picture's size is halved.
    pub level: u32,
}

impl Source {
    pub const COLOR: Self = Self { index: 0, level: 0 };
    pub const DEPTH: Self = Self { index: 1, level: 0 };
    const INPUTS: [Self; 2] = [Self::COLOR, Self::DEPTH];

    /// The side of a texel, in the picture's pixels.
    pub fn texel(self) -> u32 {
        1 << self.level
    }

    pub fn size(self, picture: [u32; 2]) -> [u32; 2] {
        picture.map(|side| side.div_ceil(self.texel()))
    }

    /// At least the texels that come within `margin` pixels of `region`.
    fn around(self, picture: [u32; 2], region: &Region, margin: u32) -> Region {
        let ([width, height], texel) = (self.size(picture), self.texel());
        let grow = |rect: &Rect| {
            let [x, y] = [rect.x, rect.y].map(|at| at.saturating_sub(margin) / texel);
            let [right, bottom] =
                [rect.right(), rect.bottom()].map(|at| at.saturating_add(margin).div_ceil(texel));
            Rect::new(x, y, right - x, bottom - y).intersection(Rect::sized(width, height))
        };
        match region.rects() {
            _ if margin == 0 && texel == 1 => region.clone(),
            [only] => grow(only).into(),
            several => {
                let mut tiles = Tiles::new(width, height, 8 / texel);
                several.iter().for_each(|rect| tiles.mark(grow(rect)));
                tiles.region()
            }
        }
    }
}

pub(super) struct Step {
    pub program: Program,
    /// What it reads, from binding 1 on, and how many of the picture's pixels beyond the texel
    /// that it writes. A texel that a filter gives no weight counts too, as it may be NaN.
    pub inputs: Vec<(Source, u32)>,
    pub output: Source,
    pub constants: [f32; 12],
}

/// Steps that each read only what comes before. The last one's output is the result.
#[derive(Default)]
pub(super) struct Chain(Vec<Step>);

impl Chain {
    pub fn add(
        &mut self,
        program: Program,
        level: u32,
        inputs: &[(Source, u32)],
        constants: &[f32],
    ) -> Source {
        let output = Source { index: Source::INPUTS.len() + self.0.len(), level };
        let constants = std::array::from_fn(|at| constants.get(at).copied().unwrap_or(0.0));
        self.0.push(Step { program, inputs: inputs.to_vec(), output, constants });
        output
    }

    pub fn steps(&self) -> &[Step] {
        &self.0
    }

    pub fn reach(&self) -> u32 {
        let margins = self.margins();
        margins[Source::COLOR.index].max(margins[Source::DEPTH.index])
    }

    /// By source, the texels that `region` of the result depends on.
    pub fn regions(&self, picture: [u32; 2], region: &Region) -> Vec<Region> {
        let sources = Source::INPUTS.into_iter().chain(self.0.iter().map(|step| step.output));
        let around = |(source, margin): (Source, u32)| source.around(picture, region, margin);
        sources.zip(self.margins()).map(around).collect()
    }

    /// By source, within how many pixels of the result's region a texel must come to matter.
    fn margins(&self) -> Vec<u32> {
        let mut margins = vec![0; Source::INPUTS.len() + self.0.len()];
        for Step { inputs, output, .. } in self.0.iter().rev() {
            for &(input, spread) in inputs {
                // A large texel that only just matters needs all the small ones under it.
                let overhang = output.texel().saturating_sub(input.texel());
                let margin = margins[output.index] + overhang + spread;
                margins[input.index] = margins[input.index].max(margin);
            }
        }
        margins
    }
}
