//! The forms of STL.

use crate::support::write::binary_stl;
use crate::support::*;

const FIRST: [[f32; 3]; 3] = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.]];
const SECOND: [[f32; 3]; 3] = [[2., 0., 0.], [3., 0., 0.], [2., 1., 0.]];
const CLEAN: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 2 0 0\nv 3 0 0\nv 2 1 0\nf 1 2 3\nf 4 5 6\n";

fn binary(header: &[u8], words: [u16; 2]) -> Vec<u8> {
    binary_stl(header, &[(FIRST, words[0]), (SECOND, words[1])])
}

fn facet(corners: [[f32; 3]; 3]) -> String {
    let vertices = corners.map(|[x, y, z]| format!("vertex {x} {y} {z}\n")).concat();
    format!("facet normal nan 1 0\nouter loop\n{vertices}endloop\nendfacet\n")
}

#[test]
fn binary_files_with_misleading_parts() {
    let mut uncounted = binary(b"", [0; 2]);
    uncounted[80] = 0;
    let twins = [
        binary(b"solid part\nfacet normal", [0; 2]),
        binary(b"ply", [0; 2]),
        binary(b"s\0o\0l\0i\0d\0", [0; 2]),
        binary(b"", [50, 0x2020]),
        binary(b"", [0xffff; 2]),
        [binary(b"solid part", [0; 2]), b"endsolid part\r\n".to_vec()].concat(),
        [binary(b"", [0; 2]), vec![0; 300]].concat(),
        uncounted,
    ];
    for twin in twins {
        assert_same(&load("a.stl", twin), &load("a.obj", CLEAN));
    }
}

#[test]
fn facets_beyond_the_count_are_a_warning() {
    let mut file = binary(b"", [0; 2]);
    file[80] = 1;
    assert_eq!(load_warned("a.stl", file, "50 bytes after").summary().triangles, 1);
}

#[test]
fn colours_on_evidence() {
    let colors = |file: Vec<u8>| -> Vec<[u8; 4]> {
        drawing(&load("a.stl", file)).iter().map(|corners| corners[0].color).collect()
    };
    assert_eq!(colors(binary(b"", [0xfc00, 0x801f])), [RED, BLUE]);
    assert_eq!(colors(binary(b"COLOR=\x00\xff\x00\xff", [0x001f, 0x8000])), [RED, GREEN]);
}

#[test]
fn several_solids_with_any_names() {
    let first = facet(FIRST);
    let second = facet(SECOND);
    let twins = [
        format!("solid vertex 1\n{first}endsolid vertex 1\nsolid\n{second}endsolid"),
        format!("solid empty\nendsolid\nsolid\n{first}{second}end solid\n"),
        format!("solid part {first}{second}endsolid part").replace('\n', " "),
    ];
    for twin in twins {
        assert_same(&load("a.stl", twin), &load("a.obj", CLEAN));
    }
}

#[test]
fn incomplete_files() {
    let text = format!("solid\n{}", facet(FIRST));
    load_warned("a.stl", &text, "no `endsolid`");
    assert_refused(
        "a.stl",
        format!("{text}facet normal 0 0 1\n"),
        "facet 2: the file is cut short",
    );
    assert_refused("a.stl", text.replace("vertex 0 1 0", ""), "facet 1: it has 2 of 3");
    assert_refused("a.stl", &binary(b"solid", [0; 2])[..150], "triangle 2: the file is cut short");
}
