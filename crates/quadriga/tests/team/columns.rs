//! A renderer whose every pixel can be predicted, and what the tests share.

use quadriga::gpu::{Blend, Compare, Gpus, GraphicsDesc, LinkChoice, Pipeline, Rect, Shader};
use quadriga::graph::Graph;
use quadriga::{Error, Frame, Layer, Part, Plan, Renderer, Result, Split, Team};
use quadriga_testing::Picture;

pub const SIZE: [u32; 2] = [333, 211];
const COLUMNS: u32 = 64;
pub const SPLITS: [Split; 6] = [
    Split::Single,
    Split::SortFirst,
    Split::SortLast,
    Split::Alternate,
    Split::Hybrid,
    Split::Subpixel,
];

/// Red counts along a row, green is the frame's number, and blue is white in sample 0 alone.
const SHADER: &str = "
    var<immediate> given: vec2u;
    @vertex fn corner(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4f(f32(i & 1u) * 4.0 - 1.0, f32(i >> 1u) * 4.0 - 1.0, 0.5, 1.0);
    }
    @fragment fn paint(@builtin(position) at: vec4f) -> @location(0) vec4f {
        let srgb = vec3f(vec3u(u32(at.x) % 256u, given.x, select(0u, 255u, given.y == 0u))) / 255.0;
        let curve = pow((srgb + 0.055) / 1.055, vec3f(2.4));
        return vec4f(select(curve, srgb / 12.92, srgb <= vec3f(0.04045)), 1.0);
    }";

/// Its data are columns of the picture, and its view is a number to paint.
pub struct Columns(Vec<Pipeline>);

impl Columns {
    pub fn new(gpus: &Gpus) -> Self {
        let shader = Shader::wgsl("columns", SHADER).unwrap();
        let desc = GraphicsDesc::new(&shader, "corner")
            .fragment(&shader, "paint")
            .color(Layer::COLOR_FORMAT, Blend::Replace)
            .depth(Compare::Greater);
        Self(gpus.iter().map(|gpu| gpu.graphics_pipeline(&desc).unwrap()).collect())
    }
}

impl Renderer for Columns {
    type View = u32;

    fn draw(&mut self, graph: &mut Graph, part: &Part, &number: &u32) -> Result<Layer> {
        if number > 255 {
            return Err(Error::renderer("the number does not fit"));
        }
        let [width, height] = part.size();
        let edge = |at: f64| (at * f64::from(COLUMNS)).round() as u32 * width / COLUMNS;
        let left = edge(part.data().start);
        let right = edge(part.data().end);
        let columns = Rect::new(left, 0, right - left, height);
        let layer = part.layer(graph);
        let pipeline = self.0[part.gpu()].clone();
        let given = [number, part.sample()];
        graph.pass("paint").on(part.gpu()).draw_to(&layer).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.push(&given)?;
            pass.set_scissor(columns)?;
            Ok(pass.draw(0..3, 0..1)?)
        });
        Ok(layer.covering(&columns.into()))
    }
}

pub fn team(gpus: &Gpus, link: LinkChoice) -> Team<Columns> {
    Team::builder(gpus, Columns::new(gpus)).size(SIZE[0], SIZE[1]).link(link).build().unwrap()
}

pub fn plan(split: Split, change: impl FnOnce(&mut Plan)) -> Plan {
    let mut plan = Plan::new(split);
    change(&mut plan);
    plan
}

#[track_caller]
pub fn assert_painted(frame: &Frame, number: u32, blue: u8, what: &str) {
    let [width, height] = frame.size();
    let pixels =
        (0..width * height).map(|at| [(at % width) as u8, number as u8, blue, 255]).collect();
    let expected = Picture { size: frame.size(), pixels };
    Picture::new(frame.size(), frame.pixels()).assert_same(&expected, what);
}
