//! Small passes whose results say who wrote them.

use std::sync::Arc;

use quadriga_gpu::{
    Binding, Blend, Compare, Format, Gpu, Gpus, GraphicsDesc, ImageDesc, LinkChoice, Pipeline,
    Shader,
};
use quadriga_graph::{
    BufferId, Executor, Finished, Graph, ImageId, PassBuilder, ReadbackId, Result,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

pub const WIDTH: u32 = 37;
pub const HEIGHT: u32 = 21;
pub const PIXELS: u32 = WIDTH * HEIGHT;
pub const NUMBERS: ImageDesc = ImageDesc::new(Format::R32Uint, WIDTH, HEIGHT);
pub const DEPTHS: ImageDesc = ImageDesc::new(Format::Depth32Float, WIDTH, HEIGHT);

pub const TWO: &[&str] = &[LAVAPIPE, LAVAPIPE];
pub const THREE: &[&str] = &[LAVAPIPE, SWIFTSHADER, LAVAPIPE];
pub const FOUR: &[&str] = &[LAVAPIPE, LAVAPIPE, SWIFTSHADER, LAVAPIPE];

const SOURCE: &str = "
    var<immediate> term: u32;
    @group(0) @binding(0) var numbers: texture_2d<u32>;
    @group(0) @binding(1) var<storage, read_write> words: array<u32>;
    @group(0) @binding(2) var depths: texture_depth_2d;

    @vertex fn cover(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4f(f32(i & 1) * 4 - 1, f32(i >> 1) * 4 - 1, 0.25, 1);
    }
    @fragment fn number(@builtin(position) at: vec4f) -> @location(0) u32 {
        return term + u32(at.y) * 37 + u32(at.x);
    }
    @fragment fn add(@builtin(position) at: vec4f) -> @location(0) u32 {
        return term + textureLoad(numbers, vec2u(at.xy), 0).x;
    }
    @fragment fn percent(@builtin(position) at: vec4f) -> @location(0) u32 {
        return u32(textureLoad(depths, vec2u(at.xy), 0) * 100);
    }
    @compute @workgroup_size(37) fn flatten(@builtin(global_invocation_id) at: vec3u) {
        words[at.y * 37 + at.x] = textureLoad(numbers, at.xy, 0).x;
    }
    @compute @workgroup_size(37) fn increase(@builtin(global_invocation_id) at: vec3u) {
        words[at.y * 37 + at.x] += term;
    }";

struct Pipelines {
    number: Pipeline,
    add: Pipeline,
    depth: Pipeline,
    percent: Pipeline,
    flatten: Pipeline,
    increase: Pipeline,
}

impl Pipelines {
    fn new(gpu: &Gpu, shader: &Shader) -> Result<Self> {
        let cover = GraphicsDesc::new(shader, "cover");
        let drawing = |entry| {
            gpu.graphics_pipeline(
                &cover.clone().fragment(shader, entry).color(Format::R32Uint, Blend::Replace),
            )
        };
        Ok(Self {
            number: drawing("number")?,
            add: drawing("add")?,
            percent: drawing("percent")?,
            depth: gpu.graphics_pipeline(&cover.depth(Compare::Greater))?,
            flatten: gpu.compute_pipeline(shader, "flatten")?,
            increase: gpu.compute_pipeline(shader, "increase")?,
        })
    }
}

/// Each method finishes a pass that the caller has named and placed.
pub struct Passes(Arc<[Pipelines]>);

impl Passes {
    pub fn new(gpus: &Gpus) -> Result<Self> {
        let shader = Shader::wgsl("passes", SOURCE)?;
        gpus.iter().map(|gpu| Pipelines::new(gpu, &shader)).collect::<Result<_>>().map(Self)
    }

    /// Numbers the pixels from `first`.
    pub fn number(&self, pass: PassBuilder<'_>, image: ImageId, first: u32) {
        let all = self.0.clone();
        pass.draw_to(image).record(move |pass| {
            let pipelines = &all[pass.gpu().index()];
            pass.set_pipeline(&pipelines.number)?;
            pass.push(&first)?;
            Ok(pass.draw(0..3, 0..1)?)
        });
    }

    /// Draws `from` plus `term`. The caller declares how `from` is read.
    pub fn add(&self, pass: PassBuilder<'_>, from: ImageId, to: ImageId, term: u32) {
        let all = self.0.clone();
        pass.draw_to(to).record(move |pass| {
            let pipelines = &all[pass.gpu().index()];
            let from = pass.image(from)?;
            pass.set_pipeline(&pipelines.add)?;
            pass.bind(0, &[Binding::Image(from)])?;
            pass.push(&term)?;
            Ok(pass.draw(0..3, 0..1)?)
        });
    }

    /// Draws a depth of 0.25.
    pub fn depth(&self, pass: PassBuilder<'_>, depths: ImageId) {
        let all = self.0.clone();
        pass.draw_to(depths).record(move |pass| {
            let pipelines = &all[pass.gpu().index()];
            pass.set_pipeline(&pipelines.depth)?;
            Ok(pass.draw(0..3, 0..1)?)
        });
    }

    /// Draws `depths` in hundredths.
    pub fn percent(&self, pass: PassBuilder<'_>, depths: ImageId, to: ImageId) {
        let all = self.0.clone();
        pass.read(depths).draw_to(to).record(move |pass| {
            let pipelines = &all[pass.gpu().index()];
            let depths = pass.image(depths)?;
            pass.set_pipeline(&pipelines.percent)?;
            pass.bind(0, &[Binding::Unused, Binding::Unused, Binding::Image(depths)])?;
            Ok(pass.draw(0..3, 0..1)?)
        });
    }

    /// Has a compute shader write an image's pixels into a buffer.
    pub fn flatten(&self, pass: PassBuilder<'_>, from: ImageId, to: BufferId) {
        let all = self.0.clone();
        pass.read(from).write(to).record(move |pass| {
            let pipelines = &all[pass.gpu().index()];
            let from = pass.image(from)?;
            let to = pass.buffer(to)?;
            pass.set_pipeline(&pipelines.flatten)?;
            pass.bind(0, &[Binding::Image(from), Binding::Buffer(to)])?;
            Ok(pass.dispatch(1, HEIGHT, 1)?)
        });
    }

    /// Has a compute shader add `term` to each word.
    pub fn increase(&self, pass: PassBuilder<'_>, words: BufferId, term: u32) {
        let all = self.0.clone();
        pass.modify(words).record(move |pass| {
            let pipelines = &all[pass.gpu().index()];
            let words = pass.buffer(words)?;
            pass.set_pipeline(&pipelines.increase)?;
            pass.bind(0, &[Binding::Unused, Binding::Buffer(words)])?;
            pass.push(&term)?;
            Ok(pass.dispatch(1, HEIGHT, 1)?)
        });
    }

    /// An image that is numbered from `first` on the last GPU, and gains 1 on each of the others.
    pub fn relay(&self, first: u32) -> (Graph, ReadbackId) {
        let mut graph = Graph::new();
        let last = self.0.len() - 1;
        let mut image = graph.image("numbers", NUMBERS);
        self.number(graph.pass("number").on(last), image, first);
        for gpu in (0..last).rev() {
            let sums = graph.image("sums", NUMBERS);
            self.add(graph.pass("add").on(gpu).read(image), image, sums, 1);
            image = sums;
        }
        let result = graph.read_back(image);
        (graph, result)
    }
}

/// Runs `test` with an executor of shared links, and with one of staged links.
pub fn over_both_links(
    devices: &[&str],
    test: impl Fn(&Gpus, Executor, &Passes, LinkChoice) -> Result<()>,
) {
    on_devices(devices, |gpus| {
        let passes = Passes::new(gpus).unwrap();
        for links in [LinkChoice::Shared, LinkChoice::Staged] {
            let outcome = test(gpus, Executor::new(gpus, links).unwrap(), &passes, links);
            outcome.unwrap_or_else(|error| panic!("{links:?} links of {devices:?}: {error}"));
        }
    });
}

pub fn next(executor: &mut Executor) -> Result<Finished> {
    Ok(executor.wait()?.expect("a frame is in flight"))
}

pub fn run(executor: &mut Executor, graph: Graph) -> Result<Finished> {
    executor.submit(graph)?;
    next(executor)
}

pub fn words(finished: &mut Finished, readback: ReadbackId) -> Vec<u32> {
    bytemuck::cast_slice(&finished.take(readback).expect("the frame has this readback")).to_vec()
}

pub fn numbered_from(first: u32) -> Vec<u32> {
    (first..first + PIXELS).collect()
}
