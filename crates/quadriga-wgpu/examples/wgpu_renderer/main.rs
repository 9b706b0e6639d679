//! An ordinary wgpu renderer, which is in `scene.rs`, on every GPU.
//!
//! ```sh
//! cargo run -p quadriga-wgpu --example wgpu_renderer -- out.png [SPLIT] [WIDTHxHEIGHT]
//! cargo run -p quadriga-wgpu --release --example wgpu_renderer -- --bench [WIDTHxHEIGHT]
//! ```

mod bench;
mod scene;

use std::error::Error;
use std::sync::Arc;

use quadriga::gpu::{Gpus, Rect, Selection};
use quadriga::graph::{Graph, Region, Tiles};
use quadriga::{Layer, Part, Renderer, Split, Team};
use quadriga_wgpu::{COLOR_FORMAT, DEPTH_FORMAT, Wgpus, wgpu};
use scene::{Camera, Instance, Scene};

/// All that Quadriga adds to the renderer: a copy of it on each GPU, and a pass that calls it.
#[derive(Clone)]
struct OnEveryGpu {
    wgpus: Wgpus,
    scenes: Arc<[Scene]>,
}

impl OnEveryGpu {
    fn new(wgpus: &Wgpus) -> Self {
        let scenes = wgpus.iter().map(|gpu| Scene::new(&gpu.device, COLOR_FORMAT, DEPTH_FORMAT));
        Self { wgpus: wgpus.clone(), scenes: scenes.collect() }
    }
}

impl Renderer for OnEveryGpu {
    /// The angle from which the camera looks.
    type View = f32;

    fn draw(&mut self, graph: &mut Graph, part: &Part, angle: &f32) -> quadriga::Result<Layer> {
        let layer = part.layer(graph);
        graph.clear_to(layer.color(), scene::HAZE);
        let camera = Camera::new(*angle, part.size(), part.jitter());
        let area = part.region().bounds();
        let seen = camera.sees([area.x, area.y, area.right(), area.bottom()]);
        let scenes = self.scenes.clone();
        let knots = seen[part.items(seen.len())].to_vec();
        let layer =
            if part.is_sent() { layer.covering(&coverage(part, &camera, &knots)) } else { layer };
        self.wgpus.record(graph.pass("scene").on(part.gpu()).draw_to(&layer), move |pass| {
            let scene = &scenes[pass.gpu.index()];
            scene.update(&pass.queue, &camera, &knots);
            let mut encoder = pass.device.create_command_encoder(&Default::default());
            scene.draw(&mut pass.begin_render_pass(&mut encoder), knots.len() as u32);
            pass.queue.submit([encoder.finish()]);
            Ok(())
        });
        Ok(layer)
    }
}

/// Optional: sort-last then sends and merges only these pixels. They are few, since the primary has
/// the first share, and so the nearest knots.
fn coverage(part: &Part, camera: &Camera, knots: &[Instance]) -> Region {
    let mut drawn = Tiles::new(part.size()[0], part.size()[1], 16);
    for [left, top, right, bottom] in knots.iter().map(|knot| camera.footprint(knot)) {
        drawn.mark(Rect::new(left, top, right - left, bottom - top));
    }
    drawn.region()
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give the path of a PNG file to write, or --bench")?;
    let mut split = Split::Auto;
    let mut size = [1024, 768];
    for argument in arguments {
        match argument.split_once('x').map(|(width, height)| (width.parse(), height.parse())) {
            Some((Ok(width), Ok(height))) => size = [width, height],
            _ => split = argument.parse()?,
        }
    }

    let wgpus = Wgpus::open(Gpus::builder(Selection::All), &wgpu::DeviceDescriptor::default())?;
    let renderer = OnEveryGpu::new(&wgpus);
    if path == "--bench" {
        return Ok(bench::run(wgpus.gpus(), &renderer, size)?);
    }
    let team = Team::builder(wgpus.gpus(), renderer).split(split).size(size[0], size[1]);
    Ok(team.build()?.render(&0.5)?.save(path)?)
}
