//! A renderer of one's own, drawn in every split: `cargo run --example own_renderer -- out.png`.

use glam::camera::rh::{proj::directx, view};
use glam::{Mat4, Vec3, vec3};
use quadriga::gpu::{Blend, Compare, Gpus, GraphicsDesc, PerGpu, Pipeline, Selection, Shader};
use quadriga::graph::Graph;
use quadriga::{Layer, Part, Plan, Renderer, Split, Team};

const CUBES: usize = 1500;
const SHADER: &str = "
    var<immediate> to_clip: mat4x4f;
    struct Corner { @builtin(position) at: vec4f, @location(0) @interpolate(flat) color: vec3f }

    @vertex fn cube(@builtin(vertex_index) i: u32, @builtin(instance_index) n: u32) -> Corner {
        let normal = vec3f(vec3u(i / 6 % 3) == vec3u(0, 1, 2)) * select(1.0, -1.0, i >= 18);
        let corner = array(0u, 1, 2, 2, 1, 3)[i % 6];
        let across = normal.yzx * f32(corner & 1) + normal.zxy * f32(corner >> 1);
        let radius = sqrt(f32(n)) * 0.1;
        let angle = f32(n) * 2.39996;
        let centre = vec3f(radius * cos(angle), cos(radius * 2.2) * 0.45, radius * sin(angle));
        let at = centre + (normal + across * 2 - normal.yzx - normal.zxy) * 0.06;
        let hue = 0.5 + 0.45 * cos(radius * 1.3 + vec3f(0, 1.2, 2.8));
        return Corner(to_clip * vec4f(at, 1), hue * hue * (0.5 + dot(normal, vec3f(-0.2, 0.5, 0.1))));
    }
    @fragment fn paint(corner: Corner) -> @location(0) vec4f { return vec4f(corner.color, 1); }";

struct Cubes(PerGpu<Pipeline>);

impl Renderer for Cubes {
    /// Where the eye is.
    type View = Vec3;

    fn draw(&mut self, graph: &mut Graph, part: &Part, eye: &Vec3) -> quadriga::Result<Layer> {
        let [width, height] = part.window().picture.map(|side| side as f32);
        let to_clip = Mat4::from_cols_array_2d(&part.clip_transform())
            * directx::perspective_infinite_reverse(0.7, width / height, 0.1)
            * view::look_at_mat4(*eye, vec3(0.0, -1.0, 0.0), Vec3::Y);
        let pipeline = self.0.clone();
        let cubes = part.items(CUBES);
        let layer = part.layer(graph);
        graph.clear_to(layer.color(), [0.01, 0.012, 0.02, 1.0]);
        graph.pass("cubes").on(part.gpu()).draw_to(&layer).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.push(&to_clip)?;
            Ok(pass.draw(0..36, cubes.start as u32..cubes.end as u32)?)
        });
        Ok(layer)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of a PNG file to write")?;
    let gpus = Gpus::open(Selection::All)?;
    let shader = Shader::wgsl("cubes", SHADER)?;
    let desc = GraphicsDesc::new(&shader, "cube")
        .fragment(&shader, "paint")
        .color(Layer::COLOR_FORMAT, Blend::Replace)
        .depth(Compare::GreaterOrEqual);
    let cubes = Cubes(gpus.graphics_pipeline(gpus.mask(), &desc)?);
    let mut team = Team::builder(&gpus, cubes).size(640, 400).build()?;

    let mut draw = |split| {
        let mut plan = Plan::new(split);
        plan.samples = 2;
        team.set_plan(plan)?;
        team.render(&vec3(3.0, 4.5, 6.5))
    };
    let alone = draw(Split::Single)?;
    for &split in Split::ALL {
        let frame = draw(split)?;
        let pairs = frame.pixels().chunks(4).zip(alone.pixels().chunks(4));
        let differing = pairs.filter(|(own, other)| own != other).count();
        println!("{split:<11} shares {:.2?}, {differing} pixels differ", frame.shares());
    }
    Ok(draw(Split::SortLast)?.save(path)?)
}
