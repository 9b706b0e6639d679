//! A split of one's own, which `rings.rs` defines. The picture is a Julia set, whose middle costs far
//! more than its edges, so the inner ring shrinks until all GPUs finish together.
//!
//! ```sh
//! cargo run --example own_split -- out.png
//! ```

mod rings;

use std::error::Error;

use quadriga::gpu::{Blend, Compare, Gpus, GraphicsDesc, PerGpu, Pipeline, Selection, Shader};
use quadriga::graph::Graph;
use quadriga::{Layer, Part, Plan, Renderer, Split, Team};

use rings::Rings;

const FRAMES: usize = 16;
const SHADER: &str = "
    struct Given { size: vec2f, seed: vec2f }
    var<immediate> given: Given;

    @vertex fn full_screen(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4f(f32(i & 1u) * 4.0 - 1.0, f32(i >> 1u) * 4.0 - 1.0, 0.5, 1.0);
    }

    @fragment fn julia(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
        var z = (2.0 * pixel.xy - given.size) / given.size.y * 1.2;
        var steps = 0.0;
        while steps < 300.0 && dot(z, z) < 4.0 {
            z = vec2f(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + given.seed;
            steps += 1.0;
        }
        return vec4f(pow(vec3f(steps / 300.0), vec3f(1.4, 1.0, 0.8)), 1.0);
    }";

/// It knows nothing of rings: a renderer draws whatever part it is given.
struct Julia(PerGpu<Pipeline>);

impl Renderer for Julia {
    /// The complex number that is added in each step.
    type View = [f32; 2];

    fn draw(&mut self, graph: &mut Graph, part: &Part, seed: &[f32; 2]) -> quadriga::Result<Layer> {
        let pipeline = self.0.clone();
        let given = [part.size().map(|side| side as f32), *seed];
        let layer = part.layer(graph);
        graph.pass("julia").on(part.gpu()).draw_to(&layer).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.push(&given)?;
            Ok(pass.draw(0..3, 0..1)?)
        });
        Ok(layer)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of a PNG file to write")?;
    let gpus = Gpus::open(Selection::All)?;
    let shader = Shader::wgsl("julia", SHADER)?;
    let desc = GraphicsDesc::new(&shader, "full_screen")
        .fragment(&shader, "julia")
        .color(Layer::COLOR_FORMAT, Blend::Replace)
        .depth(Compare::Greater);
    let julia = Julia(gpus.graphics_pipeline(gpus.mask(), &desc)?);
    let mut team = Team::builder(&gpus, julia).split(Split::Single).size(640, 400).build()?;
    let seed = [-0.8, 0.156];
    let alone = team.render(&seed)?;

    team.set_plan(Plan::from_strategy(&Rings))?;
    println!("{}", team.plan());
    for frame in team.frames([seed; FRAMES]) {
        let frame = frame?;
        let pairs = frame.pixels().chunks(4).zip(alone.pixels().chunks(4));
        let differing = pairs.filter(|(own, other)| own != other).count();
        println!("shares {:.2?}, {differing} pixels differ", frame.shares());
    }
    Ok(team.render(&seed)?.save(path)?)
}
