//! The statements of OBJ.

use quadriga_scene::Normals;

use crate::support::*;

const SQUARE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n";
/// Two triangles that meet at a right angle.
const FOLD: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\n";

#[test]
fn unusual_spellings_of_a_triangle() {
    let twins = [
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nf -3 -2 -1\nv 5 5 5\n",
        "v 0 0 0 1\nv 1 0 0 0.5\nv 0 1 0 2\nf 1 2 3\n",
        "v 0 0 \\\n0\nv 1 0 0\nv 0 1 0\nf 1\\\n2 \\ \r\n 3\n",
        "f 1 2 3\nv 0 0 0\nv 1 0 0\nv 0 1 0\n",
        "g\no a b\nvp 1\nlod 3\nunknown 1 2\nv 0 0 0 # one\nv 1 0 0#two\nv 0 1 0\nf 1 2 3 # face\n",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0\nvn 0 0 5\nf 1 2/1 3//1\n",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1// 2/ 3/0/0\n",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl (null)\nf 1 2 3\n",
    ];
    for twin in twins {
        assert_twins("a.obj", twin, TRIANGLE);
    }
}

#[test]
fn mixed_references_keep_their_own_values() {
    let folder = Folder::new();
    folder.write("red.png", png(RED));
    folder.write("a.mtl", "newmtl m\nmap_Kd red.png\n");
    let head = format!("mtllib a.mtl\nusemtl m\n{SQUARE}vt .25 .25\nvt 0 1\nvn 1 0 0\nvn 0 0 1\n");
    let mixed = folder.load("a.obj", format!("{head}f 1 2 3\nf 1/1 3/1 4/1\nf 2//1 3//1 4//1\n"));
    let faces = "f 1/2/2 2/2/2 3/2/2\nf 1/1/2 3/1/2 4/1/2\nf 2/2/1 3/2/1 4/2/1\n";
    assert_same(&mixed, &folder.load("a.obj", format!("{head}{faces}")));
    assert!(corners(&mixed).iter().any(|corner| corner.uv == [250, 750]));
}

#[test]
fn colours_on_some_vertices_and_in_either_range() {
    for white in ["1", "255"] {
        let text = format!("v 0 0 0\nv 0 1 0 {white} 0 0\nv 1 0 0 0 0 {white}\nv 2 0 0\nf 1 3 2\n");
        let scene = load("a.obj", text);
        let colors: Vec<_> = corners(&scene).iter().map(|corner| corner.color).collect();
        assert_eq!(colors, [[255; 4], RED, BLUE]);
        assert_eq!(scene.materials[0].base_color, [1.0; 4]);
    }
}

#[test]
fn smoothing_groups_decide_where_normals_are_shared() {
    let normals_at_origin = |first: &str, second: &str| -> Vec<[i64; 3]> {
        let scene = load("a.obj", format!("{FOLD}{first}\nf 1 2 3\n{second}\nf 2 1 4\n"));
        let at_origin = corners(&scene).into_iter().filter(|corner| corner.position == [0; 3]);
        at_origin.map(|corner| corner.normal).collect()
    };
    assert_eq!(normals_at_origin("s 1", ""), [[0, 71, 71]]);
    for (first, second) in [("s 1", "s 2"), ("s off", ""), ("s 1", "s 0"), ("", "")] {
        assert_eq!(normals_at_origin(first, second), [[0, 0, 100], [0, 100, 0]]);
    }
}

#[test]
fn normals_in_the_file_outrank_smoothing_but_not_the_option() {
    let folder = Folder::new();
    let text = format!("{SQUARE}vn 1 0 0\ns off\nf 1//1 2//1 3//1\n");
    assert_eq!(corners(&folder.load("a.obj", &text))[0].normal, [100, 0, 0]);
    let flat = load_files(&[folder.write("a.obj", text)], |options| options.face_normals = true);
    assert_eq!(flat.unwrap().meshes[0].chunks[0].normals, Normals::Flat);
}

#[test]
fn lines_and_points() {
    let summary = load("a.obj", format!("{SQUARE}l 1 2 3 4\np 1 2\nf 1 2 3\n")).summary();
    assert_eq!((summary.triangles, summary.lines, summary.points), (1, 3, 2));
    assert_eq!(load("a.obj", SQUARE).summary().points, 4);
}

#[test]
fn a_point_cloud_keeps_a_normal_for_each_vertex() {
    let cloud = load("a.obj", "vn 1 0 0\nv 0 0 0\nvn 0 1 0\nv 1 0 0\n");
    let normals: Vec<_> = corners(&cloud).iter().map(|corner| corner.normal).collect();
    assert_eq!(normals, [[100, 0, 0], [0, 100, 0]]);
}

#[test]
fn libraries_named_in_every_way() {
    let folder = Folder::new();
    folder.write("my red.mtl", "newmtl bright red\nKd 1 0 0\n");
    folder.write("blue.mtl", "newmtl blue\nKd 0 0 1\n");
    folder.write("both in one.mtl", "newmtl bright red\nKd 1 0 0\nnewmtl blue\nKd 0 0 1\n");
    let body = format!("{SQUARE}usemtl bright red \nf 1 2 3\nusemtl blue\nf 1 3 4\n");
    let clean = folder.load("a.obj", format!("mtllib both in one.mtl\n{body}"));
    let colors: Vec<_> = clean.materials.iter().map(|material| material.base_color).collect();
    assert_eq!(colors, [[1.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]]);
    let twins = [
        format!("mtllib my red.mtl blue.mtl\n{body}"),
        format!("mtllib \"my red.mtl\" blue.mtl\n{body}"),
        format!("mtllib blue.mtl\nmtllib my red.mtl\nmtllib blue.mtl\n{body}"),
        format!("mtllib my red.mtl \\\n  blue.mtl\n{body}"),
        format!("{body}mtllib both in one.mtl"),
    ];
    for twin in twins {
        assert_same(&folder.load("a.obj", twin), &clean);
    }
    assert_same(&folder.load("both in one.obj", body), &clean);
}

#[test]
fn what_is_left_out_is_a_warning() {
    let cases = [
        ("f 1 2\n", "too few vertices"),
        ("surf 0 1 0 1 1 2 3\n", "free-form"),
        ("usemtl steel\nf 1 2 3\n", "`steel` is not defined"),
        ("mtllib gone.mtl\nusemtl steel\nf 1 2 3\n", "`gone.mtl` was not found"),
        ("f 1//1 2//2 3//3\n", "line 5: normal 3"),
    ];
    for (extra, words) in cases {
        assert!(load_warned("a.obj", format!("{TRIANGLE}{extra}"), words).summary().triangles > 0);
    }
}
