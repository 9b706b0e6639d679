//! A ray marcher, whose sky costs little and whose ground costs much, so the shares have to move.
//! Each frame adds a sample to those before it, whichever GPUs drew them.
//!
//! ```sh
//! cargo run --example ray_marcher -- out.png [SPLIT] [FRAMES]
//! ```

use std::error::Error;

use quadriga::gpu::{
    Blend, Compare, Format, Gpus, GraphicsDesc, PerGpu, Pipeline, Selection, Shader,
};
use quadriga::graph::{Graph, ImageId};
use quadriga::{History, Layer, Part, Renderer, Result, Split, Team};

const MEAN_FORMAT: Format = Format::Rgba16Float;

struct RayMarcher {
    march: PerGpu<Pipeline>,
    accumulate: PerGpu<Pipeline>,
    mean: History,
}

impl RayMarcher {
    fn new(gpus: &Gpus) -> Result<Self> {
        let shader = Shader::wgsl("march.wgsl", include_str!("march.wgsl"))?;
        let pass = |entry| {
            let desc = GraphicsDesc::new(&shader, "full_screen").fragment(&shader, entry);
            desc.color(Layer::COLOR_FORMAT, Blend::Replace)
        };
        let march = pass("march").depth(Compare::Greater);
        let accumulate = pass("accumulate").color(MEAN_FORMAT, Blend::Replace);
        Ok(Self {
            march: gpus.graphics_pipeline(gpus.mask(), &march)?,
            accumulate: gpus.graphics_pipeline(gpus.mask(), &accumulate)?,
            mean: History::new(),
        })
    }
}

impl Renderer for RayMarcher {
    /// How many samples came before this frame's.
    type View = u32;

    // There is no data to divide, so under sort-last every GPU draws it all.
    fn draw(&mut self, graph: &mut Graph, part: &Part, &sample: &u32) -> Result<Layer> {
        let pipeline = self.march.clone();
        let layer = part.layer(graph);
        let [width, height] = part.size();
        graph.pass("march").on(part.gpu()).draw_to(&layer).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.push(&[width, height, sample, 0])?;
            Ok(pass.draw(0..3, 0..1)?)
        });
        Ok(layer)
    }

    fn post_reach(&self, _: &u32, _: [u32; 2]) -> Option<u32> {
        Some(0)
    }

    // Only this short pass waits for the frame before, so alternate frames still overlap.
    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        &sample: &u32,
    ) -> Result<ImageId> {
        let pipeline = self.accumulate.clone();
        let new = layer.color();
        let color = part.image(graph, "color", Layer::COLOR_FORMAT);
        let mean = part.image(graph, "mean", MEAN_FORMAT);
        let old = self.mean.recall(graph, part, 0);
        let earlier = if old.is_some() { sample } else { 0 };

        let pass = graph.pass("accumulate").on(part.gpu()).read(new).read_all(old);
        pass.draw_to(color).draw_to(mean).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.bind_inputs(0, &[new.into(), old.unwrap_or(new).into()])?;
            pass.push(&[0, 0, earlier, 0])?;
            Ok(pass.draw(0..3, 0..1)?)
        });
        self.mean.keep(graph, part, mean);
        Ok(color)
    }
}

fn main() -> std::result::Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give the path of a PNG file to write")?;
    let split = arguments.next().map_or(Ok(Split::SortFirst), |name| name.parse())?;
    let count = arguments.next().map_or(Ok(24), |count| count.parse());
    let count = count.map_err(|error| format!("the number of frames: {error}"))?;

    let gpus = Gpus::open(Selection::All)?;
    let renderer = RayMarcher::new(&gpus)?;
    let mut team = Team::builder(&gpus, renderer).split(split).size(640, 360).build()?;
    let mut last = None;
    for frame in team.frames(0..count) {
        let frame = last.insert(frame?);
        println!("frame {:>2}: shares {:.2?}", frame.number(), frame.shares());
    }
    Ok(last.ok_or("draw at least 1 frame")?.save(path)?)
}
