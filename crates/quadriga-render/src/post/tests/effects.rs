//! Each effect against what arithmetic or geometry says that it should give.

use super::*;

pub(super) fn check_all(harness: &mut Harness) {
    tones_follow_the_published_curve(harness);
    a_dark_picture_and_its_background_do_not_glow(harness);
    a_glow_is_symmetric_and_scales_with_the_picture(harness);
    overflow_does_not_spread(harness);
    what_is_in_focus_stays_sharp(harness);
    an_edge_spreads_over_its_circle_of_confusion(harness);
    fxaa_nears_the_exact_coverage(harness);
    outlines_mark_steps_and_creases_alone(harness);
}

fn pbr_neutral(color: [f32; 3]) -> [f32; 4] {
    let least = color.into_iter().fold(f32::MAX, f32::min);
    let color = color.map(|c| c - if least <= 0.08 { least - least * least / 0.16 } else { 0.04 });
    let peak = color.into_iter().fold(0.0, f32::max);
    let new_peak = 1.0 - 0.24 * 0.24 / (peak + 1.0 - 2.0 * 0.76);
    let g = 1.0 / (0.15 * (peak - new_peak) + 1.0);
    let compress = |c: f32| c * new_peak / peak * g + new_peak * (1.0 - g);
    let [red, green, blue] = if peak <= 0.76 { color } else { color.map(compress) };
    [red, green, blue, 1.0]
}

fn tones_follow_the_published_curve(harness: &mut Harness) {
    let settings = PostSettings { tone_map: true, ..settings([64, 16]) };
    let color = |x: u32, y: u32| {
        [4, y % 4, y / 4].map(|part| part as f32 * 2f32.powf(x as f32 / 4.0 - 10.0))
    };
    let result = harness.run(DEPTH_OF_FIELD, &settings, |x, y| {
        let [red, green, blue] = color(x, y);
        ([red, green, blue, 1.0], FOCUS)
    });
    result.assert_near(&picture(settings.size, |x, y| pbr_neutral(color(x, y))), 1, 0.0, "tones");
}

fn a_dark_picture_and_its_background_do_not_glow(harness: &mut Harness) {
    let color = |x: u32, y: u32| [x as f32 / 64.0, y as f32 / 128.0, 0.25, 1.0];
    for background in [[0.9, 0.3, 0.02, 1.0], [0.9, 0.3, 0.02, 0.0]] {
        let settings = PostSettings { background, ..settings([64, 64]) };
        let result = harness
            .run(BLOOM, &settings, |x, y| (if x < 40 { color(x, y) } else { [0.0; 4] }, 0.0));
        let expected = picture(settings.size, |x, y| if x < 40 { color(x, y) } else { background });
        result.assert_near(&expected, 1, 0.0, "a dark picture");
        let toned = harness
            .run(BLOOM, &PostSettings { tone_map: true, ..settings }, |_, _| ([0.0; 4], 0.0));
        assert_eq!(toned.at(50, 9), result.at(50, 9));
    }
}

fn a_glow_is_symmetric_and_scales_with_the_picture(harness: &mut Harness) {
    let [small, large] = [256, 384].map(|side| {
        let is_lit = |at: u32| (side * 15 / 32..side * 17 / 32).contains(&at);
        let lamp = |x, y| (if is_lit(x) && is_lit(y) { grey(8.0) } else { [0.0; 4] }, 0.0);
        let glow =
            harness.run(BLOOM, &PostSettings { background: [0.0; 4], ..settings([side; 2]) }, lamp);
        let alpha = |x, y| glow.at(x, y)[3];
        for y in 0..side {
            for x in 0..side {
                assert!(alpha(x, y).abs_diff(alpha(side - 1 - y, x)) <= 1, "turned, at {x}, {y}");
            }
        }
        assert!((0..side / 2).map(|x| alpha(x, side / 2)).is_sorted() && alpha(0, 0) == 0);
        f32::from(alpha(side * 7 / 16, side / 2))
    });
    assert!(small > 10.0 && (large / small - 1.0).abs() < 0.15, "{small} and {large}");
}

fn overflow_does_not_spread(harness: &mut Harness) {
    let effects = Effects { bloom: true, ..DEPTH_OF_FIELD };
    let settings = settings([32, 256]);
    for wild in [f32::NAN, f32::INFINITY] {
        let glint = |x, y| (grey(if (x, y) == (16, 99) { wild } else { 0.25 }), FOCUS);
        let flat = picture(settings.size, |_, _| grey(0.25));
        harness.run(effects, &settings, glint).assert_near(&flat, 16, 0.01, "a glint");
    }
}

fn what_is_in_focus_stays_sharp(harness: &mut Harness) {
    let settings = PostSettings { aperture: 2.0, ..settings([48, 600]) };
    let front = |x: u32, y: u32| [0.5, ((x ^ y) & 1) as f32, 0.0, 1.0];
    let is_front = |x: u32, y: u32| x < 15 + y / 40;
    let result = harness.run(DEPTH_OF_FIELD, &settings, |x, y| match is_front(x, y) {
        true => (front(x, y), FOCUS),
        false => ([0.0, 0.0, (y / 2 % 2) as f32, 1.0], 0.0),
    });
    for y in 20..580 {
        for x in 0..48 {
            let [red, green, blue, _] = result.at(x, y);
            if is_front(x, y) {
                assert!(red.abs_diff(188) <= 1 && green == encoded(front(x, y))[1] && blue == 0);
            } else {
                assert!(red == 0 && (linear(blue) - 0.5).abs() < 0.2, "{red}, {blue} at {x}, {y}");
            }
        }
    }
}

fn an_edge_spreads_over_its_circle_of_confusion(harness: &mut Harness) {
    // The depths of the white side and of the black, as multiples of the focal plane's.
    for (white, black, depth_scale, radius) in [
        (0.0, 0.0, 1.0, 8.0),
        (2.5, 1.0, 1.0, 12.0),
        (9.0, 9.0, 1.0, 16.0),
        (1.002, 1.0, 500.0, 8.0),
    ] {
        let settings = PostSettings { depth_scale, ..settings([48, 800]) };
        let edge =
            |x, _| if x < 24 { (grey(1.0), white * FOCUS) } else { (grey(0.0), black * FOCUS) };
        let result = harness.run(DEPTH_OF_FIELD, &settings, edge);
        for x in 0..48 {
            let away = ((x as f32 - 23.5) / radius).clamp(-1.0, 1.0);
            let segment = (away.acos() - away * (1.0 - away * away).sqrt()) / std::f32::consts::PI;
            let found = linear(result.at(x, 400)[0]);
            assert!((found - segment).abs() < 0.06, "{found}, not {segment}, at {x} of {radius}");
        }
    }
}

fn fxaa_nears_the_exact_coverage(harness: &mut Harness) {
    for (slope, is_steep) in [(0.09, false), (-0.23, false), (0.17, true)] {
        let is_inside = |x: f32, y: f32| {
            let (x, y) = if is_steep { (y, x) } else { (x, y) };
            f32::from(y < 30.2 + slope * x)
        };
        let aliased = |x, y| is_inside(x as f32 + 0.5, y as f32 + 0.5);
        let exact = |x, y| {
            let within = |at: u32, part: u32| at as f32 + (part as f32 + 0.5) / 16.0;
            paint([16; 2], |i, j| is_inside(within(x, i), within(y, j))).iter().sum::<f32>() / 256.0
        };
        let error = |value: &dyn Fn(u32, u32) -> f32| -> f32 {
            paint([64; 2], |x, y| (value(x, y) - exact(x, y)).abs()).iter().sum()
        };
        let settings = settings([64; 2]);
        let opaque = harness.run(FXAA, &settings, |x, y| (grey(aliased(x, y)), 0.0));
        let cut_out = harness.run(FXAA, &settings, |x, y| ([0.0, 0.0, 0.0, aliased(x, y)], 0.0));
        let before = error(&aliased);
        let in_color = error(&|x, y| linear(opaque.at(x, y)[0]));
        let in_alpha = error(&|x, y| f32::from(cut_out.at(x, y)[3]) / 255.0);
        assert!(in_color.max(in_alpha) < before / 2.0, "{before} became {in_color} and {in_alpha}");
    }
}

fn outlines_mark_steps_and_creases_alone(harness: &mut Harness) {
    // The tangent of a surface's tilt is the relative change of depth over the picture's height.
    type Relief = fn(f32) -> f32;
    let surfaces: [(&str, Relief, bool); 6] = [
        ("a plane", |u| 0.3 * u, false),
        ("a grazing plane", |u| 7.0 * u, false),
        ("a curve", |u| (0.04 - u * u).sqrt(), false),
        ("a step", |u| 0.1 * f32::from(u > 0.0), true),
        ("a ridge", |u| -u.abs(), true),
        ("a valley", |u| u.max(0.0), true),
    ];
    for (name, relief, is_marked) in surfaces {
        for (scale, depth_scale) in [(1e-6, 1.0), (0.5, 1.0), (0.01, 500.0)] {
            let settings = PostSettings { depth_scale, ..settings([31, 128]) };
            let depth = |x: u32| scale * (1.0 + relief((x as f32 - 15.0) / 128.0) / depth_scale);
            let result = harness.run(OUTLINE, &settings, |x, _| (grey(1.0), depth(x)));
            assert_eq!(result.at(15, 64)[0] < 30, is_marked, "{name}");
            let mut elsewhere = (0..15).chain(17..31).flat_map(|x| [(x, 0), (x, 64)]);
            assert!(elsewhere.all(|(x, y)| result.at(x, y) == [255; 4]), "{name}");
        }
    }
}
