//! Teams on real devices, with a renderer whose every pixel can be predicted.

#[path = "team/auto.rs"]
mod auto;
#[path = "team/dependencies.rs"]
mod dependencies;
#[path = "team/drops.rs"]
mod drops;
#[path = "team/examples.rs"]
mod examples;
#[path = "team/lasting.rs"]
mod lasting;
#[path = "team/losses.rs"]
mod losses;
#[path = "team/views.rs"]
mod views;

use quadriga::gpu::{
    Blend, Compare, GpuMask, Gpus, GraphicsDesc, LinkChoice, Pipeline, Rect, Shader,
};
use quadriga::graph::Graph;
use quadriga::{Error, Frame, Layer, Part, Plan, Renderer, Result, Split, Team, Tiling};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

const SIZE: [u32; 2] = [333, 211];
const COLUMNS: u32 = 64;
const SPLITS: [Split; 6] = [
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
struct Columns(Vec<Pipeline>);

impl Columns {
    fn new(gpus: &Gpus) -> Self {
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
        let (left, right) = (edge(part.data().start), edge(part.data().end));
        let (columns, layer) = (Rect::new(left, 0, right - left, height), part.layer(graph));
        let (pipeline, given) = (self.0[part.gpu()].clone(), [number, part.sample()]);
        graph.pass("paint").on(part.gpu()).draw_to(&layer).record(move |pass| {
            pass.set_pipeline(&pipeline)?;
            pass.push(&given)?;
            pass.set_scissor(columns)?;
            Ok(pass.draw(0..3, 0..1)?)
        });
        Ok(layer.covering(&columns.into()))
    }
}

fn team(gpus: &Gpus, link: LinkChoice) -> Team<Columns> {
    Team::builder(gpus, Columns::new(gpus)).size(SIZE[0], SIZE[1]).link(link).build().unwrap()
}

fn plan(split: Split, change: impl FnOnce(&mut Plan)) -> Plan {
    let mut plan = Plan::new(split);
    change(&mut plan);
    plan
}

#[track_caller]
fn assert_painted(frame: &Frame, number: u32, blue: u8, what: &str) {
    let [width, height] = frame.size();
    let pixels =
        (0..width * height).map(|at| [(at % width) as u8, number as u8, blue, 255]).collect();
    let expected = Picture { size: frame.size(), pixels };
    Picture::new(frame.size(), frame.pixels()).assert_same(&expected, what);
}

#[test]
fn frame_k_holds_only_frame_ks_parts_in_every_split() {
    for link in [LinkChoice::Shared, LinkChoice::Staged] {
        on_devices(&[LAVAPIPE, SWIFTSHADER, LAVAPIPE], |gpus| {
            let (mut team, mut expected_number) = (team(gpus, link), 0);
            for split in SPLITS {
                team.set_plan(Plan::new(split)).unwrap();
                for (frame, number) in team.frames(0..12).zip(0..) {
                    let frame = frame.unwrap();
                    assert_eq!(frame.number(), expected_number);
                    assert_painted(&frame, number, 255, &format!("{split} {link:?} {number}"));
                    assert!((frame.shares().iter().sum::<f64>() - 1.0).abs() < 1e-9);
                    expected_number += 1;
                }
            }
            assert_eq!(expected_number, 72);
        });
    }
}

#[test]
fn every_colour_survives_compositing_on_both_drivers() {
    for names in [[LAVAPIPE, SWIFTSHADER], [SWIFTSHADER, LAVAPIPE]] {
        on_devices(&names, |gpus| {
            let mut team = team(gpus, LinkChoice::Auto);
            team.set_plan(plan(Split::SortLast, |plan| plan.shares = Some(vec![0.0, 1.0])))
                .unwrap();
            assert_painted(&team.render(&7).unwrap(), 7, 255, names[0]);
        });
    }
}

#[test]
fn samples_are_averaged_in_linear_light_by_every_split() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        // One sample in n is white: 1/3 and 1/4 of the light are these in sRGB.
        for (samples, blue) in [(3, 156), (4, 137)] {
            for split in SPLITS {
                team.set_plan(plan(split, |plan| plan.samples = samples)).unwrap();
                for (frame, number) in team.frames(0..4).zip(0..) {
                    assert_painted(
                        &frame.unwrap(),
                        number,
                        blue,
                        &format!("{split} {samples} samples"),
                    );
                }
            }
        }
    });
}

#[test]
fn thirty_two_gpus_each_draw_their_share() {
    on_devices(&[LAVAPIPE; 32], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        for split in [Split::SortFirst, Split::SortLast, Split::Hybrid] {
            team.set_plan(plan(split, |plan| plan.shares = Some(vec![1.0; 32]))).unwrap();
            let frame = team.render(&3).unwrap();
            assert_painted(&frame, 3, 255, &format!("{split} on 32"));
            let painters = frame.timings().spans.iter().filter(|span| &*span.name == "paint");
            assert_eq!(painters.map(|span| span.gpu).collect::<GpuMask>(), gpus.mask());
        }
    });
}

#[test]
fn only_what_was_drawn_crosses_a_link_and_a_shared_one_needs_no_copy() {
    for (link, copies) in [(LinkChoice::Shared, 0), (LinkChoice::Staged, 1)] {
        on_devices(&[LAVAPIPE; 2], |gpus| {
            let mut team = team(gpus, link);
            team.resize(128, 10).unwrap();
            team.set_plan(plan(Split::SortLast, |plan| plan.shares = Some(vec![3.0, 1.0])))
                .unwrap();
            let frame = team.render(&0).unwrap();
            let between = frame.timings().traffic.iter().filter(|traffic| traffic.to.is_some());
            let moved =
                between.fold([0, 0], |[all, cpu], t| [all + t.bytes, cpu + t.copied_by_cpu]);
            assert_eq!(moved, [32 * 10 * 8, 32 * 10 * 8 * copies]);

            team.set_plan(Plan::new(Split::SortFirst)).unwrap();
            assert!(team.render(&0).unwrap().timings().traffic.iter().all(|t| t.to.is_none()));
        });
    }
}

#[test]
fn plans_and_sizes_change_while_frames_are_in_flight() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let (mut team, mut random) = (team(gpus, LinkChoice::Auto), fastrand::Rng::with_seed(5));
        let sizes: Vec<[u32; 2]> =
            (0..60).map(|_| [random.u32(1..200), random.u32(1..100)]).collect();
        for (number, &[width, height]) in (0..).zip(&sizes) {
            let mut plan = Plan::new(random.choice(SPLITS).unwrap());
            plan.tiling = random.choice([Tiling::Bands, Tiling::Grid, Tiling::Checker]).unwrap();
            plan.gpus = Some(GpuMask::from_bits(random.u32(1..8)));
            team.set_plan(plan).unwrap();
            team.resize(width, height).unwrap();
            team.submit(&number).unwrap();
        }
        assert_eq!(team.render(&200).unwrap().number(), 60);
        for (number, size) in (0..).zip(sizes) {
            let frame = team.next_frame().unwrap().unwrap();
            assert_eq!(frame.size(), size);
            assert_painted(&frame, number, 255, &format!("changing {number}"));
        }
        assert!(team.next_frame().unwrap().is_none());
    });
}

#[test]
fn with_one_frame_in_flight_no_frame_starts_before_the_last_has_ended() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        for (in_flight, overlaps) in [(1, false), (3, true)] {
            let mut team = Team::builder(gpus, Columns::new(gpus))
                .frames_in_flight(in_flight)
                .build()
                .unwrap();
            let mut frames = team.frames(0..3);
            let _first = frames.next().unwrap().unwrap();
            let delivered = std::time::Instant::now();
            assert_eq!(frames.next().unwrap().unwrap().timings().submitted < delivered, overlaps);
        }
    });
}

#[test]
fn steady_frames_need_no_more_memory() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        team.set_plan(plan(Split::SortLast, |plan| plan.shares = Some(vec![1.0, 1.0]))).unwrap();
        let mut peak_after = |frames| {
            assert_eq!(team.frames(0..frames).filter(Result::is_ok).count(), frames as usize);
            gpus[0].memory_usage().peak_bytes
        };
        // One more command buffer may be needed when frames happen to overlap more.
        assert!(peak_after(20) + 100_000 > peak_after(200));
    });
}

#[test]
fn what_a_frame_reads_back_comes_with_it() {
    on_devices(&[LAVAPIPE], |gpus| {
        let (mut team, mut readback) = (team(gpus, LinkChoice::Auto), None);
        team.submit_with(&4, |graph, portions| {
            readback = Some(graph.read_back(portions[0].color));
            Ok(())
        })
        .unwrap();
        let mut frame = team.next_frame().unwrap().unwrap();
        assert_eq!(frame.take(readback.unwrap()).unwrap()[4..8], [1, 4, 255, 255]);
        assert!(frame.write_png(Vec::new()).unwrap_err().to_string().contains("no pixels"));
    });
}

#[test]
fn a_refused_plan_or_view_leaves_the_team_working() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, LinkChoice::Auto);
        assert!(team.set_plan(plan(Split::SortLast, |plan| plan.samples = 0)).is_err());
        assert!(team.resize(0, 5).unwrap_err().to_string().contains("0×5"));
        assert_eq!(team.render(&256).unwrap_err().to_string(), "the number does not fit");
        assert_eq!(team.plan().split, Split::SortFirst);
        assert_painted(&team.render(&9).unwrap(), 9, 255, "after errors");
    });
}
