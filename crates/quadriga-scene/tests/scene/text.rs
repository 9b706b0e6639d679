//! What all text formats share: encodings, line ends, letter case and numbers.

use crate::support::write::text_forms;
use crate::support::*;

/// A triangle in each text format, with its second x coordinate and a comment spelled as given.
fn triangles(x: &str, comment: &str) -> [(&'static str, String); 3] {
    let ply = format!(
        "ply\nformat ascii 1.0\ncomment {comment}\nelement vertex 3\nproperty float x\n\
         property float y\nproperty float z\nelement face 1\nproperty list uchar int vertex_indices\n\
         end_header\n0 0 0\n{x} 0 0\n0 1 0\n3 0 1 2\n"
    );
    let stl = format!(
        "solid {comment}\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex {x} 0 0\n\
         vertex 0 1 0\nendloop\nendfacet\nendsolid {comment}\n"
    );
    let obj = format!("# {comment}\no {comment}\nv 0 0 0\nv {x} 0 0\nv 0 1 0\nf 1 2 3\n");
    [("a.obj", obj), ("a.ply", ply), ("a.stl", stl)]
}

#[test]
fn numbers_in_any_spelling() {
    let spellings = [
        (".5", 0.5),
        ("-.5", -0.5),
        ("+1", 1.0),
        ("1.", 1.0),
        ("1E-3", 0.001),
        ("2.5e+001", 25.0),
        ("1.5D1", 15.0),
        ("007", 7.0),
        ("0,25", 0.25),
        ("0.333333333333333333333333333333", 1.0 / 3.0),
        ("123456789012345678901234567890e-29", 1.234_567_9),
    ];
    for (spelling, value) in spellings {
        for (name, text) in triangles(spelling, "") {
            let bounds = load(name, text).bounds().unwrap();
            assert_near(bounds.min.x + bounds.max.x, value);
        }
    }
}

#[test]
fn commas_between_numbers_are_named() {
    for (name, text) in triangles("1,5,2", "") {
        assert_refused(name, text, "commas");
    }
    assert_refused("a.obj", "v 0, 0, 0\nv 1,5, 0, 0\nv 0, 1, 0\nf 1 2 3\n", "commas");
}

#[test]
fn keywords_and_extensions_in_upper_case() {
    for (name, text) in triangles("1e0", "part") {
        assert_same(&load(&name.to_uppercase(), text.to_uppercase()), &load(name, text));
    }
}

#[test]
fn a_legacy_code_page_in_names_and_comments() {
    for (name, text) in triangles("1", "Würfel à ÿ") {
        let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
        assert_twins(name, latin1, text);
    }
}

#[test]
fn a_comment_that_ends_in_a_backslash_hides_nothing() {
    for ((name, unusual), (_, clean)) in triangles("1", "C:\\out\\").iter().zip(triangles("1", ""))
    {
        assert_twins(name, unusual, clean);
    }
}

#[test]
fn the_content_outranks_the_extension() {
    for (name, text) in &triangles("1", "part")[1..] {
        assert_same(&load("renamed.obj", text), &load(name, text));
    }
}

#[test]
fn material_libraries_in_any_form() {
    let folder = Folder::new();
    let model = format!("mtllib a.mtl\n{TEXTURED}");
    let library = "newmtl m\nKd 1 .5 0\nmap_Kd -s 2 2 red.png\n";
    folder.write("red.png", png(RED));
    folder.write("a.mtl", library);
    let clean = folder.load("a.obj", &model);
    assert_eq!(clean.textures.len(), 1);
    let upper_case = ("upper case", "NEWMTL m\nKD 1 0,5 0\nMAP_KD -S 2 2 RED.PNG".into());
    for (_, content) in text_forms(library).into_iter().chain([upper_case]) {
        folder.write("a.mtl", content);
        assert_same(&folder.load("a.obj", &model), &clean);
    }
}

#[test]
fn names_match_across_encodings() {
    let folder = Folder::new();
    folder.write("grün.png", png(GREEN));
    folder.write("a.mtl", b"newmtl gr\xfcn\nmap_Kd gr\xfcn.png\n");
    let scene = folder.load("a.obj", format!("mtllib a.mtl\nusemtl grün\n{TRIANGLE}"));
    assert_eq!((scene.materials[0].name.as_str(), first_pixel(&scene, 0)), ("grün", GREEN));
}
