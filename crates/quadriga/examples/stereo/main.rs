//! Two eyes side by side, each drawn by a GPU of its own. Both look through the same screen, so
//! their projections are off their axes. The red pillar stands in that screen, the blue one before
//! it and the green one behind.
//!
//! ```sh
//! cargo run --example stereo -- out.png [SPLIT]
//! ```

use std::error::Error;

use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec3, Vec4, vec3, vec4};
use quadriga::gpu::{
    Access, Blend, Buffer, Compare, Gpus, GraphicsDesc, PerGpu, Pipeline, Selection, Shader,
};
use quadriga::graph::Graph;
use quadriga::{Layer, Part, Plan, Renderer, Result, Split, Team};

/// In metres, as all lengths here. The screen's centre is the origin, and it faces along Z.
const SCREEN_HEIGHT: f32 = 1.0;
const BETWEEN_EYES: f32 = 0.064;
const NEAR: f32 = 0.05;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Block {
    centre: Vec4,
    half_size: Vec4,
    color: Vec4,
}

fn blocks() -> Vec<Block> {
    let block = |centre: Vec3, half_size: Vec3, color: Vec3| Block {
        centre: centre.extend(1.0),
        half_size: half_size.extend(0.0),
        color: color.extend(1.0),
    };
    let pillar = |x, z, color| block(vec3(x, -0.1, z), vec3(0.05, 0.2, 0.05), color);
    let pillars = [
        pillar(0.0, 0.0, vec3(0.9, 0.05, 0.04)),
        pillar(-0.22, 0.4, vec3(0.04, 0.15, 0.9)),
        pillar(0.45, -1.2, vec3(0.04, 0.7, 0.06)),
    ];
    let tiles = (0..21 * 30).map(|nth| {
        let centre = vec3((nth % 21 - 10) as f32 * 0.2, -0.31, 0.8 - (nth / 21) as f32 * 0.2);
        block(centre, vec3(0.095, 0.01, 0.095), Vec3::splat([0.5, 0.25][nth as usize % 2]))
    });
    pillars.into_iter().chain(tiles).collect()
}

/// Takes the screen's edges to those of clip space wherever the eye is. Depth is reversed.
fn through_screen(eye: Vec3, aspect: f32) -> Mat4 {
    let [x, y] = [aspect, 1.0].map(|side| 2.0 / (side * SCREEN_HEIGHT));
    let projection = Mat4::from_cols(
        Vec4::X * x * eye.z,
        Vec4::Y * y * eye.z,
        vec4(-x * eye.x, -y * eye.y, 0.0, -1.0),
        Vec4::Z * NEAR,
    );
    projection * Mat4::from_translation(-eye)
}

struct Room {
    pipeline: PerGpu<Pipeline>,
    blocks: PerGpu<Buffer>,
    count: usize,
}

impl Room {
    fn new(gpus: &Gpus) -> Result<Self> {
        let shader = Shader::wgsl("blocks.wgsl", include_str!("blocks.wgsl"))?;
        let desc = GraphicsDesc::new(&shader, "place")
            .fragment(&shader, "paint")
            .color(Layer::COLOR_FORMAT, Blend::Replace)
            .depth(Compare::GreaterOrEqual);
        let blocks = blocks();
        let all = gpus.mask();
        Ok(Self {
            pipeline: gpus.graphics_pipeline(all, &desc)?,
            count: blocks.len(),
            blocks: gpus.buffer(
                "blocks",
                all,
                bytemuck::cast_slice(&blocks),
                Access::STORAGE_READ,
            )?,
        })
    }
}

impl Renderer for Room {
    /// The point between the eyes.
    type View = Vec3;

    fn draw(&mut self, graph: &mut Graph, part: &Part, head: &Vec3) -> Result<Layer> {
        let side = part.eye().map_or(0.0, |eye| eye.side() as f32);
        let [width, height] = part.window().picture.map(|side| side as f32);
        let to_clip = Mat4::from_cols_array_2d(&part.clip_transform())
            * through_screen(head + Vec3::X * side * BETWEEN_EYES / 2.0, width / height);

        let pipeline = self.pipeline.clone();
        let blocks = self.blocks.clone();
        let own = part.items(self.count);
        let layer = part.layer(graph);
        graph.clear_to(layer.color(), [0.02, 0.02, 0.03, 1.0]);
        graph.pass("blocks").on(part.gpu()).draw_to(&layer).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.bind_inputs(0, &[(&blocks).into()])?;
            pass.push(&to_clip)?;
            Ok(pass.draw(0..36, own.start as u32..own.end as u32)?)
        });
        Ok(layer)
    }
}

fn main() -> std::result::Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give the path of a PNG file to write")?;
    let mut plan = Plan::new(arguments.next().map_or(Ok(Split::Views), |name| name.parse())?);
    plan.stereo = true;
    plan.samples = 4;

    let gpus = Gpus::open(Selection::All)?;
    let mut team = Team::builder(&gpus, Room::new(&gpus)?).plan(plan).size(960, 400).build()?;
    let frame = team.render(&vec3(0.0, 0.25, 1.2))?;
    println!("shares {:.2?}", frame.shares());
    Ok(frame.save(path)?)
}
