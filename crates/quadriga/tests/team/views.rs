//! Eyes, walls and tiles.

use quadriga::gpu::{Fault, Gpus};
use quadriga::graph::Graph;
use quadriga::{Eye, Layer, Part, Plan, Renderer, Result, Split, Strip, Team};
use quadriga_testing::{LAVAPIPE, Picture, on_devices, on_devices_with};

use crate::{Columns, SPLITS, assert_painted, plan};

/// Paints the view's number, and 100 more for the right eye.
struct Eyes(Columns);

impl Renderer for Eyes {
    type View = u32;

    fn draw(&mut self, graph: &mut Graph, part: &Part, number: &u32) -> Result<Layer> {
        self.0.draw(graph, part, &(number + 100 * u32::from(part.eye() == Some(Eye::Right))))
    }
}

#[test]
fn both_eyes_of_a_frame_arrive_together_in_every_split() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = Team::builder(gpus, Eyes(Columns::new(gpus))).build().unwrap();
        for split in SPLITS.into_iter().chain([Split::Views]) {
            for (size @ [width, height], wall) in [([141, 66], [1, 1]), ([1, 1], [3, 2])] {
                team.set_plan(plan(split, |plan| {
                    plan.stereo = true;
                    plan.wall = wall;
                }))
                .unwrap();
                team.resize(width, height).unwrap();
                for (frame, number) in team.frames(0..5).zip(0..) {
                    let pixel = |x: u32| [(x % 71) as u8, number + 100 * (x / 71) as u8, 255, 255];
                    let pixels = (0..width * height).map(|at| pixel(at % width)).collect();
                    Picture::new(size, frame.unwrap().pixels())
                        .assert_same(&Picture { size, pixels }, &format!("stereo {split}"));
                }
            }
        }
    });
}

#[test]
fn a_renderer_that_ignores_eyes_and_windows_gets_errors_but_can_fill_a_wall() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = Team::builder(gpus, Columns::new(gpus)).size(70, 66).build().unwrap();
        team.submit(&1).unwrap();
        let outcomes: Vec<_> = team.strips(&2, [200, 100], Some(64)).unwrap().collect();
        assert!(
            matches!(&outcomes[..], [Err(error)] if error.to_string().contains("Part::window"))
        );
        assert_painted(&team.next_frame().unwrap().unwrap(), 1, 255, "submitted before");

        team.set_plan(plan(Split::Views, |plan| plan.stereo = true)).unwrap();
        assert!(team.render(&3).unwrap_err().to_string().contains("Part::eye"));
        team.set_plan(plan(Split::Views, |plan| plan.wall = [3, 3])).unwrap();
        let frame = team.render(&4).unwrap();
        assert_eq!(frame.size(), [70, 66]);
        assert_painted(&frame, 4, 255, "wall");
    });
}

/// Paints the sum of its tile's left edge and top, in eights.
struct TileOrigins(Columns);

impl Renderer for TileOrigins {
    type View = ();

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        let area = part.window().area;
        self.0.draw(graph, part, &((area.x + area.y) / 8 % 256))
    }
}

fn origins_team(gpus: &Gpus, split: Split) -> Team<TileOrigins> {
    Team::builder(gpus, TileOrigins(Columns::new(gpus)))
        .plan(Plan::new(split))
        .size(64, 64)
        .build()
        .unwrap()
}

/// Checks that each pixel comes from the right column of a tile that starts at or above its strip.
fn assert_placed(strips: impl Iterator<Item = Result<Strip>>, [width, height]: [u32; 2]) {
    let mut top = 0;
    for strip in strips.map(Result::unwrap) {
        assert_eq!((strip.area.y, strip.area.width), (top, width));
        let picture = Picture::new([width, strip.area.height], &strip.pixels);
        let origin = top.min(height - strip.tiles[0].size()[1]);
        for (&[column, origin_sum, ..], at) in picture.pixels.iter().zip(0..) {
            let sum = u32::from(column) + 8 * u32::from(origin_sum);
            assert_eq!(sum % 256, (at % width + origin) % 256);
        }
        top = strip.area.bottom();
    }
    assert_eq!(top, height);
}

#[test]
fn a_picture_wider_than_any_image_comes_whole_though_a_gpu_is_lost() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = origins_team(gpus, Split::Alternate);
        let size = [gpus.image_side() + 77, 9];
        gpus[0].inject_fault(Fault::Loss, 12);
        assert_placed(team.strips(&(), size, None).unwrap(), size);
        assert!(gpus[0].is_lost());
    });
}

#[test]
fn tiles_shrink_until_they_fit_the_budget() {
    let budget = 6 << 20;
    let size = [1200, 800];
    on_devices_with(
        &[LAVAPIPE; 2],
        |builder| builder.memory_budget(budget),
        |gpus| {
            let mut team = origins_team(gpus, Split::SortFirst);
            team.resize(size[0], size[1]).unwrap();
            assert!(team.render(&()).unwrap_err().is_out_of_memory());
            assert_placed(team.strips(&(), size, None).unwrap(), size);
        },
    );
}

/// Notes where each part's clip transform takes a point of the whole picture.
struct Projected {
    columns: Columns,
    pixels: Vec<[f32; 2]>,
}

impl Renderer for Projected {
    /// In clip space.
    type View = glam::Vec4;

    fn draw(&mut self, graph: &mut Graph, part: &Part, point: &glam::Vec4) -> Result<Layer> {
        let clip = glam::Mat4::from_cols_array_2d(&part.clip_transform()) * point;
        let area = part.window().area;
        let [right, down] = part.jitter();
        self.pixels.push([
            area.x as f32 + (1.0 + clip.x / clip.w) / 2.0 * area.width as f32 + right,
            area.y as f32 + (1.0 - clip.y / clip.w) / 2.0 * area.height as f32 + down,
        ]);
        self.columns.draw(graph, part, &0)
    }
}

#[test]
fn the_clip_transform_puts_a_point_on_one_pixel_for_every_tile_and_sample() {
    on_devices(&[LAVAPIPE], |gpus| {
        let team =
            Team::builder(gpus, Projected { columns: Columns::new(gpus), pixels: Vec::new() });
        let mut team = team.plan(plan(Split::Single, |plan| plan.samples = 3)).build().unwrap();
        let point = glam::vec4(1.0, 0.4, 0.1, 2.0);
        team.strips(&point, [200, 100], Some(64)).unwrap().for_each(|strip| drop(strip.unwrap()));
        let found = &team.renderer().pixels;
        assert!(found.len() >= 3 * 8);
        assert!(found.iter().all(|[x, y]| (x - 150.0).hypot(y - 40.0) < 1e-3), "{found:?}");
    });
}
