//! The steps of post-processing as plain data. Each says how far around it reads, and from that
//! alone follow the reach of the whole and the pixels that every image needs.

use quadriga::gpu::Rect;
use quadriga::graph::{Region, Tiles};

use super::pipeline::PipelineDesc;

/// An image of the chain: one of its two inputs, or the output of a step.
#[derive(Clone, Copy)]
pub(super) struct ChainImage {
    pub index: usize,
    /// How many times the picture's size is halved.
    pub level: u32,
}

impl ChainImage {
    pub const COLOR: Self = Self { index: 0, level: 0 };
    pub const DEPTH: Self = Self { index: 1, level: 0 };
    const INPUTS: [Self; 2] = [Self::COLOR, Self::DEPTH];

    /// The side of a texel, in the picture's pixels.
    pub fn texel_side(self) -> u32 {
        1 << self.level
    }

    pub fn size(self, picture: [u32; 2]) -> [u32; 2] {
        picture.map(|side| side.div_ceil(self.texel_side()))
    }

    /// This image as the input of a step that reads only what lies under the texel it writes.
    pub fn same_texel(self) -> StepInput {
        self.within(0)
    }

    /// This image as the input of a step that reads up to `radius` pixels further.
    pub fn within(self, radius: u32) -> StepInput {
        StepInput { image: self, radius }
    }

    /// At least the texels that come within `margin` pixels of `region`.
    fn around(self, picture: [u32; 2], region: &Region, margin: u32) -> Region {
        let [width, height] = self.size(picture);
        let texel_side = self.texel_side();
        let grow = |rect: &Rect| {
            let [x, y] = [rect.x, rect.y].map(|at| at.saturating_sub(margin) / texel_side);
            let [right, bottom] = [rect.right(), rect.bottom()]
                .map(|at| at.saturating_add(margin).div_ceil(texel_side));
            Rect::new(x, y, right - x, bottom - y).intersection(Rect::sized(width, height))
        };
        match region.rects() {
            _ if margin == 0 && texel_side == 1 => region.clone(),
            [only] => grow(only).into(),
            several => {
                let mut tiles = Tiles::new(width, height, 8 / texel_side);
                several.iter().for_each(|rect| tiles.mark(grow(rect)));
                tiles.region()
            }
        }
    }
}

/// An image that a step samples, and how far from the texel that the step writes.
#[derive(Clone, Copy)]
pub(super) struct StepInput {
    pub image: ChainImage,
    /// In the picture's pixels. A texel that a filter gives no weight counts too, as it may be NaN.
    pub radius: u32,
}

/// One full-screen pass.
pub(super) struct Step {
    pub pipeline: PipelineDesc,
    /// They are bound in this order, from binding 1 on.
    pub inputs: Vec<StepInput>,
    pub output: ChainImage,
    pub constants: [f32; 12],
}

/// Steps that each read only what comes before. The last one's output is the result.
#[derive(Default)]
pub(super) struct Chain {
    steps: Vec<Step>,
}

impl Chain {
    /// Appends a step whose output has the picture's size halved `level` times, and returns that.
    pub fn add(
        &mut self,
        pipeline: PipelineDesc,
        level: u32,
        inputs: &[StepInput],
        constants: &[f32],
    ) -> ChainImage {
        let output = ChainImage { index: ChainImage::INPUTS.len() + self.steps.len(), level };
        let constants = std::array::from_fn(|at| constants.get(at).copied().unwrap_or(0.0));
        self.steps.push(Step { pipeline, inputs: inputs.to_vec(), output, constants });
        output
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// How many pixels away, across or down, an input can affect the result.
    pub fn reach(&self) -> u32 {
        let margins = self.margins();
        margins[ChainImage::COLOR.index].max(margins[ChainImage::DEPTH.index])
    }

    /// For each image, the texels that `region` of the result depends on.
    pub fn regions(&self, picture: [u32; 2], region: &Region) -> Vec<Region> {
        let images =
            ChainImage::INPUTS.into_iter().chain(self.steps.iter().map(|step| step.output));
        let around = |(image, margin): (ChainImage, u32)| image.around(picture, region, margin);
        images.zip(self.margins()).map(around).collect()
    }

    /// For each image, within how many pixels of the result's region a texel must come to matter.
    fn margins(&self) -> Vec<u32> {
        let mut margins = vec![0; ChainImage::INPUTS.len() + self.steps.len()];
        for Step { inputs, output, .. } in self.steps.iter().rev() {
            for &StepInput { image: input, radius } in inputs {
                // A large texel that only just matters needs all the small ones under it.
                let overhang = output.texel_side().saturating_sub(input.texel_side());
                let margin = margins[output.index] + overhang + radius;
                margins[input.index] = margins[input.index].max(margin);
            }
        }
        margins
    }
}
