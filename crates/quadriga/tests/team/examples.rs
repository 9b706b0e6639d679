//! The examples, run as their users run them.

use quadriga::Split;
use quadriga::gpu::Rect;
use quadriga_testing::{Picture, run_example};

fn is_bright([red, green, blue, _]: [u8; 4]) -> bool {
    red.max(green).max(blue) > 100
}

#[track_caller]
fn assert_lit(picture: &Picture, share: std::ops::Range<f64>) {
    let lit = picture.fraction(is_bright);
    assert!(share.contains(&lit), "{lit}");
}

#[track_caller]
fn assert_differ(one: &Picture, other: &Picture, share: f64) {
    let differing = one.pixels.iter().zip(&other.pixels).filter(|(a, b)| a != b).count();
    assert!(differing as f64 > share * one.pixels.len() as f64, "{differing} pixels differ");
}

#[test]
fn own_renderer_is_short_and_gives_one_picture_in_every_split() {
    assert!(include_str!("../../examples/own_renderer.rs").lines().count() < 100);
    let (picture, printed) = run_example("own_renderer", &[]);
    assert_lit(&picture, 0.1..0.6);
    let same = printed.lines().filter(|line| line.ends_with(", 0 pixels differ"));
    assert_eq!(same.count(), Split::ALL.len(), "{printed}");
}

#[test]
fn own_split_draws_rings_that_make_one_gpus_picture() {
    let (picture, printed) = run_example("own_split", &[]);
    assert_lit(&picture, 0.05..0.6);
    assert!(printed.starts_with("rings on GPUs 0"), "{printed}");
    let same = printed.lines().filter(|line| line.ends_with(", 0 pixels differ"));
    assert_eq!(same.count(), 16, "{printed}");
}

#[test]
fn ray_marcher_accumulates_the_same_samples_whichever_gpus_draw_them() {
    let picture = |split, frames| run_example("ray_marcher", &[split, frames]).0;
    let single = picture("single", "3");
    let [red, _, blue, _] = single.at(320, 2);
    let lit = single.fraction(is_bright);
    assert!(blue > red + 30 && lit > 0.5, "the sky is {:?}, and {lit} is lit", single.at(320, 2));
    assert_differ(&single, &picture("sort-first", "1"), 0.03);
    for split in ["sort-first", "alternate"] {
        picture(split, "3").assert_same(&single, &format!("ray_marcher {split}"));
    }
}

#[test]
fn stereo_has_no_parallax_in_the_screen_and_opposite_ones_before_and_behind_it() {
    let (picture, printed) = run_example("stereo", &[]);
    assert!(!printed.contains("1.00"), "one GPU drew both eyes: {printed}");
    picture.assert_same(&run_example("stereo", &["single"]).0, "stereo");
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let [left, right] = [0, 480].map(|left| {
            let eye = picture.cropped(Rect::new(left, 0, 480, 400));
            let is_pillar = |pixel: [u8; 4]| pixel[channel] / 2 > pixel[(channel + 1) % 3];
            let pillar = eye.pixels.iter().zip(0..).filter(|&(&pixel, _)| is_pillar(pixel));
            let columns: Vec<f64> = pillar.map(|(_, at)| f64::from(at % 480)).collect();
            columns.iter().sum::<f64>() / columns.len() as f64
        });
        right - left
    });
    // The eyes are 25.6 pixels apart and 1.2 m from the screen; the pillars 2.4 and 0.8 m from them.
    for (found, expected) in [(red, 0.0), (green, 12.8), (blue, -12.8)] {
        assert!((found - expected).abs() < 1.5, "{red} {green} {blue}");
    }
}

#[test]
fn affinity_gives_each_gpu_its_own_view_whatever_the_threads() {
    let (picture, printed) = run_example("affinity", &["1"]);
    assert!(printed.contains("private does not exist on GPU 1"), "{printed}");
    let [first, second] = [0, 280].map(|top| picture.cropped(Rect::new(0, top, 640, 280)));
    assert_lit(&first, 0.03..0.5);
    assert_lit(&second, 0.03..0.5);
    assert_differ(&first, &second, 0.1);
    run_example("affinity", &["7"]).0.assert_same(&picture, "affinity");
}

#[test]
fn nbody_computes_on_a_helper_what_one_gpu_would() {
    let (picture, printed) = run_example("nbody", &["8"]);
    assert_eq!(printed, "draw on GPU 0\nsimulate on GPU 1\n");
    assert_lit(&picture, 0.01..0.3);
    picture.assert_same(&run_example("nbody", &["8", "alone"]).0, "nbody");
    assert_differ(&picture, &run_example("nbody", &["0"]).0, 0.03);
}
