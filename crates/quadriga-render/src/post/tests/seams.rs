//! A region of the result depends on nothing beyond the reach.

use quadriga::graph::Tiles;

use super::*;

fn regions([width, height]: [u32; 2]) -> [Region; 3] {
    let band = Rect::new(0, height * 3 / 7, width, height.div_ceil(7));
    let column = Rect::new(width * 4 / 9, 0, width.div_ceil(9), height);
    let mut checker = Tiles::new(width, height, 7);
    for (x, y) in [(0, 0), (7, 7), (14, 0), (width / 2, height / 2), (width - 1, height - 1)] {
        checker.mark(Rect::new(x, y, 1, 1));
    }
    [band.into(), column.into(), checker.region()]
}

fn noise(x: u32, y: u32) -> u32 {
    let mixed = (x + (y << 16)).wrapping_mul(0x9e37_79b9);
    (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 24
}

fn poison(x: u32, y: u32) -> Pixel {
    match noise(x, y) % 4 {
        0 => ([f32::NAN; 4], f32::NAN),
        1 => (grey(0.0), FOCUS * 50.0),
        _ => (grey(6e4), FOCUS * 9.0),
    }
}

fn check(harness: &mut Harness, effects: Effects, size: [u32; 2]) {
    let settings = PostSettings { aperture: 2.0, background: [0.0; 4], ..settings(size) };
    let scene = paint(size, test_picture(size));
    let reach = effects.reach(&settings);
    let whole = Rect::sized(size[0], size[1]).into();
    let expected = harness.run_in(effects, &settings, &whole, &scene);
    for region in regions(size) {
        let is_within = |margin: u32, x: u32, y: u32| {
            region.rects().iter().any(|rect| {
                (rect.x..rect.right() + 2 * margin).contains(&(x + margin))
                    && (rect.y..rect.bottom() + 2 * margin).contains(&(y + margin))
            })
        };
        // The pool's images would otherwise still hold the right answers.
        harness.run(effects, &settings, poison);
        let input = paint(size, |x, y| {
            if is_within(reach, x, y) { scene[(y * size[0] + x) as usize] } else { poison(x, y) }
        });
        let part = harness.run_in(effects, &settings, &region, &input);
        let pixels =
            paint(size, |x, y| if is_within(0, x, y) { &part } else { &expected }.at(x, y));
        let what = format!("{effects:?} at {size:?} in {:?}", region.bounds());
        Picture { size, pixels }.assert_same(&expected, &what);
    }
}

#[test]
fn a_region_equals_that_part_of_the_whole_picture() {
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        let mut harness = Harness::new(gpus, 0);
        for effects in every_combination() {
            for size in [[1, 1], [5, 3], [97, 75]] {
                check(&mut harness, effects, size);
            }
        }
        // Only a tall picture has every kind of step.
        for effects in [BLOOM, DEPTH_OF_FIELD, Effects { bloom: true, ..DEPTH_OF_FIELD }, OUTLINE] {
            check(&mut harness, effects, [15, 1371]);
        }
        let all = every_combination().last().unwrap();
        check(&mut Harness::new(gpus, 1), all, [41, 203]);
    });
}

#[test]
fn half_the_picture_is_little_more_than_half_the_work() {
    for height in [480, 720, 840, 1080, 1440, 2160] {
        let size = [height * 16 / 9, height];
        let [whole, half] = [height, height / 2].map(|rows| Rect::sized(size[0], rows).into());
        for effects in every_combination() {
            let settings = settings(size);
            let what = format!("{effects:?} at {size:?}");
            let work = |region| -> u64 {
                let needed = effects.chain(&settings).regions(size, region);
                effects
                    .chain(&settings)
                    .steps()
                    .iter()
                    .map(|step| needed[step.output.index].area())
                    .sum()
            };
            assert!(effects.any() && effects.reach(&settings) < height * 2 / 5, "{what}");
            assert!(work(&half) * 3 < work(&whole) * 2, "{what}");
        }
    }
    assert!(BLOOM.reach(&settings([1920, 1080])) < 1080 / 5);
}
