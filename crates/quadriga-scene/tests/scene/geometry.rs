//! Precision, normals and outlines, whatever the format.

use quadriga_scene::Camera;
use quadriga_scene::glam::DVec3;

use crate::support::*;

#[test]
fn survey_tiles_keep_millimetres_and_meet() {
    let folder = Folder::new();
    let tile = |name, far: &str| {
        let edge = "v 500000.001 6700000.002 300.003\nv 500000.001 6700100.007 300.004";
        folder.write(
            name,
            format!("v 0 0 0\n{edge}\nv {far} 6700000.002 300\nv {far} 6700100 300\nf 2 3 4\n"),
        )
    };
    let scene = load_files(&[tile("a.obj", "499900.005"), tile("b.obj", "500100.009")], |_| {});
    let mut positions: Vec<_> = corners(&scene.unwrap()).iter().map(|at| at.position).collect();
    positions.dedup();
    let expected = [
        [499_900_005, 6_700_000_002, 300_000],
        [500_000_001, 6_700_000_002, 300_003],
        [500_000_001, 6_700_100_007, 300_004],
        [500_100_009, 6_700_000_002, 300_000],
    ];
    assert_eq!(positions, expected);
}

#[test]
fn any_size_has_normals_and_frames_alike() {
    let distance_in_sizes = |size: f64| {
        let scene = load("a.obj", format!("v 0 0 0\nv {size} 0 0\nv 0 0 {size}\nf 1 3 2\n"));
        assert!(corners(&scene).iter().all(|corner| corner.normal == [0, 100, 0]), "{size}");
        let camera = Camera::framing(&scene.bounds().unwrap(), DVec3::Y, 1.5, 30.0);
        camera.position.distance(camera.focal_point) / size
    };
    for size in [1e-12, 1e-6, 1e6, 1e12] {
        assert_near(distance_in_sizes(size), distance_in_sizes(1.0));
    }
}

#[test]
fn useless_normals_are_computed() {
    for normal in ["0 0 0", "nan nan nan", "-1.#IND00 0 0"] {
        let faces = format!("vn {normal}\nf 1//1 2//1 3//1");
        assert_twins("a.obj", TRIANGLE.replace("f 1 2 3", &faces), TRIANGLE);
    }
}

#[test]
fn mixed_winding_shows_from_both_sides() {
    let scene = load("a.obj", "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3\nf 1 4 3\n");
    assert!(scene.materials[0].double_sided);
    let normals = drawing(&scene).concat().into_iter().map(|corner| corner.normal[2]);
    assert_eq!(normals.collect::<Vec<_>>(), [-100, -100, -100, 100, 100, 100]);
}

#[test]
fn concave_faces_stay_inside_their_outline() {
    let outline = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3), (0, 2)];
    for start in 0..outline.len() {
        let mut text: String = outline.iter().map(|(y, z)| format!("v 5 {y} {z}\n")).collect();
        text += "f";
        text.extend(
            (0..outline.len()).map(|nth| format!(" {}", (start + nth) % outline.len() + 1)),
        );
        let scene = load("a.obj", text);
        assert_near(scene.summary().area, 7.0);
        assert!(corners(&scene).iter().all(|corner| corner.normal == [100, 0, 0]));
    }
}

#[test]
fn vertices_that_are_not_finite_are_dropped_with_a_warning() {
    for value in ["nan", "-inf", "1e999", "1.#QNAN"] {
        let text = format!("{TRIANGLE}v {value} 0 0\nf 1 2 4\n");
        assert_same(&load_warned("a.obj", text, "not finite: 1"), &load("a.obj", TRIANGLE));
    }
    assert_refused("a.obj", "v nan 0 0\n", "not finite");
}
