//! `--stereo` and `--wall`

use crate::support::*;

const PAIR: &str = "square.obj --gpus llvmpipe,llvmpipe";

#[test]
fn each_half_of_a_stereo_picture_frames_the_model_and_has_a_gpu() {
    let folder = Folder::new();
    let single = folder.render(&format!("{PAIR} -r 50x80"));
    let stereo = format!("{PAIR} -r 100x80 --stereo");
    let flat = folder.render(&format!("{stereo} --eye-separation 0 -s sort-last"));
    assert!((0..8000).all(|at| flat.pixels[at as usize] == single.at(at % 50, at / 100)));
    let tinted = folder.render(&format!("{stereo} -s views --tint-gpus --shading unlit"));
    assert_ne!(tinted.at(25, 40), tinted.at(75, 40));
    assert_eq!(tinted.at(25, 30), tinted.at(25, 50));
}

#[test]
fn a_wall_is_the_one_wide_picture_and_the_benchmark_tries_its_views() {
    let folder = Folder::new();
    let wall = folder.render(&format!("{PAIR} -r 100x41 --wall 3x2 --report r.json"));
    wall.assert_same(&folder.render(&format!("{PAIR} -r 100x41 -s single")), "wall");
    assert_eq!(folder.json("r.json")["strategy"], "views");

    let line = format!("bench {PAIR} -r 32x16 --stereo -s views --rounds 1 --frames 2");
    assert!(text(&folder.run(&line).stdout).contains("views"));
}
