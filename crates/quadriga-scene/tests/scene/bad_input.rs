//! Refusals that all formats share.

use crate::support::write::binary_stl;
use crate::support::*;

const NAMES: [&str; 5] = ["a.glb", "a.gltf", "a.obj", "a.ply", "a.stl"];

#[test]
fn empty_files_and_pointers() {
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n";
    for name in NAMES {
        assert_refused(name, "", "empty");
        assert_refused(name, pointer, "Git LFS pointer");
    }
}

#[test]
fn other_kinds_of_file() {
    for name in NAMES {
        assert_refused(name, png(RED), "");
        assert_refused(name, "<!DOCTYPE html>\n<html><p>Not found</p></html>\n", "");
    }
    assert_refused("a.fbx", "Kaydara", "not an OBJ");
}

#[test]
fn indices_out_of_range() {
    let cases = [
        ("f 1 2 4", "line 5: vertex 4 is used, but the file has 3"),
        ("f 1 2 4294967297", "line 5: vertex 4294967297"),
        ("f 1 2 99999999999999999999999", "line 5"),
        ("f 1 2 -4", "line 5: a negative index"),
        ("f 0 1 2", "line 5: `0`"),
        ("f 1/2 2/1 3/1\nvt 0 0", "line 5: texture coordinate 2"),
        ("f 1 2", "line 5: the file is cut short"),
    ];
    for (extra, words) in cases {
        assert_refused("a.obj", format!("{TRIANGLE}{extra}"), words);
    }
}

#[test]
fn a_count_larger_than_the_file() {
    let mut file = binary_stl(b"", &[([[0.0; 3]; 3], 0)]);
    file[80..84].fill(0xff);
    assert_refused("a.stl", file, "4294967295 triangles");
}

#[test]
fn the_first_faulty_file_is_reported_or_all_are_skipped() {
    let folder = Folder::new();
    let missing = folder.path().join("c.obj");
    let files = [folder.write("a.obj", TRIANGLE), folder.write("b.ply", "ply\n"), missing];
    assert!(load_files(&files, |_| {}).unwrap_err().to_string().contains("b.ply"));

    let scene = load_files(&files, |options| options.keep_going = true).unwrap();
    assert_eq!(scene.summary().triangles, 1);
    assert!(matches!(&scene.warnings[..], [b, c] if b.contains("b.ply") && c.contains("c.obj")));
    assert!(load_files(&files[1..], |options| options.keep_going = true).is_err());
}
