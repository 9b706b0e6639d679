//! wgpu's passes on real drivers, under synchronisation validation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use quadriga::gpu::{self, Fault, Format, Gpus, Selection, ValidationLog};
use quadriga::graph::{Executor, Graph, ImageId};
use quadriga::{Layer, Part, Plan, Renderer, Result, Split, Team, Tiling};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, drop_in_many_orders, run_example};
use quadriga_wgpu::{COLOR_FORMAT, DEPTH_FORMAT, Wgpu, WgpuPass, Wgpus, wgpu};

const SIZE: [u32; 2] = [96, 160];
const STRIPES: usize = 8;

/// Stripe `n` covers its own 12 columns and all to its right, nearer than those before it.
const SOURCE: &str = "
    @group(0) @binding(0) var<uniform> blue: f32;
    @group(0) @binding(1) var drawn: texture_2d<f32>;

    @vertex fn stripe(@builtin(vertex_index) i: u32, @builtin(instance_index) n: u32)
        -> @builtin(position) vec4f {
        return vec4f(f32(n) / 4 - 1 + f32(i & 1) * 8, f32(i >> 1) * 8 - 1, f32(n + 1) / 8, 1);
    }
    @fragment fn paint(@builtin(position) at: vec4f) -> @location(0) vec4f {
        return vec4f(round(at.z * 8) % 2, f32(at.y < 40), blue, 1);
    }
    @fragment fn swap(@builtin(position) at: vec4f) -> @location(0) vec4f {
        return textureLoad(drawn, vec2u(at.xy), 0).bgra;
    }";

fn expected(blue: bool) -> Picture {
    let level = |on| if on { 255 } else { 0 };
    let pixel = |at| [level(blue), level(at / SIZE[0] < 40), level(at % 24 < 12), 255];
    Picture { size: SIZE, pixels: (0..SIZE[0] * SIZE[1]).map(pixel).collect() }
}

struct Pipelines {
    paint: wgpu::RenderPipeline,
    swap: wgpu::RenderPipeline,
    blue: wgpu::Buffer,
}

impl Pipelines {
    fn new(Wgpu { device, .. }: &Wgpu) -> Self {
        let source = wgpu::ShaderSource::Wgsl(SOURCE.into());
        let module =
            &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let pipeline = |entry, format: wgpu::TextureFormat, has_depth: bool| {
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: None,
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: None,
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                primitive: Default::default(),
                depth_stencil: has_depth.then(|| wgpu::DepthStencilState {
                    format: DEPTH_FORMAT,
                    depth_write_enabled: Some(true),
                    depth_compare: Some(wgpu::CompareFunction::Greater),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                multisample: Default::default(),
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(entry),
                    compilation_options: Default::default(),
                    targets: &[Some(format.into())],
                }),
                multiview_mask: None,
                cache: None,
            })
        };
        let blue = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 4,
            usage: wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let paint = pipeline("paint", wgpu::TextureFormat::Rgba16Float, true);
        Self { paint, swap: pipeline("swap", COLOR_FORMAT, false), blue }
    }
}

fn draw(
    pass: &WgpuPass<'_>,
    pipeline: &wgpu::RenderPipeline,
    entry: wgpu::BindGroupEntry<'_>,
    stripes: std::ops::Range<u32>,
) {
    let layout = &pipeline.get_bind_group_layout(0);
    let group = wgpu::BindGroupDescriptor { label: None, layout, entries: &[entry] };
    let mut encoder = pass.device.create_command_encoder(&Default::default());
    let mut drawing = pass.begin_render_pass(&mut encoder);
    drawing.set_pipeline(pipeline);
    drawing.set_bind_group(0, &pass.device.create_bind_group(&group), &[]);
    drawing.draw(0..3, stripes);
    drop(drawing);
    pass.queue.submit([encoder.finish()]);
}

type Extra = dyn Fn(&WgpuPass<'_>, &Layer) -> gpu::Result<()> + Send + Sync;

/// Draws stripes, then does `extra`, and swaps red and blue in a post step.
struct Stripes {
    wgpus: Wgpus,
    pipelines: Arc<[Pipelines]>,
    extra: Arc<Extra>,
}

impl Renderer for Stripes {
    type View = bool;

    fn draw(&mut self, graph: &mut Graph, part: &Part, &blue: &bool) -> Result<Layer> {
        let color = part.image(graph, "light", Format::Rgba16Float);
        let layer = part.depth_layer(graph).with_color(color);
        let all = self.pipelines.clone();
        let extra = self.extra.clone();
        let stripes = part.items(STRIPES);
        let targets = layer.clone();
        self.wgpus.record(graph.pass("stripes").on(part.gpu()).draw_to(&layer), move |pass| {
            let own = &all[pass.gpu.index()];
            pass.queue.write_buffer(&own.blue, 0, &f32::from(blue).to_ne_bytes());
            let entry = wgpu::BindGroupEntry { binding: 0, resource: own.blue.as_entire_binding() };
            draw(pass, &own.paint, entry, stripes.start as u32..stripes.end as u32);
            extra(pass, &targets)
        });
        Ok(layer)
    }

    fn post_reach(&self, _: &bool, _: [u32; 2]) -> Option<u32> {
        Some(0)
    }

    fn post(&mut self, graph: &mut Graph, part: &Part, layer: &Layer, _: &bool) -> Result<ImageId> {
        let from = layer.color();
        let to = part.image(graph, "swapped", Layer::COLOR_FORMAT);
        let all = self.pipelines.clone();
        self.wgpus.record(graph.pass("swap").on(part.gpu()).read(from).draw_to(to), move |pass| {
            let resource = wgpu::BindingResource::TextureView(pass.view(from)?);
            draw(
                pass,
                &all[pass.gpu.index()].swap,
                wgpu::BindGroupEntry { binding: 1, resource },
                0..1,
            );
            Ok(())
        });
        Ok(to)
    }
}

fn open(
    names: &[&str],
    log: &ValidationLog,
    desc: &wgpu::DeviceDescriptor<'_>,
) -> gpu::Result<Wgpus> {
    Wgpus::open(Gpus::builder(Selection::named(names.iter().copied())).validation(log), desc)
}

fn team_of(wgpus: &Wgpus) -> Team<Stripes> {
    let pipelines = wgpus.iter().map(Pipelines::new).collect();
    let stripes = Stripes { wgpus: wgpus.clone(), pipelines, extra: Arc::new(|_, _| Ok(())) };
    Team::builder(wgpus.gpus(), stripes).size(SIZE[0], SIZE[1]).build().unwrap()
}

fn with_team(names: &[&str], test: impl FnOnce(Wgpus, Team<Stripes>)) {
    let log = ValidationLog::new();
    let wgpus = open(names, &log, &Default::default()).unwrap();
    let team = team_of(&wgpus);
    test(wgpus, team);
    let messages = log.take();
    assert!(messages.is_empty(), "validation:\n{}", messages.join("\n\n"));
}

fn check_frames(team: &mut Team<Stripes>, what: &str) {
    let views = [true, false, false, true, false, true];
    for (frame, blue) in team.frames(views).zip(views) {
        Picture::new(SIZE, frame.unwrap().pixels()).assert_same(&expected(blue), what);
    }
}

#[test]
fn overlapping_frames_are_right_in_every_split_on_two_vendors() {
    with_team(&[LAVAPIPE, SWIFTSHADER], |_, mut team| {
        let mut checker = Plan::new(Split::SortFirst);
        checker.tiling = Tiling::Checker;
        for plan in Split::ALL.iter().copied().map(Plan::new).chain([checker]) {
            let what = format!("wgpu {} {}", plan.split, plan.tiling);
            team.set_plan(plan).unwrap();
            check_frames(&mut team, &what);
        }
    });
}

#[test]
fn wgpus_work_is_timed_as_its_pass_and_so_moves_the_shares() {
    with_team(&[LAVAPIPE, LAVAPIPE], |_, mut team| {
        let all = team.renderer().pipelines.clone();
        team.renderer().extra = Arc::new(move |pass, _| {
            let own = &all[pass.gpu.index()];
            let extra_draws = if pass.gpu.index() == 1 { 200 } else { 0 };
            for _ in 0..extra_draws {
                let resource = own.blue.as_entire_binding();
                draw(pass, &own.paint, wgpu::BindGroupEntry { binding: 0, resource }, 0..8);
            }
            Ok(())
        });
        team.set_plan(Plan::new(Split::SortFirst)).unwrap();
        let frames: Vec<_> = (0..8).map(|_| team.render(&true).unwrap()).collect();
        let [first, .., last] = &frames[..] else { unreachable!() };
        let spans =
            first.timings().spans.iter().filter(|span| span.gpu == 1 && span.queue.is_some());
        assert_eq!(&*spans.max_by_key(|span| span.duration).unwrap().name, "stripes");
        assert!(last.shares()[0] > last.shares()[1], "{:?}", last.shares());
    });
}

#[test]
fn depth_that_wgpu_left_read_only_is_still_merged() {
    with_team(&[LAVAPIPE, LAVAPIPE], |_, mut team| {
        team.renderer().extra = Arc::new(|pass, layer| {
            let view = pass.view(layer.depth())?;
            let depth =
                wgpu::RenderPassDepthStencilAttachment { view, depth_ops: None, stencil_ops: None };
            let mut encoder = pass.device.create_command_encoder(&Default::default());
            let desc = wgpu::RenderPassDescriptor {
                depth_stencil_attachment: Some(depth),
                ..Default::default()
            };
            drop(encoder.begin_render_pass(&desc));
            pass.queue.submit([encoder.finish()]);
            Ok(())
        });
        team.set_plan(Plan::new(Split::SortLast)).unwrap();
        check_frames(&mut team, "wgpu read-only depth");
    });
}

#[test]
fn a_write_that_the_closure_does_not_submit_still_belongs_to_its_pass() {
    with_team(&[LAVAPIPE], |wgpus, _| {
        let mut graph = Graph::new();
        let image = graph.image("written", gpu::ImageDesc::new(Format::Rgba8Unorm, 1, 1));
        let pass = graph.pass("write").write_as(image, gpu::Access::COPY_DESTINATION);
        wgpus.record(pass, move |pass| {
            let texture = pass.texture(image)?;
            let to = texture.as_image_copy();
            let layout = Default::default();
            pass.queue.write_texture(to, &[1, 2, 3, 4], layout, texture.size());
            Ok(())
        });
        let result = graph.read_back(image);
        let mut executor = Executor::new(wgpus.gpus(), gpu::LinkChoice::Auto).unwrap();
        executor.submit(graph).unwrap();
        assert_eq!(*executor.wait().unwrap().unwrap().take(result).unwrap(), [1, 2, 3, 4]);
    });
}

#[test]
fn a_kept_texture_a_panic_and_a_lost_gpu_cost_no_more_than_a_frame() {
    with_team(&[LAVAPIPE, LAVAPIPE], |wgpus, mut team| {
        let kept = Mutex::new(None);
        team.renderer().extra = Arc::new(move |pass, layer| {
            let texture = pass.texture(layer.color())?;
            let Some(old) = kept.lock().replace(texture.create_view(&Default::default())) else {
                return Ok(());
            };

            let color = wgpu::RenderPassColorAttachment {
                view: &old,
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            };
            let mut encoder = pass.device.create_command_encoder(&Default::default());
            let desc = wgpu::RenderPassDescriptor {
                color_attachments: &[Some(color)],
                ..Default::default()
            };
            drop(encoder.begin_render_pass(&desc));
            pass.queue.submit([encoder.finish()]);
            Ok(())
        });
        team.set_plan(Plan::new(Split::Single)).unwrap();
        team.render(&true).unwrap();
        let refusal = team.render(&true).unwrap_err().to_string();
        assert!(refusal.starts_with("wgpu on GPU 0") && refusal.contains("destroyed"), "{refusal}");

        team.renderer().extra = Arc::new(|_, _| panic!("as planned"));
        assert!(team.render(&true).unwrap_err().to_string().ends_with("panicked: as planned"));

        team.renderer().extra = Arc::new(|pass, _| {
            if pass.gpu.index() == 1 {
                pass.gpu.inject_fault(Fault::Loss, 0);
            }
            Ok(())
        });
        team.set_plan(Plan::new(Split::SortFirst)).unwrap();
        check_frames(&mut team, "wgpu after a loss");
        assert!(wgpus[1].gpu.is_lost());
    });
}

#[test]
fn a_queue_can_be_used_on_another_thread_and_outlive_all_else() {
    with_team(&[LAVAPIPE], |wgpus, mut team| {
        let queue = wgpus[0].queue.clone();
        let is_drawing = AtomicBool::new(true);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for _ in (0..2000).take_while(|_| is_drawing.load(Ordering::Relaxed)) {
                    queue.submit([]);
                }
            });
            (0..5).for_each(|_| check_frames(&mut team, "wgpu beside a thread"));
            is_drawing.store(false, Ordering::Relaxed);
        });
        team.submit(&true).unwrap();
        drop((wgpus, team));
        queue.submit([]);
    });
}

#[test]
fn wgpus_objects_and_a_team_at_work_can_be_dropped_in_any_order() {
    drop_in_many_orders(5, |log| {
        let wgpus = open(&[LAVAPIPE, LAVAPIPE], log, &Default::default()).unwrap();
        let mut team = team_of(&wgpus);
        let kept = Arc::new(Mutex::new(Vec::new()));
        let textures = kept.clone();
        team.renderer().extra = Arc::new(move |pass, layer| {
            textures.lock().push(pass.texture(layer.color())?.clone());
            Ok(())
        });
        team.render(&true).unwrap();
        team.submit(&false).unwrap();
        let device = wgpus[0].device.clone();
        let queue = wgpus[1].queue.clone();
        vec![Box::new(wgpus), Box::new(team), Box::new(kept), Box::new(device), Box::new(queue)]
    });
}

#[test]
fn features_are_granted_or_refused_by_name() {
    let log = ValidationLog::new();
    let asking =
        |required_features| wgpu::DeviceDescriptor { required_features, ..Default::default() };
    let wanted = wgpu::Features::POLYGON_MODE_LINE | wgpu::Features::IMMEDIATES;
    assert!(
        open(&[LAVAPIPE], &log, &asking(wanted)).unwrap()[0].device.features().contains(wanted)
    );
    let refusal = |desc| open(&[LAVAPIPE], &log, &desc).unwrap_err().to_string();
    assert!(refusal(asking(wgpu::Features::EXPERIMENTAL_RAY_QUERY)).contains("RAY_QUERY"));
    let mut greedy = wgpu::DeviceDescriptor::default();
    greedy.required_limits.max_texture_dimension_2d = 1 << 30;
    assert!(refusal(greedy).contains("max_texture_dimension_2d"));
    assert_eq!(log.take(), Vec::<String>::new());
}

#[test]
fn the_example_gives_its_single_gpu_picture_in_each_split() {
    let picture = |split| run_example("wgpu_renderer", &[split, "320x240"]).0;
    let single = picture("single");
    let lit = single.fraction(|[red, green, blue, _]| red.max(green).max(blue) > 110);
    assert!((0.15..0.7).contains(&lit), "{lit}");
    for split in ["sort-first", "sort-last", "alternate"] {
        picture(split).assert_same(&single, &format!("wgpu_renderer {split}"));
    }
}
