//! The program that the README shows.

use std::process::Command;

use crate::support::*;

const EXAMPLE: &str = include_str!("../../examples/render_model.rs");

/// A binary glTF file of one red triangle.
fn red_triangle() -> Vec<u8> {
    let mut json = r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "material": 0}]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1], "metallicFactor": 0}}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}], "buffers": [{"byteLength": 36}]}"#
        .as_bytes()
        .to_vec();
    json.resize(json.len().next_multiple_of(4), b' ');
    let corners = [0.0f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0].map(f32::to_le_bytes).concat();
    let word = |value: usize| (value as u32).to_le_bytes();
    let chunks = [&word(json.len())[..], b"JSON", &json, &word(36), b"BIN\0", &corners].concat();
    [b"glTF", &word(2)[..], &word(12 + chunks.len()), &chunks].concat()
}

#[test]
fn it_turns_a_model_file_into_a_png() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "model.glb", red_triangle());
    let example = std::env::current_exe().unwrap().with_file_name("../examples/render_model");
    let example = example.canonicalize().expect("`cargo build --examples` builds it");
    let output = Command::new(example).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let picture = read_picture(folder.path().join("model.png"));
    assert_eq!(picture.size, [1920, 1080]);
    let red = picture.fraction(is_red);
    assert!((0.1..0.3).contains(&red), "the triangle covers {red} of the picture");
}

#[test]
fn the_readme_shows_it_and_it_has_at_most_ten_lines() {
    let (_, code) = EXAMPLE.split_once("\n\n").unwrap();
    let readme = concat!(env!("CARGO_MANIFEST_DIR"), "/../../README.md");
    assert!(std::fs::read_to_string(readme).unwrap().contains(code));
    assert!(code.lines().count() <= 10);
}
