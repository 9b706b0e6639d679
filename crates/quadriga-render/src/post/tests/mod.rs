//! Runs the effects on made-up pictures. Building pipelines takes most of the time, so the checks
//! share a few tests.

mod effects;
mod seams;

use quadriga::Layer;
use quadriga::gpu::{Access, Direction, Format, Gpu, Gpus, ImageCopy, ImageDesc, LinkChoice, Rect};
use quadriga::graph::{Executor, Graph, ImageId, Region};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

use super::PostProcessor;
use super::effects::{Effect, Effects};
use super::settings::PostSettings;

const NONE: Effects = Effects { bloom: false, depth_of_field: false, fxaa: false, outline: false };
const BLOOM: Effects = Effects { bloom: true, ..NONE };
const DEPTH_OF_FIELD: Effects = Effects { depth_of_field: true, ..NONE };
const FXAA: Effects = Effects { fxaa: true, ..NONE };
const OUTLINE: Effects = Effects { outline: true, ..NONE };

/// The depth of the focal plane.
const FOCUS: f32 = 0.01;

/// Linear colour, and depth.
type Pixel = ([f32; 4], f32);

/// The last one has every effect.
fn every_combination() -> impl Iterator<Item = Effects> {
    let all = Effect::all();
    (1..1 << all.len()).map(move |bits| {
        let mut effects = NONE;
        for (nth, &effect) in all.iter().enumerate() {
            effects.set(effect, bits >> nth & 1 == 1);
        }
        effects
    })
}

fn settings(size: [u32; 2]) -> PostSettings {
    PostSettings {
        size,
        height: size[1],
        focus_depth: FOCUS,
        aperture: 1.0,
        depth_scale: 1.0,
        tone_map: false,
        background: [0.0, 0.0, 0.0, 1.0],
    }
}

fn grey(level: f32) -> [f32; 4] {
    [level, level, level, 1.0]
}

fn encoded([red, green, blue, alpha]: [f32; 4]) -> [u8; 4] {
    let curve = |c: f32| if c <= 0.0031308 { c * 12.92 } else { 1.055 * c.powf(1.0 / 2.4) - 0.055 };
    [curve(red), curve(green), curve(blue), alpha].map(|c| (c * 255.0).round() as u8)
}

fn linear(byte: u8) -> f32 {
    let c = f32::from(byte) / 255.0;
    if c <= 0.04045 { c / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) }
}

/// The nearest half float to a number that is not negative.
fn half(value: f32) -> u16 {
    let rebiased = (value * 2f32.powi(-112)).to_bits();
    if value.is_nan() { 0x7e00 } else { ((rebiased + 0x1000) >> 13).min(0x7c00) as u16 }
}

fn paint<T>([width, height]: [u32; 2], pixel: impl Fn(u32, u32) -> T) -> Vec<T> {
    (0..width * height).map(|at| pixel(at % width, at / width)).collect()
}

fn picture(size: [u32; 2], color: impl Fn(u32, u32) -> [f32; 4]) -> Picture {
    Picture { size, pixels: paint(size, |x, y| encoded(color(x, y))) }
}

/// Balls before, in and behind the focal plane, over a chequered floor and under a row of lamps.
fn test_picture([width, height]: [u32; 2]) -> impl Fn(u32, u32) -> Pixel {
    move |x, y| {
        let [u, v] =
            [(x as f32 + 0.5 - width as f32 / 2.0), y as f32 + 0.5].map(|at| at / height as f32);
        let balls = [
            ([-0.42, 0.8], 0.19, 2.6, [0.8, 0.1, 0.05]),
            ([-0.05, 0.52], 0.16, 1.0, [0.1, 0.6, 0.2]),
            ([0.16, 0.38], 0.1, 0.45, [0.1, 0.2, 0.9]),
            ([0.5, 0.6], 0.05, 1.1, [9.0, 4.0, 1.0]),
        ];
        for ([left, top], radius, nearness, [red, green, blue]) in balls {
            let bulge = 1.0 - ((u - left).powi(2) + (v - top).powi(2)) / (radius * radius);
            if bulge > 0.0 {
                let lit = 0.2 + 0.8 * bulge.sqrt();
                let depth = FOCUS * nearness / (1.0 - radius * bulge.sqrt());
                return ([red * lit, green * lit, blue * lit, 1.0], depth);
            }
        }
        let below = v - 0.3 + 0.06 * u;
        if below > 0.03 {
            let square = (u / below * 2.0).floor() + (1.5 / below).floor();
            return (grey(0.1 + 0.4 * square.rem_euclid(2.0)), FOCUS * below * 2.4);
        }
        let lamp = ((u * 5.0).rem_euclid(1.0) / 5.0 - 0.1).hypot(v - 0.15) < 0.004;
        if lamp { ([12.0, 20.0, 30.0, 1.0], FOCUS * 0.05) } else { ([0.0; 4], 0.0) }
    }
}

struct Harness {
    gpu: Gpu,
    post: PostProcessor,
    executor: Executor,
}

impl Harness {
    fn new(gpus: &Gpus, index: usize) -> Self {
        let gpu = gpus[index].clone();
        let post = PostProcessor::new(&gpu, NONE).unwrap();
        Self { gpu, post, executor: Executor::new(gpus, LinkChoice::Auto).unwrap() }
    }

    fn upload(&self, graph: &mut Graph, desc: ImageDesc, bytes: &[u8]) -> ImageId {
        let image = graph.image("input", desc);
        let buffer = self.gpu.host_buffer("input", desc.bytes(), Direction::Upload).unwrap();
        buffer.write(|memory| memory[..bytes.len()].copy_from_slice(bytes)).unwrap();
        let pass = graph.pass("upload").on(self.gpu.index());
        pass.write_as(image, Access::COPY_DESTINATION).record(move |pass| {
            let image = pass.image(image)?;
            let whole = [ImageCopy::packed(desc.rect(), 0)];
            Ok(pass.copy_buffer_to_image(&buffer, image, &whole)?)
        });
        image
    }

    fn run_in(
        &mut self,
        effects: Effects,
        settings: &PostSettings,
        region: &Region,
        pixels: &[Pixel],
    ) -> Picture {
        let mut graph = Graph::new();
        let [width, height] = settings.size;
        self.post.prepare(&self.gpu, effects).unwrap_or_else(|error| panic!("{error}"));
        let mut upload = |format, bytes: &[u8]| {
            self.upload(&mut graph, ImageDesc::new(format, width, height), bytes)
        };
        let (colors, depths): (Vec<[f32; 4]>, Vec<f32>) = pixels.iter().copied().unzip();
        let color = if effects.need_hdr() {
            let halves: Vec<u16> = colors.into_iter().flatten().map(half).collect();
            upload(Format::Rgba16Float, bytemuck::cast_slice(&halves))
        } else {
            upload(Layer::COLOR_FORMAT, &colors.into_iter().flat_map(encoded).collect::<Vec<_>>())
        };
        let depth = (effects.depth_of_field || effects.outline)
            .then(|| upload(Layer::DEPTH_FORMAT, bytemuck::cast_slice(&depths)));
        let result = self.post.add(&mut graph, effects, settings, region, color, depth);
        let result = graph.read_back(result);
        self.executor.submit(graph).unwrap();
        let mut finished = self.executor.wait().unwrap().unwrap();
        Picture::new(settings.size, &finished.take(result).unwrap())
    }

    fn run(
        &mut self,
        effects: Effects,
        settings: &PostSettings,
        pixel: impl Fn(u32, u32) -> Pixel,
    ) -> Picture {
        let whole = Rect::sized(settings.size[0], settings.size[1]).into();
        self.run_in(effects, settings, &whole, &paint(settings.size, pixel))
    }
}

#[test]
fn each_effect_does_its_job_alike_on_both_drivers() {
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        let mut harnesses = [0, 1].map(|index| Harness::new(gpus, index));
        harnesses.iter_mut().for_each(effects::check_all);
        let both = Effects { bloom: true, ..DEPTH_OF_FIELD };
        for effects in [BLOOM, DEPTH_OF_FIELD, both, FXAA, OUTLINE] {
            let settings = PostSettings { tone_map: true, ..settings([200, 160]) };
            let [first, second] = harnesses
                .each_mut()
                .map(|harness| harness.run(effects, &settings, test_picture(settings.size)));
            first.assert_near(&second, 3, 0.001, &format!("drivers with {effects:?}"));
        }
    });
}

#[test]
fn each_effect_has_a_name_and_a_switch_of_its_own() {
    for effect in Effect::all() {
        assert_eq!(Effect::named(&effect.name().to_uppercase()), Some(effect));
        let mut effects = NONE;
        effects.set(effect, true);
        let on: Vec<_> = Effect::all().into_iter().filter(|&other| effects.has(other)).collect();
        assert_eq!(on, [effect]);
        assert!(!effects.chain(&settings([64, 64])).steps().is_empty(), "{effect:?}");
    }
    assert_eq!(Effect::named("sepia"), None);
}
