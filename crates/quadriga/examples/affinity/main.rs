//! Explicit control, with no team. Threads list the draws once, in any order; sort keys stack them
//! from the bottom up; and one pass runs them on every GPU, each with a camera of its own. The
//! picture has a row for each GPU.
//!
//! ```sh
//! cargo run --example affinity -- out.png [THREADS]
//! ```

use std::error::Error;
use std::f32::consts::PI;
use std::fs::File;
use std::num::NonZero;
use std::thread;

use bytemuck::bytes_of;
use glam::camera::rh::{proj::directx, view};
use glam::{Mat4, Vec3, vec3};
use quadriga::gpu::{
    Access, Blend, Format, Gpus, GraphicsDesc, ImageDesc, LinkChoice, PerGpu, Pipeline, Selection,
    Shader,
};
use quadriga::graph::{Bindings, CommandList, Executor, Graph, SortedCommands};

const VIEW: ImageDesc = ImageDesc::new(Format::Rgba8Srgb, 640, 280);
const DISCS: usize = 3000;

/// Every camera is above all discs, so one order blends them rightly for all.
fn camera(gpu: usize, gpus: usize) -> Mat4 {
    let angle = gpu as f32 / gpus as f32 * PI;
    let eye = vec3(5.0 * angle.sin(), 2.2 + angle * 1.5, 5.0 * angle.cos());
    directx::perspective_infinite_reverse(0.7, VIEW.width as f32 / VIEW.height as f32, 0.1)
        * view::look_at_mat4(eye, Vec3::ZERO, Vec3::Y)
}

fn list(
    pipeline: &PerGpu<Pipeline>,
    bindings: &Bindings,
    discs: impl Iterator<Item = usize>,
) -> CommandList {
    let mut list = CommandList::new();
    list.set_pipeline(pipeline);
    list.bind(0, bindings);
    for disc in discs {
        let height = 1.0 - disc as f32 / DISCS as f32;
        let angle = (disc % 5) as f32 * 0.4 * PI + height * 5.0;
        let radius = 2.2 * (1.0 - height).powf(1.5) + (disc / 5 % 7) as f32 * 0.04;
        list.push(&[radius * angle.cos(), height * 1.4, radius * angle.sin(), (disc % 5) as f32]);
        // The bits of a positive float sort as it does.
        list.draw(height.to_bits().into(), 0..6, 0..1);
    }
    list.sort();
    list
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give the path of a PNG file to write")?;
    let threads = arguments.next().map_or(Ok(2), |count| count.parse().map(NonZero::<u8>::get));
    let threads = usize::from(threads.map_err(|_| "choose from 1 to 255 threads")?);

    let gpus = Gpus::open(Selection::All)?;
    let shader = Shader::wgsl("discs.wgsl", include_str!("discs.wgsl"))?;
    let desc = GraphicsDesc::new(&shader, "place")
        .fragment(&shader, "paint")
        .color(VIEW.format, Blend::Over);
    let pipeline = gpus.graphics_pipeline(gpus.mask(), &desc)?;
    let cameras = gpus.buffer("camera", gpus.mask(), bytes_of(&Mat4::ZERO), Access::UNIFORM)?;
    for gpu in 0..gpus.len() {
        cameras.update(gpu, 0, bytes_of(&camera(gpu, gpus.len())))?;
    }

    let private = gpus.buffer("private", 0, &[0; 1 << 20], Access::STORAGE_READ)?;
    for gpu in gpus.iter() {
        println!("{gpu} holds {} KiB", gpu.memory_usage().bytes >> 10);
        if let Err(refusal) = private.on(gpu) {
            println!("{refusal}");
        }
    }

    let pipeline = &pipeline;
    let bindings = &Bindings::new([cameras.into()]);
    let lists: thread::Result<Vec<CommandList>> = thread::scope(|scope| {
        let start =
            |first| scope.spawn(move || list(pipeline, bindings, (first..DISCS).step_by(threads)));
        let started: Vec<_> = (0..threads).map(start).collect();
        started.into_iter().map(|thread| thread.join()).collect()
    });
    let commands = SortedCommands::new(lists.map_err(|_| "a thread has panicked")?);

    let mut graph = Graph::new();
    let image = graph.image("view", VIEW);
    graph.clear_to(image, [0.01, 0.012, 0.02, 1.0]);
    graph.pass("discs").on(gpus.mask()).draw_to(image).broadcast(commands);
    let views: Vec<_> = (0..gpus.len()).map(|gpu| graph.read_back_from(image, gpu)).collect();

    let mut executor = Executor::new(&gpus, LinkChoice::Auto)?;
    executor.submit(graph)?;
    let mut finished = executor.wait()?.ok_or("no frame")?;
    let mut picture = Vec::new();
    for view in views {
        picture.extend_from_slice(&finished.take(view).ok_or("no such readback")?);
    }
    let height = VIEW.height * gpus.len() as u32;
    let mut encoder = png::Encoder::new(File::create(path)?, VIEW.width, height);
    encoder.set_color(png::ColorType::Rgba);
    Ok(encoder.write_header()?.write_image_data(&picture)?)
}
