//! Renderers that carry something from frame to frame.

use std::sync::{Mutex, mpsc};
use std::time::Duration;

use quadriga::gpu::{
    Access, Blend, Fault, Format, Gpus, GraphicsDesc, ImageDesc, PerGpu, Pipeline, Shader,
};
use quadriga::graph::{Graph, ImageId, Kept};
use quadriga::{Frame, History, Layer, Part, Plan, Renderer, Result, Split, Team, Tiling};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

use crate::{Columns, SPLITS, plan};

const SIZE: [u32; 2] = [150, 130];

/// Moves the picture down a row, and paints the top row as it has just been drawn.
const SHADER: &str = "
    @group(0) @binding(0) var drawn: texture_2d<f32>;
    @group(0) @binding(1) var earlier: texture_2d<f32>;
    @vertex fn corner(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4f(f32(i & 1u) * 4.0 - 1.0, f32(i >> 1u) * 4.0 - 1.0, 0.5, 1.0);
    }
    @fragment fn scroll(@builtin(position) position: vec4f) -> @location(0) vec4f {
        let at = vec2u(position.xy);
        if at.y == 0 { return textureLoad(drawn, at, 0); }
        return textureLoad(earlier, at - vec2u(0, 1), 0);
    }";

/// Row `y` shows the view of `y` frames ago, or that of the frame with which its history began.
struct Waterfall {
    columns: Columns,
    scroll: PerGpu<Pipeline>,
    history: History,
}

impl Renderer for Waterfall {
    type View = u32;

    fn draw(&mut self, graph: &mut Graph, part: &Part, number: &u32) -> Result<Layer> {
        self.columns.draw(graph, part, number)
    }

    fn post_reach(&self, _: &u32, _: [u32; 2]) -> Option<u32> {
        Some(1)
    }

    fn post(&mut self, graph: &mut Graph, part: &Part, layer: &Layer, _: &u32) -> Result<ImageId> {
        let pipeline = self.scroll.clone();
        let drawn = layer.color();
        let earlier = self.history.recall(graph, part, 1);
        let color = part.image(graph, "scrolled", Layer::COLOR_FORMAT);
        let pass = graph.pass("scroll").on(part.gpu()).read(drawn).draw_to(color);
        pass.read_all(earlier).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.bind_inputs(0, &[drawn.into(), earlier.unwrap_or(drawn).into()])?;
            Ok(pass.draw(0..3, 0..1)?)
        });
        self.history.keep(graph, part, color);
        Ok(color)
    }
}

fn waterfall(gpus: &Gpus) -> Team<Waterfall> {
    let shader = Shader::wgsl("scroll", SHADER).unwrap();
    let desc = GraphicsDesc::new(&shader, "corner")
        .fragment(&shader, "scroll")
        .color(Layer::COLOR_FORMAT, Blend::Replace);
    let pipeline = gpus.graphics_pipeline(gpus.mask(), &desc).unwrap();
    let renderer =
        Waterfall { columns: Columns::new(gpus), scroll: pipeline, history: History::new() };
    Team::builder(gpus, renderer).size(SIZE[0], SIZE[1]).build().unwrap()
}

#[track_caller]
fn assert_scrolled(frame: &Frame, first: u32, what: &str) {
    let size @ [width, height] = frame.size();
    let number = frame.number() as u32;
    let green = |y: u32| number.saturating_sub(y).max(first) as u8;
    let pixels = (0..width * height).map(|at| [(at % width) as u8, green(at / width), 255, 255]);
    Picture::new(size, frame.pixels())
        .assert_same(&Picture { size, pixels: pixels.collect() }, &format!("{what} {number}"));
}

#[test]
fn a_temporal_effect_is_right_in_every_split_and_across_changes_of_split() {
    on_devices(&[LAVAPIPE, SWIFTSHADER, LAVAPIPE], |gpus| {
        let mut team = waterfall(gpus);
        let mut next = 0;
        let checker = plan(Split::SortFirst, |plan| plan.tiling = Tiling::Checker);
        for plan in SPLITS.map(Plan::new).into_iter().chain([checker]) {
            let what = format!("history {} {}", plan.split, plan.tiling);
            team.set_plan(plan).unwrap();
            team.frames(next..next + 18).for_each(|it| assert_scrolled(&it.unwrap(), 0, &what));
            next += 18;
        }
        team.resize(40, 30).unwrap();
        team.frames(next..next + 3).for_each(|it| assert_scrolled(&it.unwrap(), next, "resized"));
    });
}

#[test]
fn a_history_starts_again_when_a_gpu_that_held_some_of_it_is_lost() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = waterfall(gpus);
        team.set_plan(plan(Split::SortFirst, |plan| plan.shares = Some(vec![1.0; 2]))).unwrap();
        team.frames(0..4).for_each(|frame| assert_scrolled(&frame.unwrap(), 0, "before a loss"));
        gpus[1].inject_fault(Fault::Loss, 0);
        team.frames(4..10).for_each(|frame| assert_scrolled(&frame.unwrap(), 4, "after a loss"));
    });
}

/// Shows the last result of a task on GPU 1, which ends only when the test lets it.
struct AsyncTask {
    shown: Option<Kept<ImageId>>,
    running: Option<Kept<ImageId>>,
    /// For each run of the task, what lets it end.
    gates: Vec<mpsc::Receiver<()>>,
}

impl Renderer for AsyncTask {
    type View = ();

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        if let Some(result) = self.running.take_if(|kept| kept.is_ready()) {
            self.shown = Some(result);
        }
        if self.running.is_none()
            && let Some(gate) = self.gates.pop().map(Mutex::new)
        {
            let result = graph.image("result", ImageDesc::new(Format::Rgba8Srgb, 8, 8));
            graph.clear_to(result, [self.gates.len() as f32, 1.0, 0.0, 1.0]);
            graph.pass("task").on(1).draw_to(result).record(move |_| {
                // Only a frame that wrongly waits for this pass lets the time run out.
                let _ = gate.lock().unwrap().recv_timeout(Duration::from_secs(60));
                Ok(())
            });
            self.running = Some(graph.keep(result, part.gpu()));
        }
        let layer = part.layer(graph);
        let area = part.region().bounds();
        graph.pass("clear").draw_to(&layer).record(|_| Ok(()));
        if let Some(shown) = &self.shown {
            let from = graph.recall(shown);
            let to = layer.color();
            let pass = graph.pass("show").read_as(from, Access::COPY_SOURCE);
            pass.write_as(to, Access::COPY_DESTINATION).record(move |pass| {
                let from = pass.image(from)?;
                let to = pass.image(to)?;
                Ok(pass.copy_image(from, to, &[area])?)
            });
        }
        Ok(layer)
    }
}

#[test]
fn frames_go_on_with_the_last_result_while_a_helper_works_on_the_next() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let (mut senders, gates): (Vec<_>, Vec<_>) = (0..2).map(|_| mpsc::channel()).unzip();
        let renderer = AsyncTask { shown: None, running: None, gates };
        let mut team =
            Team::builder(gpus, renderer).split(Split::Single).size(8, 8).build().unwrap();
        let color =
            |frame: Result<Frame>| <[u8; 4]>::try_from(&frame.unwrap().pixels()[..4]).unwrap();
        for [before, after] in
            [[[0; 4], [255, 255, 0, 255]], [[255, 255, 0, 255], [0, 255, 0, 255]]]
        {
            assert!(team.frames([(); 10]).map(color).all(|shown| shown == before));
            drop(senders.pop());
            let changed = (0..100_000).map(|_| color(team.render(&()))).find(|&it| it != before);
            assert_eq!(changed, Some(after));
        }
    });
}
